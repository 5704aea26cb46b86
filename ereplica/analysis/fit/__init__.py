"""Stage 2 of `detect`: one model, chosen by penalised likelihood.

    value = signal + seasons + noise

The signal is flat or straight on each segment. The noise may be autocorrelated, heavy-tailed and
of changing spread. One criterion, -2 log likelihood plus penalties, decides everything.

Read in this order:

- `segments`: what a segmentation is, and what each of its parts costs.
- `lines`: the least-squares signal for given segments, under AR(1) noise.
- `partition` proposes segments, and `refinement` improves and dates them.
- `noise`: the likelihood of what a signal leaves.
- `signal`: the best of the proposals.
- `seasons`, `spread` and `outliers`: the other parts, each fitted to what the rest leave.
- `model`: the parts together, on the values and on their logarithms.
"""
