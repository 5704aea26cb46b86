"""Turns whatever holds a user's data into checked floats, with their labels."""

from .checked import Layout, Observations, show_label
from .shapes import (
    read_numbers,
    read_numbers_or_vectors,
    read_pairs,
    read_rates,
    read_vectors,
    single_pair,
)
from .support import LARGEST_COUNT, PairSupport, Support

__all__ = [
    "LARGEST_COUNT",
    "Layout",
    "Observations",
    "PairSupport",
    "Support",
    "read_numbers",
    "read_numbers_or_vectors",
    "read_pairs",
    "read_rates",
    "read_vectors",
    "show_label",
    "single_pair",
]
