"""The decorators that compile kernels, and a way to call one whose output has no known size.

On the versions of numba that are tested, its private parts make kernels quicker to compile, to
load and to run. On any other, only its public interface is used. With NUMBA_DISABLE_JIT=1, kernels
are plain Python functions, which a debugger can step through.
"""

from collections.abc import Callable, Mapping
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from ..util.arrays import Floats
from .kernel_cache import IndexEach, cache_key, folder_for

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

TESTED = ((0, 60), (0, 68))  # the first and the last such version
_CONFIG: Any = numba.config
_USES_PRIVATE = TESTED[0] <= numba.version_info[:2] <= TESTED[1] and not _CONFIG.DISABLE_JIT

if _USES_PRIVATE:
    from . import linking, structs


def _compile(function: Function, nogil: bool = True, **private: bool) -> Function:
    if _CONFIG.DISABLE_JIT:
        return function
    options: dict[str, Any] = {"cache": True, "nogil": nogil, "error_model": "numpy"}
    # The key is taken now, while the files are those that have been imported.
    key = cache_key(Path(function.__code__.co_filename), function.__module__)
    if not _USES_PRIVATE:
        return _dispatcher(function, key, options)
    # An option that is not given is taken over from whichever caller is compiled first.
    options |= {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": False, **private}
    deferred: Any = _Deferred(function, key, options | {"pipeline_class": linking.Pipeline})
    linking.register(deferred, key)
    return deferred


def _dispatcher(function: Any, key: str, options: Mapping[str, Any]) -> Any:
    previous, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder_for(key))
    try:
        return numba.njit(**options)(function)
    finally:
        _CONFIG.CACHE_DIR = previous


class _Deferred:
    """Stands in for numba's dispatcher until that is needed. A run needs a quarter of them."""

    def __init__(self, function: Any, key: str, options: Mapping[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._key, self._options = function, key, options
        self._made: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._made or self._make())(*arguments)

    def __getattr__(self, name: str) -> Any:
        """numba takes it for the dispatcher, by that one's `_numba_type_`."""
        return getattr(self._made or self._make(), name)

    @global_compiler_lock
    def _make(self) -> Any:
        if self._made is None:
            made = _dispatcher(self.py_func, self._key, self._options)
            made.get_call_template = partial(_template, made.get_call_template)
            store = made._cache
            store._cache_file = IndexEach(store._cache_file)
            # Loading from the cache would first import all that the compiler needs, and scipy with
            # it: half a second that a kernel without allocations has no use for.
            store.load_overload = partial(_load, store._load_overload)
            self._made = made
        return self._made


def _template(usual: Any, types: Any, *more: Any, **named: Any) -> Any:
    """Otherwise each constant argument, and each width of integer, compiles its own copy."""
    kinds = map(numba.types.unliteral, types)
    return usual(tuple(numba.int64 if k == numba.int32 else k for k in kinds), *more, **named)


def _load(quick: Any, *arguments: Any, **named: Any) -> Any:
    try:
        return quick(*arguments, **named)
    except OSError:  # as when another process is writing it: compile instead
        return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It works in arrays given to it and allocates none.

    That spares the reference counting of every array at every call.
    """
    return _compile(function)


def short_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the interpreter's lock: handing that over takes longer."""
    return _compile(function, nogil=False)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop: passing arrays costs more than it does."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def by_reference(fields: Class) -> Class:
    """Decorate a `NamedTuple` of arrays, numbers, None and tuples of those. See `structs.py`."""
    return structs.struct_of(fields) if _USES_PRIVATE else fields


def by_class(versions: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for kernels that calls the version for its first argument, a named tuple."""

    def call(*arguments: Any) -> Any:
        return versions[type(arguments[0])](*arguments)

    def choose(*arguments: Any) -> Any:
        version = versions[arguments[0].instance_class]

        def chosen(*arguments: Any) -> Any:
            return version(*arguments)

        return chosen

    options: Any = {"_nrt": False, "forceinline": True} if _USES_PRIVATE else {}
    overload(call, jit_options=options, strict=False)(choose)
    return call


def collect(fill: Callable[..., int], rows: int, columns: int, *arguments: Any) -> Floats:
    """The rows that `fill(*arguments, out)` writes. It returns their count, or -1 for more room."""
    while True:
        out = np.empty((rows + 16, columns))
        count = fill(*arguments, out)
        if count >= 0:
            return out[:count]
        rows = 4 * len(out)


def check_compiler() -> None:
    """Compile, link and run a small kernel. Some Pythons import numba, but may not run its code."""
    if kernel(_total)(np.arange(4.0)) != 6:
        raise RuntimeError("numba computes a wrong sum")


@inner
def _plus(a: float, b: float) -> float:
    return a + b


def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total = _plus(total, value)
    return total
