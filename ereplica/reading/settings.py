"""What the user asked to have read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from .. import checks
from .table import Name

Codes = Iterable[float | str] | float | str | None
Where = Mapping[Name, object] | bool | None


@dataclass(frozen=True, kw_only=True)
class ReadSettings:
    """The arguments of `read_series`, and the further columns that `detect` takes."""

    column: Name | None = None
    time: Name | bool | None = None
    where: Where = None
    missing: str = "raise"
    na_values: Codes = None
    dayfirst: bool | None = None
    decimal: str | None = None
    sep: str | None = None
    header: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    trials: Name | None = None
    exposure: Name | None = None
    by: Name | None = None
    text_labels: bool = False  # whether `time` may name a column of text, such as commits

    def __post_init__(self) -> None:
        checks.choice("missing", self.missing, ("raise", "skip"))
        checks.choice("dayfirst", self.dayfirst, (None, True, False))
        checks.choice("decimal", self.decimal, (None, ".", ","))
        if not isinstance(self.where, Mapping | None) and self.where is not False:
            raise ValueError(
                f'where must be a dict, as in {{"Entity": "Chile"}}, or False; not {self.where!r}.'
            )
        if self.trials is not None and self.exposure is not None:
            raise ValueError("Give trials or exposure, not both.")

    @property
    def size_option(self) -> Literal["trials", "exposure"] | None:
        """The option that names a column of denominators, if one does."""
        if self.trials is not None:
            return "trials"
        return None if self.exposure is None else "exposure"

    @property
    def conditions(self) -> Mapping[Name, object]:
        """The value that each column of `where` must have."""
        return self.where if isinstance(self.where, Mapping) else {}

    @property
    def missing_codes(self) -> list[float | str]:
        """`na_values`, as a list."""
        if self.na_values is None:
            return []
        if isinstance(self.na_values, str) or not isinstance(self.na_values, Iterable):
            return [self.na_values]
        return list(self.na_values)

    @property
    def names(self) -> list[str]:
        """The columns that are asked for by name, which help to find a header or a sheet."""
        asked = [self.column, self.time, self.by, self.trials, self.exposure, *self.conditions]
        return [name for name in asked if isinstance(name, str)]
