"""The fit's tuning constants, each with its reason.

None depends on the data's units. The proven guarantee rests on none of them.
"""

# The search
MOST_BLOCKS = 600  # a longer series is searched as block means, or everything would be significant
FEWEST_ROWS = 3  # changes lie at least this far apart, so that an outlier or two is none
# AR(1) coefficients; the last is a walk.
PHIS = (-0.9, -0.7, -0.4, 0, 0.2, 0.4, 0.6, 0.75, 0.9, 0.99)
PROPOSING_PHIS = (0, 0.4, 0.75, 0.99)  # a few will do, as dates hardly depend on phi
VARIANCES = 4  # so many are tried for each, from the least that is plausible to the most
REFINED = 3  # only the best proposals are refined, since more rarely alter the winner
NUDGE = 12  # refining may move a change by this many rows at once
REFINED_CHANGES = 40  # refining stops after this many changes in all, which bounds the time

# The criterion
NOISE_FLOOR = 0.03  # noise counts as at least this share of the spread, so a tiny kink is no change
LEAST_SHARE = 0.001  # a change that adds a smaller share to what is explained is not told
SHORT = 200  # rows; a shorter series pays for a parameter as if it had these, as log n is too lax
SHORT_SEGMENT = 30  # rows; the same for one of many segments
FIRST_PENALTY = 0.2  # the first change pays this share of the penalty, as the gate tests it too
LINE_PARAMETERS = 1.25  # against a step's 2; with fewer, weak steps are mostly taken for lines

# Outliers and shocks
FAR = 5  # standard deviations, which normal noise all but never reaches
NEIGHBOURS = 7  # the median of so many passes over up to three outliers in a row
LOCAL_ROWS = 21  # the steps of so many rows give a local standard deviation
RECURRING = 3  # this many shocks may count as noise

# Seasons
HARMONICS = (1, 2, 3, 4, 6, 9, 13, 20)  # a smooth season is tried with each of these counts
SEASON_PHIS = (0, 0.6, 0.97)  # a season's gain hardly depends on phi
FEWEST_CYCLES = 6  # fewer cycles, unless they are the calendar's, could be changes back and forth
PEAK_LEVEL = 0.05  # the chance that noise gives a period to try, which the criterion then judges
LESSER_LINE = 0.7  # a harmonic counts from this share of the bar for the highest line
FLOOR_BAND = 32  # Fourier frequencies whose median gives the periodogram's floor

# Spread
SPREAD_ROWS = 15  # a spread cannot be measured on fewer rows
LEAST_RATIO = 1.4  # two spreads or two swings with a smaller ratio look alike
BRIEF_RATIO = 2.5  # the same for a stretch that is brief beside a long series

# Dates and warnings
CLOSE_CALL = 4  # a lead in the criterion that is too small to rule a rival out
ZOOM_BLOCKS = 60  # the blocks near a jump are cut into so many, again and again, down to rows
