"""A problem as the cost raster that grid tools take."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from rasterio import Affine, features
from scipy.ndimage import distance_transform_edt

from ..cache import cached
from ..independent.problem import Array, Problem
from ..independent.scorer import Scorer


class Raster:
    """`cells` a side, indexed by x then y. The outer centres lie on the area's bounding box.

    A cell is shut if an obstacle holds its centre, or, if `cautious`, touches it at all.
    """

    def __init__(self, problem: Problem, cells: int, cautious: bool = False) -> None:
        self.problem, self.cells = problem, cells
        low, high = np.reshape(problem.area.bounds, (2, 2))
        self.origin, self.step = low, (high - low) / (cells - 1)
        x, y = np.meshgrid(*np.linspace(low, high, cells).T, indexing="ij")
        values = cached(
            f"{problem.name}-{problem.fingerprint()}-intensity-{cells}",
            lambda: Scorer(problem).intensity(np.column_stack([x.ravel(), y.ravel()])),
        ).reshape(cells, cells)
        # Near 1 and never 0, as the tools need. The scale does not change their paths.
        values = values / (np.median(values[values > 0]) if values.any() else 1)
        self.cost = np.where(values > 0, values.clip(1e-9, 1e9), 1e-5)
        shapely.prepare(problem.area)
        self.shut = ~shapely.intersects_xy(problem.area, x, y)
        corner = low - self.step / 2
        transform = Affine(self.step[0], 0, corner[0], 0, self.step[1], corner[1])
        for shape, touched in ((problem.solid, cautious), (problem.fences, True)):
            if not shape.is_empty:
                burnt = features.rasterize(
                    [shape], x.shape, transform=transform, all_touched=touched
                )
                self.shut |= burnt.T > 0

    @cached_property
    def nearest_open(self) -> Array:
        """For each cell, the indices of the nearest open one."""
        return distance_transform_edt(self.shut, return_distances=False, return_indices=True)

    def cells_of(self, end: shapely.Geometry) -> Array:
        """The open cells nearest to an end, as rows of indices."""
        if not isinstance(end, shapely.Point):
            end = end.intersection(self.problem.ground.buffer(1e-6))
        xy = shapely.get_coordinates(shapely.segmentize(end, self.step.min() / 2))
        i, j = np.rint((xy - self.origin) / self.step).astype(int).clip(0, self.cells - 1).T
        return np.unique(self.nearest_open[:, i, j].T, axis=0)

    def path(self, cells: Array) -> Array:
        """A chain of cells from start to goal in metres, joined to the true ends."""
        xy = self.origin + np.asarray(cells) * self.step
        links = shapely.shortest_line(
            [self.problem.start, self.problem.goal], shapely.points(xy[[0, -1]])
        )
        first, last = shapely.get_coordinates(links)[::2]
        # Spare the tool the jog from each end to the centre of its cell.
        clear = (
            np.minimum(np.hypot(*(xy - first).T), np.hypot(*(xy - last).T)) > 2 * self.step.max()
        )
        return np.vstack([first, xy[clear], last])
