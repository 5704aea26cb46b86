"""What river asks of a drift detector, beyond `update` and `drift_detected`."""

import copy
from abc import abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from ..catalogue import Listed

_Base: Any = object
if not TYPE_CHECKING:
    # When river clones a model it resets only its own classes, and copies the rest whole.
    with suppress(ImportError):
        from river.base import Base as _Base


class RiverDetector(Listed, _Base, listed=False):
    @abstractmethod
    def fresh(self) -> Self: ...

    def _get_params(self) -> dict[str, Any]:
        return self.settings()

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A detector that has seen nothing, with these settings but for `new_params`."""
        old = self.settings()
        new = {
            name: value for name, value in (new_params or {}).items() if value is not old.get(name)
        }
        if not new:
            return copy.deepcopy(self) if include_attributes else self.fresh()
        if new.keys() & {"arl", "alpha", "model", "mixture"}:
            old.pop("log_threshold", None)  # it was set for the old ARL and head start
        return self.built_in()(**old | new)
