"""`UnknownVariance`: predictions against the best normal fit."""
