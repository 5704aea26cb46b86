"""The released import path of `ereplica.show.style`."""

from .show.style import *  # noqa: F403
