"""A flight, as kernels see it. Its state is x, y and the elevation.

A move leads to the centre of a neighbouring cell, at the same height or at another. Any two states
are joined by a taut string in their vertical plane: over the roofs and the hills, and under the
band's top. No other line in that plane is shorter, or less steep. `driving.py` says what each
function does.
"""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import by_reference, inline, inner
from ....model.airspace import (
    AT,
    CEILING,
    FLOOR,
    Airspace,
    find_gates,
    ground_at,
    highest_roof,
    limits_at,
)
from ....util.arrays import Floats
from ....util.geometry import norm
from ...domain.walls import Walls, is_clear
from ..dynamics import State
from ..grid import Grid, cell_at

_ROUNDING = 1e-9  # metres


@by_reference
class Piloting(NamedTuple):
    air: Airspace
    walls: Walls  # of what cannot be overflown
    met: Floats  # see `pace.edges_met`
    gates: Floats
    offsets: Floats  # of each move: cells to the east and to the north, and layers
    rise: float  # metres between layers
    layers: int
    choices: int  # the rest are as in `Steering`
    stride: float
    near: float
    far: float


@inline
def moved(pilot: Piloting, grid: Grid, a: State, move: int, sense: float) -> tuple[State, float]:
    air, offsets = pilot.air, pilot.offsets
    x = grid.west + grid.cell * (int((a[0] - grid.west) / grid.cell) + 0.5 + offsets[move, 0])
    y = grid.south + grid.cell * (int((a[1] - grid.south) / grid.cell) + 0.5 + offsets[move, 1])
    z = ground_at(air, x, y) + air.low + pilot.rise * (layer_of(pilot, a) + offsets[move, 2])
    if air.gradient < np.inf:
        most = 0.9999 * air.gradient * norm(x - a[0], y - a[1])
        z = min(max(z, a[2] - most), a[2] + most)
    return (x, y, z), 0.0


@inline
def settled(pilot: Piloting, a: State) -> State:
    """In the layer that holds a roof it is on that roof, whose shadow may be thin."""
    floor, ceiling = limits_at(pilot.air, a[0], a[1])
    on_floor = (a[0], a[1], floor)
    if pilot.air.gradient == np.inf and layer_of(pilot, a) <= layer_of(pilot, on_floor):
        return on_floor
    return a[0], a[1], min(max(a[2], floor), ceiling)


@inline
def layer_of(pilot: Piloting, a: State) -> int:
    height = a[2] - ground_at(pilot.air, a[0], a[1]) - pilot.air.low
    return int(min(max(height / pilot.rise + 0.5, 0.0), pilot.layers - 1.0))


@inline
def sample_of(pilot: Piloting, grid: Grid, a: State) -> tuple[int, int, int]:
    return cell_at(grid, a[0], a[1]), 0, layer_of(pilot, a)


@inline
def apart(pilot: Piloting, a: State, b: State) -> float:
    return norm(norm(b[0] - a[0], b[1] - a[1]), b[2] - a[2])


time_of = apart


@inline
def tolls_of(pilot: Piloting, points: Floats, count: int) -> float:
    return 0.0


@inline
def longest_link(pilot: Piloting, a: State, b: State, is_far: bool) -> float:
    return np.inf if is_far or abs(b[2] - a[2]) <= 1.5 * max(pilot.rise, pilot.near) else 0.0


@inline
def _next_bend(gates: Floats, count: int, k: int, z: float) -> tuple[int, float]:
    """The next gate that a taut string from gate k touches, and its elevation there."""
    least = -np.inf
    most = np.inf
    floor, ceiling = k, k
    for j in range(k + 1, count):
        run = gates[j, AT] - gates[k, AT]
        low, high = (gates[j, FLOOR] - z) / run, (gates[j, CEILING] - z) / run
        if low > most:
            return ceiling, gates[ceiling, CEILING]
        if high < least:
            return floor, gates[floor, FLOOR]
        if low >= least:
            least, floor = low, j
        if high <= most:
            most, ceiling = high, j
    return count - 1, gates[count - 1, FLOOR]


@inner
def trace(pilot: Piloting, a: State, b: State, most: float, out: Floats) -> int:
    x, y, z = a
    dx, dy = b[0] - a[0], b[1] - a[1]
    gates = pilot.gates
    flat = norm(dx, dy)
    if len(out) < 2:
        return -1
    if flat >= most or (flat and not is_clear(pilot.walls, x, y, b[0], b[1])):
        return 0
    count = find_gates(pilot.air, pilot.met, (x, y, dx, dy), gates)
    for k in range(count):
        own = z if not k else b[2] if k == count - 1 else gates[k, FLOOR]
        if not gates[k, FLOOR] - _ROUNDING <= own <= gates[k, CEILING] + _ROUNDING:
            return 0
        gates[k, CEILING] = max(gates[k, CEILING], own)
    if count < 0:
        return 0
    gates[count - 1, FLOOR] = gates[count - 1, CEILING] = b[2]
    out[0, 0], out[0, 1], out[0, 2] = a
    k, found = 0, 1
    while k < count - 1:
        onto, level = _next_bend(gates, count, k, z)
        run = flat * (gates[onto, AT] - gates[k, AT])
        if abs(level - z) > pilot.air.gradient * run + _ROUNDING:
            return 0
        if found == len(out):
            return -1
        k, z, t = onto, level, gates[onto, AT]
        out[found, 0], out[found, 1], out[found, 2] = x + t * dx, y + t * dy, z
        found += 1
    out[found - 1, 0], out[found - 1, 1] = b[0], b[1]
    return found


@inline
def is_straight(pilot: Piloting, a: State, b: State) -> bool:
    """It may follow the ground, but not climb over a roof."""
    x, y, z = a
    dx, dy = b[0] - a[0], b[1] - a[1]
    air = pilot.air
    height = min(z - ground_at(air, x, y), b[2] - ground_at(air, b[0], b[1]))
    return is_clear(pilot.walls, x, y, b[0], b[1]) and (
        highest_roof(air, pilot.met, (x, y, dx, dy)) <= height + pilot.rise / 2
    )
