"""Cells of a raster of heights whose number cannot be a height, though no nodata value says so."""

import numpy as np

from ..util.arrays import Flags, Floats

_CODES = (-999999, -99999, -32768, -32767, -9999, -8888, -999, -99, 999, 9999, 32767, 65535, 99999)
_CANOPY_CODES = (101, 102, 103, 250, 251, 252, 253, 254, 255)  # water, snow and the like
_STEP = 20.0  # metres between two cells, from which a code is no part of the ground round it
_CLIFF = 100.0  # metres: no pit is so deep all round, with a floor that is dead level
_TALLEST_TREE, _WIDEST_TOWER = 100.0, 10_000.0  # metres, and square metres of its roof


def undeclared_voids(values: Floats, metres: float, cell: float, is_ground: bool) -> Flags:
    """One number that lies in a sheer pit, or is a usual code and does not join the ground.

    `metres` is a unit of the values, and `cell` is in metres.
    """
    void, step = np.zeros(values.shape, bool), max(_STEP, 2 * cell) / abs(metres)
    is_code = np.isin(values, _CODES)
    for code in np.unique(values[is_code]):
        own, others = values == code, values[np.isfinite(values) & ~is_code]
        rim = values[_beside(own) & np.isfinite(values)]
        is_apart = np.median(np.abs(rim - code)) > step if len(rim) else abs(code) > 9000
        # A few cells of a contour may well lie on a cliff.
        if is_apart and (own.sum() > 8 or (others > code).all() or (others < code).all()):
            void |= own
    known = np.isfinite(values) & ~void
    if is_ground and known.any():
        lowest = (np.min if metres > 0 else np.max)(values[known])
        for level in {lowest, 0.0}:
            if _is_pit(values, known & (values == level), known, abs(metres), cell):
                void |= values == level
    if void.any():  # resampling blends a void with the cells round it
        near = _beside(void | _beside(void)) | _beside(void)
        if len(rest := values[np.isfinite(values) & ~void & ~near]):
            void |= near & ((values < rest.min() - step) | (values > rest.max() + step))
    return void


def _is_pit(values: Floats, floor: Flags, known: Flags, metres: float, cell: float) -> bool:
    """A plain beside a made wall is none: it is most of the site, and the wall's top is level."""
    if not floor.any() or not len(rim := values[_beside(floor) & known]):
        return False
    level, levels = values[floor][0], len(np.unique(rim))
    steps, is_small = np.abs(rim - level) * metres, floor.sum() < 0.6 * known.sum()
    if level == 0 and levels > 8 and is_small:  # the collar that reprojecting leaves
        return bool(np.median(steps) > min(max(_STEP, 2 * cell), _CLIFF))
    cliff = max(_CLIFF, 3 * cell) if level else _CLIFF
    return bool(steps.min() > cliff) and (levels > 1 or is_small)


def canopy_codes(heights: Floats, cell: float) -> list[float]:
    """Those heights that are no tree's, and are a usual code or cover more than any tower does.

    A city of towers has many such heights, and others that lead up to them.
    """
    tall, counts = np.unique(heights[heights > _TALLEST_TREE], return_counts=True)
    stands_apart = not ((heights > 0.7 * _TALLEST_TREE) & (heights <= _TALLEST_TREE)).any()
    is_code = np.isin(tall, _CANOPY_CODES) | (counts * cell**2 > _WIDEST_TOWER) & (counts > 3)
    return tall[is_code].tolist() if stands_apart and len(tall) <= 4 else []


def _beside(cells: Flags) -> Flags:
    """The other cells that share a side with one of these."""
    wide = np.pad(cells, 1)
    return (wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:]) & ~cells
