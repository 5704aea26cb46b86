"""Released import paths whose modules now live in a folder. Users' notebooks still name them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "ereplica.choosing": "ereplica.analysis.choosing",
    "ereplica.explorer": "ereplica.teaching.explorer",
    "ereplica.preview": "ereplica.analysis.preview",
    "ereplica.sketches": "ereplica.teaching.sketches",
    "ereplica.style": "ereplica.show.style",
}


class _Forwarder(MetaPathFinder, Loader):
    """Imports on demand, since matplotlib and the widgets are slow to load."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_Forwarder())
