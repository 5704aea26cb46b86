"""The released import path of `ereplica.analysis.choosing`."""

from .analysis.choosing import *  # noqa: F403
