"""`LogConcavity`: predictions against the best log-concave fit."""
