"""The detectors for the examples of Section 2.6 that need more than a model."""
