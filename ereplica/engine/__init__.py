"""Turns checked values into log M_n.

- `recursion` is the paper's recursion, and `mixture` runs it on the `increments` of a model.
- `fast` runs the same recursion compiled. `job_size` has the rule for when it is used.
- `others` has the statistics of the detectors that are no mixture over a model.
- `statistic` says what every statistic does, and `state` how it is saved.
"""
