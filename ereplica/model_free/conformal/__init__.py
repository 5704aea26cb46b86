"""`Conformal`: bets on ranks whose ties are broken at random."""
