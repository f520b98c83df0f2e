"""The functions that kernels call for any kind of motion. `driving.py` says what each does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...compiling.jit import by_class, inline, kernel
from ...util.arrays import Floats, Ints
from .dynamics import State
from .flight import flying
from .vehicle import driving

_MODULES = {driving.Steering: driving, flying.Piloting: flying}


def _of_each(name: str) -> Callable[..., Any]:
    return by_class({kind: getattr(module, name) for kind, module in _MODULES.items()})


moved, settled, layer_of = _of_each("moved"), _of_each("settled"), _of_each("layer_of")
sample_of, time_of = _of_each("sample_of"), _of_each("time_of")
longest_link, trace = _of_each("longest_link"), _of_each("trace")
tolls_of = _of_each("tolls_of")
is_straight, apart = _of_each("is_straight"), _of_each("apart")


@inline
def state_in(rows: Floats, k: int) -> State:
    """The last three columns of a row."""
    return rows[k, -3], rows[k, -2], rows[k, -1]


def lines_between(moves: Any, a: Floats, b: Floats, most: Floats | float) -> tuple[Floats, Ints]:
    """The vertices of the line from each state to its partner, and how many each has.

    One that is barred, or longer than `most` metres, has none.
    """
    a, b, counts = np.ascontiguousarray(a), np.ascontiguousarray(b), np.zeros(len(a), np.int64)
    limits = np.full(len(a), most, float)
    parts = [np.empty((0, 3))]
    done = 0
    room = 8 * len(a)
    while done < len(a):
        out = np.empty((room := 2 * room + 600, 3))
        first, done = done, _trace_all(moves, a, b, limits, done, counts, out)
        parts.append(out[: counts[first:done].sum()])
    return np.concatenate(parts), counts


@kernel
def _trace_all(
    moves: Any, a: Floats, b: Floats, most: Floats, first: int, counts: Ints, out: Floats
) -> int:
    used = 0
    for k in range(first, len(a)):
        counts[k] = trace(moves, state_in(a, k), state_in(b, k), most[k], out[used:])
        if counts[k] < 0:
            return k
        used += counts[k]
    return len(a)
