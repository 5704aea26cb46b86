"""The `ereplica` command, and the running of notebooks behind it."""

import sys

from .commands import main

__all__ = ["main"]

# nbformat has no use for this optional checker of web addresses, which takes a second to import.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
