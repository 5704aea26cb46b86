"""The library's own models, mixtures and detectors, by name, and the arguments of each."""

import inspect
from importlib import import_module

from .checks import Json

_REGISTERED: dict[str, type["Registered"]] = {}


class UnknownArgumentError(ValueError, TypeError):
    """Bad input is a ValueError here, and Python's own complaint would be a TypeError."""


class Registered:
    """Keeps each argument of its constructor under the same name, so that it can be built again.

    A public subclass inside this package registers itself when its module is imported. Only those
    can be asked for by a saved file or a command line.
    """

    def __init_subclass__(cls, registered: bool = True) -> None:
        super().__init_subclass__()
        if registered and is_ours(cls) and not cls.__name__.startswith("_"):
            _REGISTERED[cls.__name__] = cls

    def settings(self) -> dict[str, Json]:
        """The arguments that would build this object again."""
        kind = defining_class(type(self))
        names = inspect.signature(kind).parameters
        if lacking := [name for name in names if not hasattr(self, name)]:
            raise ValueError(
                f"{kind.__name__} must keep its argument {lacking[0]!r} under that name, so that "
                "it can be copied and saved."
            )
        return {name: getattr(self, name) for name in names}


def _names_its_arguments(kind: type) -> bool:
    if "__init__" not in vars(kind):
        return False
    arguments = inspect.signature(kind).parameters.values()
    return all(each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in arguments)


def defining_class(kind: type[Registered]) -> type[Registered]:
    """The nearest of the class and its ancestors that is registered, or is a user's constructor."""
    for each in kind.__mro__:
        if _REGISTERED.get(each.__name__) is each:
            return each
        if not is_ours(each) and issubclass(each, Registered) and _names_its_arguments(each):
            return each
    return kind


def registered_arguments(kind: type) -> list[str]:
    """The arguments of its nearest registered ancestor, or with none its own."""
    registered = (each for each in kind.__mro__ if _REGISTERED.get(each.__name__) is each)
    return list(inspect.signature(next(registered, kind)).parameters)


def builder_of(kind: type[Registered]) -> type[Registered]:
    """The class to call with the `settings`. A user's own keeps its methods."""
    return defining_class(kind) if is_ours(kind) else kind


def changed_arguments(
    kind: type[Registered], old: dict[str, Json], given: dict[str, Json]
) -> dict[str, Json]:
    """Those of the `given` arguments that are not the `old` ones. An unknown name is refused."""
    arguments = inspect.signature(defining_class(kind)).parameters
    if unknown := [name for name in given if name not in arguments]:
        known = ", ".join(arguments)
        raise UnknownArgumentError(f"{unknown[0]!r} is not one of the arguments: {known}.")
    return {name: value for name, value in given.items() if value is not old.get(name)}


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
