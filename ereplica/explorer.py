"""The released import path of `ereplica.teaching.explorer`."""

from .teaching.explorer import *  # noqa: F403
