"""The library's own models, mixtures and detectors, by name, and the arguments of each."""

import inspect
from importlib import import_module

from .checks import Json

_REGISTERED: dict[str, type["Registered"]] = {}


class Registered:
    """Keeps each argument of its constructor under the same name, so that it can be built again.

    A public subclass inside this package registers itself when its module is imported. Only those
    can be asked for by a saved file or a command line.
    """

    def __init_subclass__(cls, registered: bool = True) -> None:
        super().__init_subclass__()
        if registered and is_ours(cls) and not cls.__name__.startswith("_"):
            _REGISTERED[cls.__name__] = cls

    @classmethod
    def registered_class(cls) -> type["Registered"]:
        """The class itself if it is registered, or else its nearest ancestor that is, if any."""
        registered = (kind for kind in cls.__mro__ if _REGISTERED.get(kind.__name__) is kind)
        return next(registered, cls)

    def settings(self) -> dict[str, Json]:
        """The arguments that would build this object again."""
        names = inspect.signature(self.registered_class()).parameters
        return {name: getattr(self, name) for name in names}


def is_ours(kind: type) -> bool:
    """Whether this package defines the class."""
    return kind.__module__.startswith("ereplica.")


def class_named(name: str) -> type[Registered]:
    """The registered class of this name, imported if need be. A KeyError if there is none."""
    for package in "ereplica", "ereplica.rivals":
        if name not in _REGISTERED:
            getattr(import_module(package), name, None)
    return _REGISTERED[name]


def registered_classes() -> list[type[Registered]]:
    """Those whose modules have been imported."""
    return list(_REGISTERED.values())
