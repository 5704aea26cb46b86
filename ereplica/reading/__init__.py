"""Reads one column from a CSV, TSV or Excel file, as people save them."""

from .series import ReadNote, read_series

__all__ = ["ReadNote", "read_series"]
