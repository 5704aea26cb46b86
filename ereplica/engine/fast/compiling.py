"""Compiles a function with numba at its first call, and keeps the code in a cache on disk.

A kernel that is quick enough in Python runs there during a small job, from the same source. The
two ways agree to rounding.
"""

import pickle
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Generic, ParamSpec, TypeVar, cast

import numpy as np

from ...files import make_folder
from ..job_size import is_small_job

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Function = TypeVar("Function", bound=Callable[..., object])

# What a compile cache raises when it is cut short; and on a full disk, or in a read-only install.
CUT_SHORT = EOFError, pickle.UnpicklingError
CACHE_FAULTS = *CUT_SHORT, OSError, RuntimeError
FUSE = ("contract",)  # a * b + c may be one instruction
EXACT: tuple[str, ...] = ()  # every operation rounds as it does in Python
REORDER = ("contract", "reassoc", "nsz")  # sums may vectorise; infinities still work


@dataclass(frozen=True)
class _Options:
    allocates: bool
    inline: bool = False
    fastmath: tuple[str, ...] = ()


_OPTIONS: dict[object, _Options] = {}  # it lists what compiled code may call
_INSTRUCTIONS: set[object] = set()
_INTRINSICS = Path(__file__).with_name("intrinsics.py")
_SETTINGS_LOCK = threading.Lock()  # numba's are the whole process's


def _plain(result: object) -> object:
    """Python's own numbers, as compiled code returns. NumPy's differ: True + True is True."""
    if isinstance(result, tuple):
        return tuple(_plain(part) for part in result)
    return result.item() if isinstance(result, np.generic) else result


class Kernel(Generic[Arguments, Returned]):
    """A function that Python calls, and that is compiled when that pays.

    Call it with one set of types only: processes that cache two at once can mix them up.
    """

    def __init__(self, function: Callable[Arguments, Returned], quick_in_python: bool) -> None:
        self.function = function
        self.quick_in_python = quick_in_python
        self.is_compiled = False
        self.direct: Callable[Arguments, Returned] = self  # the machine code, once there is some

    def _uncompiled(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with np.errstate(all="ignore"):  # as in compiled code
            return cast(Returned, _plain(self.function(*arguments, **keywords)))

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        if not self.is_compiled:
            if self.quick_in_python and is_small_job():
                return self._uncompiled(*arguments, **keywords)
            self.direct = _machine_code(self.function, arguments) or self._uncompiled
            self.is_compiled = True
        return self.direct(*arguments, **keywords)


def compiled(
    *, allocates: bool = True, quick_in_python: bool = False
) -> Callable[[Callable[Arguments, Returned]], Kernel[Arguments, Returned]]:
    """Make a `Kernel`.

    One that `allocates` no array is spared reference counting. One that is `quick_in_python` is
    not compiled for a small job.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
        _OPTIONS[function] = _Options(allocates)
        return Kernel(function, quick_in_python)

    return decorate


def helper(*, allocates: bool = True) -> Callable[[Function], Function]:
    """Let kernels call this function. It stays a plain function to Python."""

    def decorate(function: Function) -> Function:
        _OPTIONS[function] = _Options(allocates)
        return function

    return decorate


def inlined(fastmath: tuple[str, ...] = FUSE) -> Callable[[Function], Function]:
    """A `helper` that allocates nothing, and whose code is copied into its callers."""

    def decorate(function: Function) -> Function:
        _OPTIONS[function] = _Options(False, inline=True, fastmath=fastmath)
        return function

    return decorate


def instruction(function: Function) -> Function:
    """Compiled code calls the function of this name in `intrinsics` in place of this one."""
    _INSTRUCTIONS.add(function)
    return function


def _globals_used(function: FunctionType) -> Iterator[tuple[str, object]]:
    for name in function.__code__.co_names:
        if name in function.__globals__:
            value = function.__globals__[name]
            yield name, value.function if isinstance(value, Kernel) else value


@cache
def _fingerprint(function: FunctionType) -> int:
    """Changes with any source or constant that the function uses.

    numba's cache watches only the function's own file, and not those of its helpers.
    """
    source = Path(function.__code__.co_filename)
    parts = [source.read_bytes() if source.is_file() else function.__code__.co_code]
    parts.append(repr(_OPTIONS.get(function)).encode())
    if function in _INSTRUCTIONS:
        parts.append(_INTRINSICS.read_bytes())
    for _, value in _globals_used(function):
        if isinstance(value, FunctionType) and (value in _OPTIONS or value in _INSTRUCTIONS):
            parts.append(str(_fingerprint(value)).encode())
        elif isinstance(value, np.ndarray):
            parts.append(value.tobytes())
        elif isinstance(value, int | float | tuple):
            parts.append(repr(value).encode())
    return zlib.crc32(b"".join(parts))


def _linked(function: FunctionType, tuned: bool) -> FunctionType:
    """A copy of the function, in which the names of its helpers stand for their compiled forms."""
    from . import intrinsics

    names = dict(function.__globals__)
    for name, value in _globals_used(function):
        if not isinstance(value, FunctionType):
            continue
        if value in _INSTRUCTIONS:
            names[name] = getattr(intrinsics, value.__name__)
        elif value in _OPTIONS:
            names[name] = _compiled_helper(value, tuned)
    linked = FunctionType(function.__code__, names, closure=function.__closure__)
    linked.__qualname__ = f"{function.__qualname__}_{_fingerprint(function):08x}"  # its cache file
    return linked


def _numba_options(function: FunctionType, tuned: bool) -> dict[str, object]:
    """The `tuned` options only save time, and numba does not promise to keep them."""
    ours = _OPTIONS[function]
    options: dict[str, object] = {"error_model": "numpy", "forceinline": ours.inline}
    if ours.fastmath:
        options["fastmath"] = set(ours.fastmath)
    if tuned:
        options |= {"_nrt": ours.allocates, "no_cfunc_wrapper": True}
    return options


@cache
def _compiled_helper(function: FunctionType, tuned: bool) -> object:
    """Compiled once for each set of types. `njit` would do so for each constant argument too."""
    from numba.extending import register_jitable

    return register_jitable(**_numba_options(function, tuned))(_linked(function, tuned))


def _cache_folder(function: FunctionType) -> str | None:
    """The first of numba's places for a cache that takes files. "" is beside the source.

    numba would try them with tempfile, which retries for ever on Windows if one does not.
    """
    import numba
    from numba.misc.appdirs import AppDirs

    chosen = vars(numba.config)["CACHE_DIR"]
    beside_source = Path(function.__code__.co_filename).with_name("__pycache__")
    for_user = AppDirs("numba", appauthor=False).user_cache_dir
    for folder in filter(None, [chosen, beside_source, for_user]):
        with suppress(OSError):
            make_folder(folder)
            return "" if folder is beside_source else str(folder)
    return None


def _dispatcher(function: FunctionType, tuned: bool, cached: bool) -> "Dispatcher":
    import numba

    folder = _cache_folder(function) if cached else None
    decorate = numba.njit(cache=folder is not None, **_numba_options(function, tuned))  # type: ignore[call-overload]
    settings = vars(numba.config)
    with _SETTINGS_LOCK:
        chosen = settings["CACHE_DIR"]
        settings["CACHE_DIR"] = folder or ""
        try:
            return decorate(_linked(function, tuned))
        finally:
            settings["CACHE_DIR"] = chosen


def _compile(
    function: FunctionType, arguments: tuple[object, ...], tuned: bool, cached: bool
) -> object:
    import numba

    dispatcher = _dispatcher(function, tuned, cached)
    types = tuple(numba.typeof(argument) for argument in arguments)
    try:
        dispatcher.compile(types)
    except CUT_SHORT:
        dispatcher.recompile()  # which empties the cache, so that it is written afresh
        dispatcher.compile(types)
    return dispatcher


def _machine_code(function: Function, arguments: tuple[object, ...]) -> Function | None:
    """A broken cache, or a numba that has dropped an option, costs time and nothing else.

    None if the user has switched compiling off, with NUMBA_DISABLE_JIT.
    """
    import numba

    if vars(numba.config)["DISABLE_JIT"]:
        return None
    source = cast(FunctionType, function)
    try:
        try:
            code = _compile(source, arguments, tuned=True, cached=True)
        except CACHE_FAULTS:
            code = _compile(source, arguments, tuned=True, cached=False)
    except Exception:  # a fault of our own is raised again by the plainest way to compile
        code = _compile(source, arguments, tuned=False, cached=False)
    return cast(Function, code)
