"""`make bench`. Everything is timed in one run, and reported as a ratio."""
