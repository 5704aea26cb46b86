"""Stage 2 of `detect`: one model, chosen by penalised likelihood.

    value = signal + seasons + noise

The signal is flat or straight on each segment. The noise may be autocorrelated, heavy-tailed and
of changing spread. One criterion, -2 log likelihood plus penalties, decides everything.

Read in this order:

- `segments`: what a segmentation is, and what each of its parts costs.
- `lines`: the least-squares signal for given segments, under AR(1) noise.
- `noise`: the likelihood of what a signal leaves. `signal` joins the two, with the criterion.
- `partition` proposes segments, `refinement` improves them, and `search` keeps the best.
- `seasons`, `spread` and `outliers`: the other parts, each fitted to what the rest leave.
- `model`: the parts together. `selection` tries it on `scales`, and with the periods of the
  calendar and the `periodogram`.
- `intervals`: how sure the dates are.
"""
