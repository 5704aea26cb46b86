"""Turns checked values into log M_n.

- `statistic` says what every statistic does, and `state` how it is saved.
- `plain` is the paper's recursion. `mixture` runs it on the `increments` of a model, and for long
  inputs hands over to `kernels`, whose `table`, `forms` and `few_bets` make it fast. `boosting`
  improves it for 0s and 1s, and `cells` runs many mixtures at once for an unknown mean.
- `reverse` is the rule for `rank_bets`, which uses `ranks`, and for `rate_bets`. `residual_bets`
  bets on `recursive_residuals`, and `conformal_bets` on ranks whose ties are broken at random.
- `splits` dates a change once an alarm has come.
- `compiling`, `intrinsics`, `vector_math` and `randomness` are tools.
"""
