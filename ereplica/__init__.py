"""E-detectors: sequential change detection with a proven bound on false alarms.

A companion to Shin, Ramdas and Rinaldo, arXiv 2203.03532. Start with `detect`, which finds and
dates the changes in a series, or with `Detector`, which watches a stream under a model.
"""

from importlib import import_module

import lazy_loader

from . import _moved as _moved

__version__ = "0.1.0"

# The exports are listed in __init__.pyi. Each loads at its first use, so that importing is quick.
_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "reading":  # for `er.reading.ReadNote`
        return import_module(f"{__name__}.reading")
    return _export(name)
