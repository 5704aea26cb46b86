"""E-detectors: sequential change detection with a proven bound on false alarms.

A companion to Shin, Ramdas and Rinaldo, arXiv 2203.03532. `Detector` is the paper's method, and
watches a stream under a model. `compare` measures it against other methods, and `detect` finds
and dates the changes in a whole series.
"""

from importlib import import_module

import lazy_loader

__version__ = "1.0.0"

# The exports are listed in __init__.pyi. Each loads at its first use, so that importing is quick.
_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "reading":  # for `er.reading.ReadNote`
        return import_module(f"{__name__}.reading")
    return _export(name)
