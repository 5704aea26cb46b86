"""A student's answers, and the words for one that is wrong."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...checks import Json

CLOSE = 1e-6  # relative, unless a check says otherwise
ANOTHER = "another value"
LONGEST_SHOWN = 150  # characters


class AnswerError(AssertionError):
    """The answer is wrong."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]  # IPython shows this, and not the check's own frames


class NotAnsweredError(Exception):
    """A name that the exercise asks for is not defined."""


def shown(value: object) -> str:
    """A value, in few digits and with no NumPy types."""
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    if isinstance(value, float):
        return f"{value:.6g}"
    text = f"[{', '.join(map(shown, value))}]" if isinstance(value, list | tuple) else repr(value)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]} ..."


def require(is_right: object, tried: str, expected: str, came: object) -> None:
    """Raise the error for a wrong answer, unless it is right."""
    if not is_right:
        raise AnswerError(f"Tried:    {tried}\nExpected: {expected}\nGot:      {shown(came)}")


def _agrees(came: Json, expected: Json, within: float) -> bool:
    if came is None or expected is None:
        return came is expected
    try:
        found, wanted = np.array(came, dtype=float), np.array(expected, dtype=float)
    except (TypeError, ValueError):
        return False
    if found.shape != wanted.shape:
        return False
    is_near = np.isclose(found, wanted, rtol=CLOSE, atol=within + sys.float_info.epsilon)
    return bool((is_near | (np.isnan(found) & np.isnan(wanted))).all())


def compare(tried: str, came: object, expected: object, within: float = 0) -> None:
    """Numbers, or lists of them in any container, must agree to `within`."""
    margin = f", to within {within:g}" if within else ""
    require(_agrees(came, expected, within), tried, shown(expected) + margin, came)


def _as_numbers(values: list[Json]) -> Json:
    return 1 * np.array(values)  # tosses as 0s and 1s


Container = Callable[[list[Json]], object]
CONTAINERS: tuple[Container, ...] = np.array, _as_numbers, list, pd.Series


@dataclass(frozen=True)
class Function:
    """A student's function. It gets lists in the lesson's own `container` first, then in others."""

    name: str
    function: Callable[..., Json]
    container: Container = np.array

    def call_text(self, *arguments: object) -> str:
        """The call, as one would type it."""
        return f"{self.name}({', '.join(map(shown, arguments))})"

    def _results(self, arguments: tuple[object, ...]) -> Iterator[Json]:
        """One for each container that it takes. If it takes none, the answer is wrong."""
        containers, errors = dict.fromkeys([self.container, *CONTAINERS]), []
        for container in containers:
            given = [container(each) if isinstance(each, list) else each for each in arguments]
            try:
                came = self.function(*given)
                came = list(came) if isinstance(came, Iterator) else came
            except Exception as error:
                errors.append(error)
            else:
                yield came
        is_answered = len(errors) < len(containers)
        require(is_answered, self.call_text(*arguments), "an answer", errors and errors[0])

    def __call__(self, *arguments: object) -> Json:
        return next(self._results(arguments))

    def gives(self, expected: object, *arguments: object, within: float = 0) -> None:
        """It must return that, for these arguments in some container."""
        if not any(_agrees(came, expected, within) for came in self._results(arguments)):
            compare(self.call_text(*arguments), self(*arguments), expected, within)


@dataclass(frozen=True)
class Answers:
    """The names in a student's notebook."""

    names: Mapping[str, object]

    def __getitem__(self, name: str) -> Json:
        if name not in self.names:
            raise NotAnsweredError(f"Not answered yet: define {name}.")
        return self.names[name]

    def function(self, name: str, container: Container = np.array) -> Function:
        """The answer that is to be a function."""
        require(callable(self[name]), name, "a function", self[name])
        return Function(name, self[name], container)

    def equals(self, name: str, expected: object, within: float = 0) -> None:
        """The answer that is a number, or a list of them. A wrong one is not told the right one."""
        require(_agrees(self[name], expected, within), name, ANOTHER, self[name])


Check = Callable[[Answers], None]
