"""Rasters of elevation as kernels see them: bilinear between the centres of their cells.

A raster keeps its own grid. A polynomial leads from local metres to its columns and rows, so no
peak is lost to resampling. Along a straight line, the surface is a parabola within each cell.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiling.jit import by_reference, inline, inner, kernel
from ..util.arrays import Floats, Ints, as_rows

POWERS = np.array([(total - b, b) for total in range(4) for b in range(total + 1)])
"""Of x and y, in each term of the polynomial."""

_GRAZE = 1e-9  # metres by which a surface must rise above a line of sight to block it
_INTO = 1e-9  # of a cell: a line at a border is in the cell that it is heading into


@by_reference
class Relief(NamedTuple):
    """`Elevations` as arrays. Positions (u, v) count columns and rows from the first centre."""

    z: Floats  # with a copy of the outermost cells all round
    tops: Floats  # the highest point of each block of 1, 2, 4... cells across, level after level
    levels: Ints  # the first place in `tops` of each level, and its columns
    mapping: Floats  # for u and for v, a coefficient for each of POWERS
    is_curved: bool  # the mapping is not affine
    slope: float  # no slope is steeper
    usual_slope: float  # nor are most, by far
    is_given: bool


@dataclass(frozen=True, eq=False)
class Elevations:
    """Metres at the centre of each cell, with none missing."""

    values: Floats
    mapping: Floats  # as in `Relief`

    @classmethod
    def north_up(cls, values: ArrayLike, x: float, y: float, cell: float) -> Elevations:
        """Square cells, of which the first has its centre at (x, y)."""
        mapping = np.zeros((2, len(POWERS)))
        mapping[:, :3] = np.array([[-x, 1, 0], [y, 0, -1]]) / cell
        return cls(np.array(values, float), mapping)

    def __getstate__(self) -> dict[str, Any]:
        return {"values": self.values, "mapping": self.mapping}

    @property
    def cell(self) -> float:
        """The metres along the shorter side of a cell."""
        return float(1 / np.hypot(*self.mapping[:, 1:3].T).max())

    @cached_property
    def relief(self) -> Relief:
        z = np.pad(np.asarray(self.values, float), 1, "edge")
        tops = [np.maximum.reduce([z[:-1, :-1], z[:-1, 1:], z[1:, :-1], z[1:, 1:]], dtype="f4")]
        tops[0] = np.nextafter(tops[0], np.float32(np.inf))
        while tops[-1].size > 1:
            top = np.pad(tops[-1], [(0, count % 2) for count in tops[-1].shape], "edge")
            top = np.maximum(top[::2], top[1::2])
            tops.append(np.maximum(top[:, ::2], top[:, 1::2]))
        firsts = np.cumsum([0, *(top.size for top in tops[:-1])])
        levels = np.column_stack([firsts, [top.shape[1] for top in tops]]).astype(np.int64)
        mapping = np.array(self.mapping, order="C")
        mapping[:, 0] += 1
        rises = [(rise.max(), rise.mean()) for rise in (np.abs(np.diff(z, axis=k)) for k in (1, 0))]
        most, usual = (1.01 * np.hypot(*(np.abs(mapping[:, 1:3]).T @ rises))).tolist()
        flat = np.concatenate([top.ravel() for top in tops])
        return Relief(z, flat, levels, mapping, bool(mapping[:, 3:].any()), most, usual, True)

    def at(self, xy: ArrayLike) -> Floats:
        """The elevation at each of (n, 2) local points."""
        points = as_rows(xy)
        out = np.empty(len(points))
        _elevations(self.relief, points, out)
        return out

    def to_cells(self, xy: Floats) -> Floats:
        """The column and row of each local point."""
        return polynomial_terms(xy) @ self.mapping.T

    def to_local(self, uv: Floats) -> Floats:
        """The local position of each column and row."""
        back = np.linalg.inv(self.mapping[:, 1:3]).T
        xy = (uv - self.mapping[:, 0]) @ back
        for _ in range(6 if self.mapping[:, 3:].any() else 0):
            xy += (uv - self.to_cells(xy)) @ back
        return xy


def polynomial_terms(xy: Floats) -> Floats:
    x, y = (np.vander(each, 4, increasing=True) for each in xy.T)
    return x[:, POWERS[:, 0]] * y[:, POWERS[:, 1]]


NO_RELIEF = Elevations.north_up([[0.0]], 0, 0, 1).relief._replace(is_given=False)


@inline
def _polynomial(relief: Relief, k: int, x: float, y: float) -> float:
    c = relief.mapping
    value = c[k, 0] + c[k, 1] * x + c[k, 2] * y
    if relief.is_curved:
        value += x * x * (c[k, 3] + c[k, 6] * x + c[k, 7] * y) + c[k, 4] * x * y
        value += y * y * (c[k, 5] + c[k, 8] * x + c[k, 9] * y)
    return value


@inline
def to_cell(relief: Relief, x: float, y: float) -> tuple[float, float]:
    """The (u, v) of a local point, kept on the raster."""
    u = min(max(_polynomial(relief, 0, x, y), 0.1), relief.z.shape[1] - 1.1)
    return u, min(max(_polynomial(relief, 1, x, y), 0.1), relief.z.shape[0] - 1.1)


@inline
def patch(relief: Relief, i: int, j: int, u: float, v: float) -> tuple[float, float, float, float]:
    """The elevation at (u, v) by the cell in row i and column j, its two slopes, and its twist."""
    z, u, v = relief.z, u - j, v - i
    east, south = z[i, j + 1] - z[i, j], z[i + 1, j] - z[i, j]
    twist = z[i + 1, j + 1] - z[i + 1, j] - east
    return z[i, j] + u * east + v * (south + u * twist), east + v * twist, south + u * twist, twist


@inline
def elevation_in(relief: Relief, u: float, v: float) -> float:
    return patch(relief, int(v), int(u), u, v)[0]


@inline
def elevation(relief: Relief, x: float, y: float) -> float:
    if not relief.is_given:
        return 0.0
    u, v = to_cell(relief, x, y)
    return elevation_in(relief, u, v)


@kernel
def _elevations(relief: Relief, xy: Floats, out: Floats) -> None:
    for k in range(len(xy)):
        out[k] = elevation(relief, xy[k, 0], xy[k, 1])


@inline
def cell_ahead(u: float, du: float) -> int:
    """The column or row that a line is in, or is about to enter."""
    return int(u + math.copysign(_INTO, du))


@inline
def leaves_at(u0: float, du: float, cell: int, level: int) -> float:
    """The t at which u0 + t du leaves the block of 2^level columns or rows that holds `cell`."""
    return ((((cell >> level) + (du > 0.0)) << level) - u0) / du if du else np.inf


@inner
def horizon(
    relief: Relief, line: tuple[float, float, float, float], eye: float, rise: float, fall: float
) -> tuple[float, float]:
    """About how far the end of a sight line must be raised to clear the surface, and at which t.

    It is 0 if, and only if, the line is clear. `line` is (u, v, du, dv), and the line's elevation
    is eye + t rise + t² fall. Whole blocks are skipped where it passes over their tops.
    """
    u0, v0, du, dv = line
    t, level, lift, place = 0.0, 0, 0.0, 0.0
    while t < 1.0:
        u, v = u0 + t * du, v0 + t * dv
        i, j = cell_ahead(v, dv), cell_ahead(u, du)
        end = min(leaves_at(u0, du, j, level), leaves_at(v0, dv, i, level), 1.0)
        span, here = end - t, eye + t * (rise + lift + t * fall)
        climb = rise + lift + 2.0 * t * fall
        block = relief.levels[level, 0] + (i >> level) * relief.levels[level, 1] + (j >> level)
        if relief.tops[block] <= here + min(climb * span, 0.0):
            t, level = end, min(level + 1, len(relief.levels) - 1)
        elif level:
            level -= 1
        else:
            z, zu, zv, twist = patch(relief, i, j, u, v)
            slope, bend = zu * du + zv * dv - climb, twist * du * dv - fall
            top = -0.5 * slope / bend if 0.0 < slope < -2.0 * bend * span else span
            over = z - here + top * (slope + top * bend)
            if not t and z - here > _GRAZE:  # the eye is under the surface
                return np.inf, 0.0
            if over > _GRAZE:
                lift, place = lift + over / (t + top), t + top
            t = end
    return lift, place
