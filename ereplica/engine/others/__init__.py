"""The statistics of the detectors that are not the paper's mixture over a model.

- `boosting` improves that mixture for 0s and 1s, and `mean_grid` runs many for an unknown mean.
- `processes` sums any e-processes, such as those that use `log_concave_fit`. `normal_ratios` is a
  compiled sum of those for an unknown variance.
- `reverse` is the rule for `rank_bets`, which uses `ranks`, and for `rate_bets`.
- `residual_bets` bets on `recursive_residuals`, and `conformal_bets` on ranks with random ties.
"""
