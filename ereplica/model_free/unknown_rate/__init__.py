"""`UnknownRate`: bets on each count, given the total."""
