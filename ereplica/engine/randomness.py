"""Random numbers for the library's own use, which must never be those in a user's data."""

import zlib

import numpy as np


def generator(purpose: str, *words: int) -> np.random.Generator:
    """A stream that no `default_rng(seed)` gives, and none of its spawned children.

    Seeds alone cannot keep streams apart: `default_rng([0, 0])` is `default_rng(0)`.
    """
    key = zlib.crc32(b"ereplica"), zlib.crc32(purpose.encode())
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words, spawn_key=key)))
