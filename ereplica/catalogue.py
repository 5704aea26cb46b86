"""The library's own models, mixtures and detectors, by name, and the arguments of each."""

import inspect
from typing import Any

BUILT_IN: dict[str, Any] = {}  # all that a saved file or a command line can ask to have built


class Listed:
    """Keeps each argument of its constructor under the same name, so that it can be built again.

    A public subclass inside this package lists itself in `BUILT_IN`.
    """

    def __init_subclass__(cls, listed: bool = True) -> None:
        super().__init_subclass__()
        if listed and cls.__module__.startswith("ereplica.") and cls.__name__[0] != "_":
            BUILT_IN[cls.__name__] = cls

    @classmethod
    def built_in(cls) -> Any:
        """This class if it is listed, or else its nearest ancestor that is."""
        return next(kind for kind in cls.__mro__ if BUILT_IN.get(kind.__name__) is kind)

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(self.built_in()).parameters}
