"""Where a line that a user drew cannot be driven or flown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..model.airspace import gates_along
from ..model.motion import Driving
from ..model.scene import Scene
from ..model.turns import cusps_of, end_bearings, turns_of
from ..solver.domain.roofs import airspace_of
from ..util.arrays import Flags, Floats

SHARP, HEADING, BAND, STEEP, TRESPASS = (
    "too_sharp",
    "wrong_heading",
    "out_of_band",
    "too_steep",
    "trespass",
)
MOST_TURN = 5.0  # degrees at one vertex
_SLACK = 0.005  # metres, and the share of a turn or a gradient


class Violation(NamedTuple):
    kind: str
    x: float
    y: float
    distance: float  # metres from the line's beginning
    excess: float  # degrees, or metres above the band; under 0 below it


def of_driving(motion: Driving, xy: Floats, headings: Floats) -> Iterator[Violation]:
    """`headings` are those wanted at its two ends, or NaN."""
    stations = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    vertices, turns, metres = turns_of(xy)
    if motion.reverse:
        turns = np.where(np.isin(vertices, cusps_of(xy)), np.pi - turns, turns)
    allowed = np.minimum(metres / motion.turn_radius, np.radians(MOST_TURN))
    over = turns > (1 + _SLACK) * allowed + 1e-6
    for row in _worst_of_runs(over * turns, np.diff(stations[vertices]) > motion.turn_radius):
        x, y = xy[vertices[row]]
        yield Violation(SHARP, x, y, stations[vertices[row]], np.degrees(turns - allowed)[row])
    whole = 180 if motion.reverse else 360
    off = np.abs((end_bearings(xy) - headings + whole / 2) % whole - whole / 2)
    for row in (-np.flatnonzero(off > MOST_TURN / 2 + 0.01)).tolist():
        yield Violation(HEADING, xy[row, 0], xy[row, 1], stations[row], off[row])


class FlightRules:
    """For the lines in one scene. Obstacles with no height are left to the check in plan."""

    def __init__(self, scene: Scene, lines: list[Floats]) -> None:
        # Like a path's, a route's ends may lie within the clearance.
        ends = list(shapely.points(np.vstack([line[[0, -1], :2] for line in lines])))
        slimmer = replace(scene.motion, body_radius=0.0)
        scene = replace(scene, clearance=0.98 * scene.kept_clear, motion=slimmer)
        roofed = airspace_of(
            scene, np.isfinite(scene.tops), [end.buffer(scene.clearance) or end for end in ends]
        )
        self._roofs = roofed._replace(low=-np.inf, high=np.inf, lowest=-np.inf, sag=_SLACK / 4)
        self._ground_at = scene.landform.ground_at
        self._band = airspace_of(scene, np.zeros(len(scene.tops), bool))._replace(sag=_SLACK / 4)

    def broken_by(self, xyz: Floats, has_z: bool) -> Iterator[Violation]:
        steps = np.diff(xyz, axis=0)
        stations = np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))

        def at(kind: str, station: float, excess: float) -> Violation:
            x, y = (float(np.interp(station, stations, xyz[:, axis])) for axis in (0, 1))
            return Violation(kind, x, y, station, excess)

        for kind, air in [(TRESPASS, self._roofs), (BAND, self._band)][: 1 + has_z]:
            share, floor, ceiling = gates_along(air, xyz).T
            z, where = (np.interp(share, np.arange(len(xyz)), it) for it in (xyz[:, 2], stations))
            excess = np.where(z < floor, z - floor, np.maximum(z - ceiling, 0))
            if kind == TRESPASS:  # under the open ground is out of the band
                excess *= (
                    floor
                    > self._ground_at(
                        np.column_stack([np.interp(where, stations, it) for it in xyz.T[:2]])
                    )
                    + _SLACK
                )
            for row in _worst_of_runs(np.abs(excess) * (np.abs(excess) > _SLACK)):
                yield at(kind, where[row], excess[row])
        flat, rise = np.hypot(steps[:, 0], steps[:, 1]), np.abs(steps[:, 2])
        if (gradient := self._band.gradient) < np.inf:
            over = np.degrees(np.arctan2(rise, flat) - np.arctan(gradient))
            for row in _worst_of_runs(over * (rise > (1 + _SLACK) * gradient * flat + 1e-4)):
                yield at(STEEP, stations[row : row + 2].mean(), over[row])


def _worst_of_runs(sizes: Floats, apart: Flags | bool = False) -> list[int]:
    """The row of the greatest in each run of sizes over 0. Rows that are `apart` end a run."""
    rows = np.flatnonzero(sizes > 0)
    ends = (np.diff(rows) > 1) | np.broadcast_to(apart, max(len(sizes) - 1, 0))[rows[:-1]]
    return [
        int(run[sizes[run].argmax()])
        for run in np.split(rows, np.flatnonzero(ends) + 1)
        if len(run)
    ]
