"""Compiles a function with numba at its first call, and keeps the code in a cache on disk.

A kernel that is quick enough in Python runs there during a small job, from the same source. The
two ways agree to rounding.
"""

import pickle
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Generic, ParamSpec, TypeVar, cast

import numpy as np

from ...files import make_folder
from ..job_size import is_small_job

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Function = TypeVar("Function", bound=Callable[..., object])
Options = dict[str, object]  # numba's

FUSE = ("contract",)  # a * b + c may be one instruction
EXACT: tuple[str, ...] = ()  # every operation rounds as it does in Python
REORDER = ("contract", "reassoc", "nsz")  # sums may vectorise; infinities still work
ENGINE = Path(__file__).parents[1]
HELPER_FOLDERS = ENGINE, ENGINE.with_name("model_free")

_new_helpers: list[tuple[Callable[..., object], Options]] = []  # numba has yet to hear of these
_LOCK = threading.Lock()  # numba's settings are the whole process's


def _python_numbers(result: object) -> object:
    """Python's own numbers, as compiled code returns. NumPy's differ: True + True is True."""
    if isinstance(result, tuple):
        return tuple(_python_numbers(part) for part in result)
    return result.item() if isinstance(result, np.generic) else result


class Kernel(Generic[Arguments, Returned]):
    """A function that Python calls, and that is compiled when that pays.

    Call it with one set of types only: processes that cache two at once can mix them up.
    """

    def __init__(
        self, function: Callable[Arguments, Returned], allocates: bool, quick_in_python: bool
    ) -> None:
        self.function = function
        self.allocates = allocates
        self.quick_in_python = quick_in_python
        self.is_compiled = False
        self.direct: Callable[Arguments, Returned] = self  # the machine code, once there is some

    def _uncompiled(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with np.errstate(all="ignore"):  # as in compiled code
            return cast(Returned, _python_numbers(self.function(*arguments, **keywords)))

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        if not self.is_compiled:
            if self.quick_in_python and is_small_job():
                return self._uncompiled(*arguments, **keywords)
            self.direct = _compile(self.function, self.allocates, arguments) or self._uncompiled
            self.is_compiled = True
        return self.direct(*arguments, **keywords)

    def unchecked(self) -> Callable[Arguments, Returned]:
        """`direct`, without numba's look at the types, which takes longer than a step does.

        The caller must pass exactly the types of the first call.
        """
        versions = list(getattr(self.direct, "overloads", {}).values())
        return versions[0].entry_point if len(versions) == 1 else self.direct


def compiled(
    *, allocates: bool = True, quick_in_python: bool = False
) -> Callable[[Callable[Arguments, Returned]], Kernel[Arguments, Returned]]:
    """Make a `Kernel`.

    One that `allocates` no array is spared reference counting. One that is `quick_in_python` is
    not compiled for a small job.
    """
    return lambda function: Kernel(function, allocates, quick_in_python)


def helper(*, allocates: bool = True, **options: object) -> Callable[[Function], Function]:
    """Let the kernels of its own file call this function, or any kernel if in `HELPER_FOLDERS`.

    It stays a plain function to Python.
    """

    def decorate(function: Function) -> Function:
        _new_helpers.append((function, {"_nrt": allocates} | options))
        return function

    return decorate


def inlined(fastmath: tuple[str, ...] = FUSE) -> Callable[[Function], Function]:
    """A `helper` that allocates nothing, and whose code is copied into its callers."""
    return helper(allocates=False, forceinline=True, fastmath=set(fastmath))


def _supported(options: Options) -> Options:
    """Some options only save time, and numba does not promise to keep them."""
    from numba.core.registry import cpu_target

    options = options | {"error_model": "numpy", "no_cfunc_wrapper": True}
    return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}


def _named_for_cache(function: FunctionType) -> FunctionType:
    """A copy whose name changes with its helpers' source. numba watches only its own file."""
    paths = [path for folder in HELPER_FOLDERS for path in sorted(folder.rglob("*.py"))]
    sources = b"".join(path.read_bytes() for path in paths)
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{zlib.crc32(sources):08x}"
    return copy


def _cache_folder(chosen: str) -> str:
    """The first place for the cache that takes files, or "" if none does.

    numba would try them with tempfile, which retries for ever on Windows if one does not.
    """
    from numba.misc.appdirs import AppDirs

    for_user = AppDirs("numba", appauthor=False).user_cache_dir
    for folder in filter(None, [chosen, str(ENGINE / "__pycache__"), for_user]):
        with suppress(OSError):
            return str(make_folder(folder))
    return ""


def _compile(function: Function, allocates: bool, arguments: tuple[object, ...]) -> Function | None:
    """A broken cache costs time and nothing else. None if the user has set NUMBA_DISABLE_JIT."""
    import numba.extending

    settings = vars(numba.config)
    if settings["DISABLE_JIT"]:
        return None
    source = _named_for_cache(cast(FunctionType, function))
    options = _supported({"_nrt": allocates})
    types = tuple(numba.typeof(argument) for argument in arguments)
    with _LOCK:
        from . import instructions  # noqa: F401 (importing it is what counts)

        while _new_helpers:  # `njit` would compile a helper again for each constant argument
            new_helper, own_options = _new_helpers.pop()
            numba.extending.register_jitable(**_supported(own_options))(new_helper)
        chosen = settings["CACHE_DIR"]
        try:
            settings["CACHE_DIR"] = _cache_folder(chosen)
            code = numba.njit(cache=bool(settings["CACHE_DIR"]), **options)(source)  # type: ignore[call-overload]
            try:
                code.compile(types)
            except (EOFError, pickle.UnpicklingError):  # the cache is cut short
                code.recompile()  # which empties it, so that it is written afresh
                code.compile(types)
        except (OSError, RuntimeError):  # the disk is full, or read-only
            code = numba.njit(**options)(source)  # type: ignore[call-overload]
        finally:
            settings["CACHE_DIR"] = chosen
    return cast(Function, code)
