"""Measures every promise that a result prints, and writes docs/promises.md."""
