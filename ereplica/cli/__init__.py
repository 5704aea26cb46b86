"""The `ereplica` command, and the running of notebooks behind it."""

from .commands import main

__all__ = ["main"]
