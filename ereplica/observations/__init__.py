"""Turns whatever holds a user's data into checked floats, with their labels."""

from .checked import Layout, Observations, Support, show_label
from .shapes import read_numbers, read_numbers_or_vectors, read_pairs, read_vectors, single_pair

__all__ = [
    "Layout",
    "Observations",
    "Support",
    "read_numbers",
    "read_numbers_or_vectors",
    "read_pairs",
    "read_vectors",
    "show_label",
    "single_pair",
]
