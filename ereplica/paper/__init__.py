"""What the notebooks would otherwise repeat. Not part of the stable interface."""
