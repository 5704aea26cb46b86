"""Reads the columns that are asked for from a file, as people and agencies save them.

A file is opened (`source`) and split into rows (`delimited`, `workbook`, `records`). Its first
rows give the header (`layout`) and the columns to use (`choice`). Only those columns are then
kept, a block at a time (`body`), and converted (`values`, `times`).
"""

from .series import ReadNote, read_series

__all__ = ["ReadNote", "read_series"]
