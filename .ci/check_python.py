"""Stops make, with the reason, on a Python for which the pins have no wheels."""

import platform
import sys

INTEL_MAC = (sys.platform, platform.machine()) == ("darwin", "x86_64")
NEWEST = (3, 13) if INTEL_MAC else (3, 14)

if not (3, 11) <= sys.version_info[:2] <= NEWEST:
    sys.exit(
        "This is Python {}, and the pinned packages need 3.11 to {}.{} on this machine. "
        "Choose one, as in: make figures PYTHON=python3.13".format(
            platform.python_version(), *NEWEST
        )
    )
