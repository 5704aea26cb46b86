"""A model says what is assumed before the change, and gives the baseline increments for it."""
