"""What river asks of a drift detector, beyond `update` and `drift_detected`."""

import copy
from abc import abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Self, cast

from ..catalogue import Registered
from ..checks import Json

if TYPE_CHECKING:
    _Base = object
else:
    _Base = object
    # When river clones a model it resets only its own classes, and copies the rest whole.
    with suppress(ImportError):
        from river.base import Base as _Base


class RiverDetector(Registered, _Base, registered=False):
    """Lets river clone a detector and read its parameters."""

    @abstractmethod
    def fresh(self) -> Self: ...

    def _get_params(self) -> dict[str, Json]:
        return self.settings()

    def clone(
        self, new_params: dict[str, Json] | None = None, include_attributes: bool = False
    ) -> Self:
        """Make a detector with these settings that has seen nothing.

        Parameters
        ----------
        new_params : dict, optional
            Arguments to replace.
        include_attributes : bool, default False
            With no new arguments, whether to copy the state too.

        Returns
        -------
        detector
            One of the same kind.

        Examples
        --------
        >>> import ereplica as er
        >>> er.Exchangeable(arl=100).clone({"arl": 500}).arl
        500.0
        """
        old = self.settings()
        new = {
            name: value for name, value in (new_params or {}).items() if value is not old.get(name)
        }
        if not new:
            return copy.deepcopy(self) if include_attributes else self.fresh()
        if new.keys() & {"arl", "alpha", "model", "mixture"}:
            old.pop("log_threshold", None)  # it was set for the old ARL and head start
        return cast(Self, self.registered_class()(**old | new))
