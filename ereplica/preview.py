"""The released import path of `ereplica.analysis.preview`."""

from .analysis.preview import *  # noqa: F403
