"""The air that a flight may use: within its band, and above the obstacles that it can overfly.

Along a straight line in plan, that is a row of gates. Each has the lowest and the highest elevation
at which it can be passed, and any straight step between two neighbouring gates is lawful.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiling.jit import by_reference, collect, inline, inner, kernel
from ..sensing.relief import NO_RELIEF, Relief, cell_ahead, elevation, leaves_at, patch, to_cell
from ..util.arrays import Floats, Geometries
from .ground import LEFT, RIGHT, Fences, Zones
from .motion import Flying
from .pace import Ground, build_ground, edges_met, pace_at
from .terrain_cost import Landform, Step

AT, FLOOR, CEILING = range(3)  # columns of a gate
_SAG = (1.6e-3, 0.05)  # metres: the least and the most that is kept for the ground's curvature


@by_reference
class Airspace(NamedTuple):
    """Heights are above the ground, and elevations above the sea."""

    ground: Relief
    roofs: Ground  # zones whose pace is 1 more than the height of what stands there
    low: float  # heights
    high: float
    lowest: float  # elevations
    highest: float
    gradient: float  # the most metres up or down in a metre on the map
    sag: float

    @classmethod
    def of(cls, motion: Flying, landform: Landform, shapes: Geometries, tops: Floats) -> Airspace:
        """Over polygons with these heights."""
        ground = landform.ground
        climb = 90.0 if motion.max_climb is None else motion.max_climb
        order = np.argsort(tops, kind="stable")
        zones = Zones.of(shapes[order], 1 / (1 + tops[order])) if len(tops) else Zones()
        return cls(
            ground.relief if ground else NO_RELIEF,
            build_ground(zones, Fences(), 1.0, False),
            float(motion.low),
            float(motion.high),
            -np.inf if motion.min_elevation is None else float(motion.min_elevation),
            np.inf if motion.max_elevation is None else float(motion.max_elevation),
            np.inf if climb == 90 else math.tan(math.radians(climb)),
            float(np.clip((motion.high - motion.low) / 20, *_SAG)),
        )

    def limits(self, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest elevation at each point. Where it is closed, they cross."""
        out = np.empty((len(xy), 2))
        _limits(self, np.ascontiguousarray(xy[:, :2]), out)
        return out[:, 0], out[:, 1]


@inline
def ground_at(air: Airspace, x: float, y: float) -> float:
    return elevation(air.ground, x, y)


@inline
def _roof_at(air: Airspace, x: float, y: float) -> float:
    return pace_at(air.roofs, x, y) - 1.0 if air.roofs.zone_edges else 0.0


@inner
def highest_roof(air: Airspace, met: Floats, step: Step) -> float:
    """The height of the highest whose edge a step crosses, or 0."""
    (x, y, dx, dy), rows, top = step, air.roofs.grid.items, 1.0
    for k in range(edges_met(air.roofs, x, y, dx, dy, met) if air.roofs.zone_edges else 0):
        top = max(top, rows[int(met[k, 1]), LEFT], rows[int(met[k, 1]), RIGHT])
    return top - 1.0


@inline
def limits_at(air: Airspace, x: float, y: float) -> tuple[float, float]:
    ground = elevation(air.ground, x, y)
    floor = ground + max(air.low, _roof_at(air, x, y))
    return max(floor, air.lowest), min(ground + air.high, air.highest)


@kernel
def _limits(air: Airspace, xy: Floats, out: Floats) -> None:
    for k in range(len(xy)):
        out[k, 0], out[k, 1] = limits_at(air, xy[k, 0], xy[k, 1])


@inline
def _even_piece(air: Airspace, step: Step, t: float, end: float) -> tuple[float, float]:
    """The end of the next piece, over which the ground bends little, and four times its hump."""
    if not air.ground.is_given:
        return end, 0.0
    u, v = to_cell(air.ground, step[0], step[1])
    du, dv = to_cell(air.ground, step[0] + step[2], step[1] + step[3])
    du, dv = du - u, dv - v
    i, j = cell_ahead(v + t * dv, dv), cell_ahead(u + t * du, du)
    end = min(end, leaves_at(u, du, j, 0), leaves_at(v, dv, i, 0))
    hump = -patch(air.ground, i, j, u, v)[3] * du * dv * (end - t) ** 2
    parts = int(math.sqrt(abs(hump) / air.sag)) + 1
    return t + (end - t) / parts if parts > 1 else end, hump / parts**2


@inline
def _narrow(air: Airspace, gates: Floats, k: int, ground: float, roof: float, hump: float) -> None:
    floor, ceiling = ground + max(air.low, roof), ground + air.high
    spare = max(ceiling - floor, 0.0) / 2.0
    gates[k, FLOOR] = max(gates[k, FLOOR], floor + min(max(hump, 0.0), spare))
    gates[k, CEILING] = min(gates[k, CEILING], ceiling - min(max(-hump, 0.0), spare))


@inner
def find_gates(air: Airspace, met: Floats, step: Step, gates: Floats) -> int:
    """List the gates of a step, of which the first and the last are at its ends; -1 for room."""
    (x, y, dx, dy), count, t, k = step, 0, 0.0, 0
    edges = edges_met(air.roofs, x, y, dx, dy, met) if air.roofs.zone_edges else 0
    gates[0, AT], gates[0, FLOOR], gates[0, CEILING] = 0.0, air.lowest, air.highest
    ground, roof, until = elevation(air.ground, x, y), 0.0, 0.0
    while t < 1.0:
        if edges < 0 or count + 2 > len(gates):
            return -1
        if t >= until:
            while k < edges and met[k, 0] <= t:
                k += 1
            until = met[k, 0] if k < edges else 1.0
            roof = _roof_at(air, x + 0.5 * (t + until) * dx, y + 0.5 * (t + until) * dy)
        end, hump = _even_piece(air, step, t, until)
        # A step that begins or ends on the floor clears the hump only if the other end is higher.
        if hump and not t and end == 1.0:
            end, hump = 0.5, hump / 4.0
        _narrow(air, gates, count, ground, roof, hump if t else 0.0)
        count, t, ground = count + 1, end, elevation(air.ground, x + end * dx, y + end * dy)
        gates[count, AT], gates[count, FLOOR], gates[count, CEILING] = t, air.lowest, air.highest
        _narrow(air, gates, count, ground, roof, hump if t < 1.0 else 0.0)
    return count + 1


def gates_along(air: Airspace, xy: Floats) -> Floats:
    """Those of a polyline. `AT` counts its steps."""
    met, found = np.empty((65_536, 2)), [np.empty((0, 3))]
    for k, (first, last) in enumerate(pairwise(xy[:, :2])):
        step = (*first.tolist(), *(last - first).tolist())
        found.append(collect(_list_gates, 64, 3, air, met, step) + np.array([k, 0, 0]))
    return np.vstack(found)


@kernel
def _list_gates(air: Airspace, met: Floats, step: Step, gates: Floats) -> int:
    return find_gates(air, met, step, gates)
