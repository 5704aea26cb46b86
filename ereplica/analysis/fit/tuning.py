"""Every number that the fit could have had otherwise, each with its reason.

None depends on the data's units. The proven guarantee rests on none of them.
"""

# The search
MOST_BLOCKS = 600  # a longer series is searched as block means, or everything would be significant
FEWEST_ROWS = 3  # between two changes, so that an outlier or two is none
PHIS = (-0.9, -0.7, -0.4, 0, 0.2, 0.4, 0.6, 0.75, 0.9, 0.99)  # for AR(1); the last is a walk
PROPOSING_PHIS = (0, 0.4, 0.75, 0.99)  # a few will do, as dates hardly depend on phi
VARIANCES = 4  # tried for each of those, from the least that is plausible to the most
REFINED = 3  # of the best proposals; refining more rarely alters the winner
NUDGE = 12  # rows by which refining may move a change at once
REFINED_CHANGES = 40  # in all, over proposals and sweeps, which bounds the time

# The criterion
NOISE_FLOOR = 0.03  # of the series' standard deviation, so that a tiny kink is no change
LEAST_SHARE = 0.001  # of what the signal explains; a change that adds less is not worth telling
SHORT = 200  # rows; a shorter series pays for a parameter as if it had these, as log n is too lax
SHORT_SEGMENT = 30  # rows; the same for one of many segments
FIRST_CLAIM = 0.2  # of a claim's price, where the gate tests that claim too
LINE_PARAMETERS = 1.25  # against a step's 2; with fewer, weak steps are mostly taken for lines

# Outliers and shocks
FAR = 5  # standard deviations, which normal noise all but never reaches
NEIGHBOURS = 7  # whose median passes over up to three outliers in a row
LOCAL_ROWS = 21  # whose steps give a local standard deviation
RECURRING = 3  # shocks, from which they may be the series' noise and not its news

# Seasons
HARMONICS = (1, 2, 3, 4, 6, 9, 13, 20)  # that a smooth season is tried with
SEASON_PHIS = (0, 0.6, 0.97)  # a season's gain hardly depends on phi
FEWEST_CYCLES = 6  # of a period that is not the calendar's; fewer could be changes back and forth
PEAK_LEVEL = 0.05  # the chance that noise gives a period to try, which the criterion then judges
LESSER_LINE = 0.7  # of the bar for the periodogram's highest line, from which a harmonic counts
FLOOR_BAND = 32  # Fourier frequencies whose median gives the periodogram's floor

# Spread
SPREAD_ROWS = 15  # between two changes of spread, from which it can be measured
LEAST_RATIO = 1.4  # of two spreads or two swings; less is hard to see, and not worth telling

# Dates and warnings
CLOSE_CALL = 4  # a lead in the criterion that is too small to rule a rival out
SELECTION_MARGIN = 1  # widens intervals, as a weak change is found when it looks sharper than it is
ZOOM_BLOCKS = 60  # into which the blocks near a jump are cut again, until they are rows
