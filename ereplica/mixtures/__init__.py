"""Which bets to place, and with what weights: psi, and Algorithms 2 to 4."""
