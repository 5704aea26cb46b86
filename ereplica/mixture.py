"""The released import path of `ereplica.mixtures.baseline`."""

from .mixtures.baseline import *  # noqa: F403
