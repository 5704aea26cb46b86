"""The released import path of `ereplica.mixtures.psi`."""

from .mixtures.psi import *  # noqa: F403
