"""How a message names an option: as a keyword in Python, and as a flag on the command line.

A message asks for the right form while it is written, so nothing has to rewrite it afterwards,
and the user's own text in it stays as it is.
"""

import json
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

_as_flags = ContextVar("as_flags", default=False)


@contextmanager
def named_as_flags() -> Iterator[None]:
    """Have the messages that are written meanwhile name flags."""
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


def _as_python(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{float(value):.12g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_python, value))}]"
    return repr(value)


def _as_flag(name: str, value: object) -> str:
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if value is False:
        return "--no-dayfirst" if name == "dayfirst" else f"{flag} none"
    if isinstance(value, Mapping):
        pairs = (shlex.quote(f"{column}={label}") for column, label in value.items())
        return " ".join(f"{flag} {pair}" for pair in pairs)
    if isinstance(value, list):
        return " ".join(f"{flag}={_as_python(item)}" for item in value)
    return f"{flag} {shlex.quote(value) if isinstance(value, str) else _as_python(value)}"


def with_no_times() -> str:
    """How to have rows taken in the order in which they stand."""
    return "--time none" if _as_flags.get() else "to_numpy()"


def keyword(name: str, value: object = None) -> str:
    """Name an option, and a value for it if one is given.

    >>> keyword("missing", "skip"), keyword("min_change")
    ('missing="skip"', 'min_change=')
    >>> with named_as_flags():
    ...     keyword("missing", "skip"), keyword("min_change")
    ('--missing skip', '--min-change')
    """
    if _as_flags.get():
        return _as_flag(name, value)
    return f"{name}=" if value is None else f"{name}={_as_python(value)}"
