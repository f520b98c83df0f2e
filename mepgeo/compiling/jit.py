"""The decorators that compile kernels, and a way to call one whose output has no known size."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

from ..util.arrays import Floats
from . import linking
from .kernel_cache import IndexEach, cache_key, cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def _compile(function: Function, **options: Any) -> Function:
    """numba's private options and hooks make kernels quicker. Any that it lacks is done without."""
    # An option that is not given is taken over from whichever caller is compiled first.
    options = {"no_cfunc_wrapper": True, "forceinline": False, **options}
    known = {name: on for name, on in options.items() if name in _PUBLIC_OPTIONS or _knows(name)}
    key = cache_key(Path(function.__code__.co_filename), function.__module__)
    folder = cache_root() / key
    if "_nrt" in known and (pipeline := linking.pipeline()):
        known["pipeline_class"] = pipeline
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(**_PUBLIC_OPTIONS | known)(function)
    finally:
        config.CACHE_DIR = previous
    linking.register(compiled, key)
    with suppress(AttributeError):
        unliteral, template = numba.types.unliteral, compiled.get_call_template
        compiled.get_call_template = partial(_template, template, unliteral)
    if "_nrt" in known:
        with suppress(AttributeError):
            compiled._cache._cache_file = IndexEach(compiled._cache._cache_file)
        with suppress(AttributeError):
            # Loading from the cache would first import all that the compiler needs, and scipy
            # with it: half a second that a kernel without allocations has no use for.
            store = compiled._cache
            store.load_overload = partial(_load, store._load_overload, store.load_overload)
    return compiled


@cache
def _knows(option: str) -> bool:
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, option)
    except (ImportError, AttributeError):
        return False


def _template(usual: Any, unliteral: Any, types: Any, *more: Any, **named: Any) -> Any:
    """Otherwise each constant argument, and each width of integer, compiles its own copy."""
    kinds = map(unliteral, types)
    return usual(tuple(numba.int64 if k == numba.int32 else k for k in kinds), *more, **named)


def _load(quick: Any, usual: Any, *arguments: Any, **named: Any) -> Any:
    try:
        return quick(*arguments, **named)
    except OSError:  # as when another process is writing it: compile instead
        return None
    except (TypeError, AttributeError):  # numba has changed
        return usual(*arguments, **named)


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


def by_class(versions: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for kernels that calls the version for its first argument, a named tuple."""

    def call(*arguments: Any) -> Any:
        return versions[type(arguments[0])](*arguments)

    def choose(*arguments: Any) -> Any:
        version = versions[arguments[0].instance_class]

        def chosen(*arguments: Any) -> Any:
            return version(*arguments)

        return chosen

    options: Any = {
        name: on for name, on in (("_nrt", False), ("forceinline", True)) if _knows(name)
    }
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
