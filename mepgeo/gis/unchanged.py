"""For a process that lasts: what was read from a file is kept for as long as the file is the same.

A GeoPackage is judged by the rows of a layer, since its dates say nothing of the edits in its log,
nor of which layer has changed. Any other file is judged by its size and dates, and those of all
that is read with it. Whatever cannot be judged is read again.
"""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ..errors import InputError
from ..options.wording import wording
from ..util.reuse import Memo
from . import geopackage
from .layer import Address
from .links import linked_files

Read = TypeVar("Read")

_SETTLED = (
    3e9  # nanoseconds. A younger file may change again and keep its date, as FAT's are coarse.
)
_memo: ContextVar[Memo | None] = ContextVar("read", default=None)


@contextmanager
def keeping_reads(memo: Memo) -> Iterator[None]:
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def unless_unchanged(address: Address, purpose: str, how: Any, read: Callable[[], Read]) -> Read:
    """The result of `read`, which must depend on nothing but the address, the purpose and `how`."""
    if (memo := _memo.get()) is None or (stamp := _stamp(address)) is None:
        return read()
    name, is_new = f"{purpose}: {address}", []

    def read_now() -> Read:
        is_new.append(True)
        return read()

    found = memo.made(name, (stamp, os.getcwd(), repr(wording()), how), read_now)
    if is_new and _stamp(address) != stamp:  # it was written to while it was read
        memo.forget(name)
    return found


def _stamp(address: Address) -> Any:
    path, layer = address
    try:
        if not path.is_file():
            return None
        if path.suffix.lower() == ".gpkg":
            return geopackage.reading_stamp(path, layer)
        parts = [
            (part.path, os.stat(part.path))
            for file in linked_files(path)
            for part in os.scandir(file.parent)
            if part.name.lower().startswith(file.stem.lower())
        ]
    except (OSError, sqlite3.Error, InputError):  # reading it will tell of that
        return None
    if any(time.time_ns() - max(it.st_mtime_ns, it.st_ctime_ns) < _SETTLED for _, it in parts):
        return None
    if any(name.endswith("-wal") for name, _ in parts):
        return None
    return sorted(
        (name, it.st_ino, it.st_size, it.st_mtime_ns, it.st_ctime_ns) for name, it in parts
    )
