"""Turns checked values into log M_n: statistics, the bank of bets, and the compiled kernel."""
