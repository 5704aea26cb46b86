"""The released import path of `ereplica.teaching.sketches`."""

from .teaching.sketches import *  # noqa: F403
