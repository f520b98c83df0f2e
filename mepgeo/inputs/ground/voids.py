"""Cells of a raster of heights whose number cannot be a height, though no nodata value says so."""

import numpy as np

from ...util.arrays import Flags, Floats

_CODES = (-999999, -99999, -32768, -32767, -9999, -8888, -999, -99, -1)
_CODES_ABOVE = (999, 8888, 9999, 32767, 65535, 99999)
_CANOPY_CODES = (101, 102, 103, 250, 251, 252, 253, 254, 255)  # water, snow and the like
_STEP = 20.0  # metres between two cells, from which a code is no part of the ground round it
_CLIFF = 100.0  # metres: no pit is so deep all round, with a floor that is dead level
_TALLEST_TREE, _WIDEST_TOWER = 100.0, 10_000.0  # metres, and square metres of its roof
_COARSE = 10.0  # metres a cell: such a raster maps forests, and not single towers
_BLENDED = 3  # cells into which resampling spreads a code


def undeclared_voids(
    values: Floats, metres: float, cell: float, is_ground: bool, has_nodata: bool = False
) -> Flags:
    """A usual code that does not join the ground, or one number that lies in a sheer pit.

    `metres` is a unit of the values, and `cell` is in metres. A raster that `has_nodata` is
    believed wherever its number could be true.
    """
    void, step = np.zeros(values.shape, bool), max(_STEP, 2 * cell) / abs(metres)
    is_code = np.isin(values, (*_CODES, *_CODES_ABOVE))
    for code in np.unique(values[is_code]):
        own, others = values == code, values[np.isfinite(values) & ~is_code]
        rim = values[_beside(own) & np.isfinite(values)]
        is_apart = np.median(np.abs(rim - code)) > step if len(rim) else abs(code) > 9000
        # A few cells of a contour may well lie on a cliff.
        is_beyond = (others > code).all() or (others < code).all()
        could_be_true = has_nodata and -1 <= code * metres < 5000
        if is_apart and (is_beyond or own.sum() > 8) and not could_be_true:
            void |= own
    known = np.isfinite(values) & ~void
    if is_ground and known.any():
        lowest = (np.min if metres > 0 else np.max)(values[known])
        if lowest * metres < 0 or not has_nodata:
            void |= (values == lowest) & _is_pit(values, lowest, known, abs(metres), cell)
    return _with_blended(void, values, step)


def _is_pit(values: Floats, level: float, known: Flags, metres: float, cell: float) -> bool:
    """A plain beside a made wall is none: it is most of the site, and the wall's top is level."""
    floor = values == level
    if not len(rim := values[_beside(floor) & known]):
        return False
    cliff = max(_CLIFF, 3 * cell)
    if level == 0:  # a usual code, but the sea is at 0 too, and that runs to an edge
        cliff = _CLIFF / 2 if floor[1:-1, 1:-1].sum() == floor.sum() else _CLIFF
    is_sheer = np.abs(rim - level).min() * metres > cliff
    return bool(is_sheer and (np.ptp(rim) or floor.sum() < 0.6 * known.sum()))


def canopy_codes(heights: Floats, cell: float) -> Flags:
    """Heights that are no tree's, and are a usual code or cover more than any tower does.

    A city of towers has many such heights.
    """
    tall, counts = np.unique(heights[heights > _TALLEST_TREE], return_counts=True)
    is_usual = np.isin(tall, _CANOPY_CODES)
    is_usual &= (
        (cell >= _COARSE) | (tall > 252) | (counts[is_usual].sum() * cell**2 > _WIDEST_TOWER / 4)
    )
    is_vast = (counts * cell**2 > _WIDEST_TOWER) & (counts > 3)
    codes = tall[is_usual | is_vast] if (tall % 1 == 0).sum() <= 4 else tall[:0]
    return _with_blended(np.isin(heights, codes), heights, 0.0)


def _with_blended(void: Flags, values: Floats, step: float) -> Flags:
    """With the cells near it that are more than `step` beyond all the others."""
    near = void.copy()
    for _ in range(_BLENDED if void.any() else 0):
        near |= _beside(near)
    if not void.any() or not len(rest := values[np.isfinite(values) & ~near]):
        return void
    return void | near & ((values < rest.min() - step) | (values > rest.max() + step))


def _beside(cells: Flags) -> Flags:
    """The other cells that share a side with one of these."""
    wide = np.pad(cells, 1)
    return (wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]) & ~cells
