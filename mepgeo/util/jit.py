"""The decorators that compile kernels, and a way to call one whose output has no known size."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import types

from .arrays import Floats
from .kernel_cache import cache_key, cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_root() / cache_key(Path(function.__code__.co_filename), function.__module__)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(**_OPTIONS | options)(function)
    finally:
        config.CACHE_DIR = previous
    if hasattr(compiled, "get_call_template"):  # absent under NUMBA_DISABLE_JIT
        # Otherwise each constant argument, such as a counter's first 0, compiles its own copy.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: template(
            tuple(map(types.unliteral, args)), kws
        )
        # Loading from the cache would first import all that the compiler needs, and scipy with
        # it: half a second that a kernel without allocations has no use for.
        store = compiled._cache
        if hasattr(store, "_load_overload"):
            store.load_overload = partial(_load, store)
    return compiled


def _load(store: Any, signature: Any, context: Any) -> Any:
    try:
        return store._load_overload(signature, context)
    except OSError:  # as when another process is writing it: compile instead
        return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It works in arrays given to it and allocates none.

    That spares the reference counting of every array at every call.
    """
    return _compile(function, _nrt=False)


def short_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the interpreter's lock: handing that over takes longer."""
    return _compile(function, _nrt=False, nogil=False)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop: passing arrays costs more than it does."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def collect(fill: Callable[..., int], rows: int, columns: int, *arguments: Any) -> Floats:
    """The rows that `fill(*arguments, out)` writes. It returns their count, or -1 for more room."""
    while True:
        out = np.empty((rows + 16, columns))
        count = fill(*arguments, out)
        if count >= 0:
            return out[:count]
        rows = 4 * len(out)
