"""`Exchangeable`: bets on ranks."""
