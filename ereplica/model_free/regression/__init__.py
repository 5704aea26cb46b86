"""`Regression`: bets on the ranks of errors of prediction."""
