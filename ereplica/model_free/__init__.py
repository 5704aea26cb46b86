"""Detectors that need no model of the usual level. Each is a file, or a folder with its bets.

They share `ranks`, the reverse rule in `reverse`, the bets in `swaps`, and `seeded` for random
draws. `Exchangeable` and `Regression` place their values in time, by `placing` and `timeline`.
"""
