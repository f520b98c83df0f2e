"""How kernels are compiled, where they are cached, and how compiling is kept out of timings."""

import hashlib
import os
import re
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event, types

from .arrays import Floats
from .progress import Progress, silent

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


@cache
def cache_root() -> Path:
    """The first folder that can be written: the install folder may be read-only."""
    home = Path(os.path.expanduser("~"))
    usual = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
        "darwin": home / "Library" / "Caches",
    }.get(sys.platform, os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), usual)):
        folder = Path(base) / "mepgeo"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return _private_folder() or Path(_scratch().name)


def _private_folder() -> Path | None:
    """This user's own folder among the temporary files. A cache is code: no other may write it."""
    if sys.platform == "win32":
        return None
    folder = Path(tempfile.gettempdir(), f"mepgeo-cache-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return (
        folder if (status.st_uid, status.st_mode) == (os.getuid(), stat.S_IFDIR | 0o700) else None
    )


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="mepgeo-", ignore_cleanup_errors=True)


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a module and all that it imports from this package.

    numba notices a change only in a kernel's own file, and would go on using a cached copy
    of the kernels that it calls.
    """
    text = source.read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode())
    for dots, name in _RELATIVE_IMPORT.findall(text):
        module = source.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if module.exists():
            digest.update(_fingerprint(module).encode())
    return digest.hexdigest()[:12]


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_root() / _fingerprint(Path(function.__code__.co_filename))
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


def brief(function: Function) -> Function:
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


class Stopwatch(event.Listener):
    """Wall time, less the time in which any thread compiled a kernel or loaded one."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._lock = threading.Lock()
        self._compiling = 0
        self._compiled = 0
        self._counted = 0.0
        self._since: float | None = time.perf_counter()

    @property
    def seconds(self) -> float:
        running = 0.0 if self._since is None else time.perf_counter() - self._since
        return self._counted + running

    def pause(self) -> None:
        self._counted, self._since = self.seconds, None

    def on_start(self, happening: event.Event) -> None:
        with self._lock:
            self._compiling += 1
            self.pause()
        if happening.kind == "numba:compile":
            self._compiled += 1
            fraction = 0.9 * (1 - 0.99**self._compiled)  # how many will follow is not known
            self._progress(fraction, "Compiling the solver; only the first run does this")

    def on_end(self, happening: event.Event) -> None:
        with self._lock:
            self._compiling -= 1
            if not self._compiling:
                self._since = time.perf_counter()


@contextmanager
def stopwatch(progress: Progress = silent) -> Iterator[Stopwatch]:
    """Time a block, and tell `progress` when it has to compile."""
    watch = Stopwatch(progress)
    try:
        with (
            event.install_listener("numba:compiler_lock", watch),
            event.install_listener("numba:compile", watch),
        ):
            yield watch
    finally:
        watch.pause()
