"""Detectors other than a mixture of one model's baseline increments."""
