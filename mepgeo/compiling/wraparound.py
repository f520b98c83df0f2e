"""Compiling the hottest kernels without numba's test for a negative index.

numba adds an array's length to each index that is under 0. That takes an eighth of a solve. A
module that sets `WRAPAROUND = False` promises that its kernels never use such an index. To check
that promise, run the tests with NUMBA_BOUNDSCHECK=1 and an empty NUMBA_CACHE_DIR.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import types


@contextmanager
def as_declared(identity: Any) -> Iterator[None]:
    """For the compiling of the function with this `FunctionIdentity`, under numba's own lock."""
    from numba.np import arrayobj  # slow to import

    usual = getattr(arrayobj, "fix_integer_index", None)
    if usual is None or identity.func.__globals__.get("WRAPAROUND", True):
        yield
        return

    def index_of(context: Any, builder: Any, kind: Any, index: Any, *more: Any) -> Any:
        if builder.module.name == identity.unique_name:  # and not one that is compiled meanwhile
            kind, index = types.uintp, context.cast(builder, index, kind, types.intp)
        return usual(context, builder, kind, index, *more)

    setattr(arrayobj, "fix_integer_index", index_of)  # noqa: B010
    try:
        yield
    finally:
        setattr(arrayobj, "fix_integer_index", usual)  # noqa: B010
