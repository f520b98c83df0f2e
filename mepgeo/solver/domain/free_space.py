"""The ground that a path may use."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
import shapely

from ...compiling.jit import collect
from ...errors import MepgeoError
from ...model.ground import skin_of
from ...model.scene import Scene
from ...util.arrays import Floats, Geometries
from ...util.geometry import as_lines, lines_around, polygons_of, simple_parts
from .walls import Walls, build_walls, find_gaps, touches_wall


def gap_tolerance(size: float, given: float | None) -> float:
    """The width under which gaps are closed: 2 cm, or less on a site under 40 m across."""
    return min(0.02, size / 2000) if given is None else given


class FreeSpace:
    """The area less the obstacles, their clearance, and any gap narrower than `gap`.

    Every obstacle wears a skin of a few micrometres. That gives a fence two sides, and
    joins obstacles that only touch. Around `exempt`, the clearance is not kept.

    Paths may cross `fences`. The mesh and the ends lie in `fenced`: the same, less their skins.
    """

    def __init__(
        self,
        area: shapely.Geometry,
        obstacles: Geometries,
        clearance: float,
        gap: float | None,
        exempt: shapely.Geometry | None = None,
        fences: Geometries | None = None,
        skin: float | None = None,
    ) -> None:
        west, south, east, north = area.bounds
        self.size: float = max(east - west, north - south)
        self.skin = skin or skin_of(self.size)
        self._nudge = float(np.clip(6e-11 * self.size, 2.5e-7, 2.5e-5))
        # An end that rounding has left this far inside a wall is on it.
        self.rounding = float(np.clip(1e-7 * self.size, 2e-6, 2e-4))
        self.gap = gap_tolerance(self.size, gap)
        parts = simple_parts(obstacles)
        parts = parts[shapely.dwithin(area.envelope, parts, clearance + self.gap + self.skin)]
        self._area, self._obstacles = area, parts
        solid = widened(parts, clearance + self.skin) if clearance > 0 else self._skinned(parts)
        if clearance > 0 and exempt is not None:
            kept_clear = shapely.difference(solid, exempt.buffer(1.05 * clearance))
            solid = np.concatenate([self._skinned(parts), kept_clear])
        self._become(area.difference(shapely.disjoint_subset_union_all(solid)))
        if not self.is_empty:
            # A clearance has closed the hairline gaps already, and may leave a narrow way open.
            self._remove(self.bars(max(self.gap - 2 * clearance, 2 * self.skin)))
        self.fenced = self
        if fences is not None and len(fences) and not self.is_empty:
            self.fenced = self._cut_by(lines_around(fences))

    def _cut_by(self, fences: Geometries) -> "FreeSpace":
        """A copy without the fences. A hairline gap beside one is closed in both."""
        cut = copy(self)
        cut.fenced = cut
        cut._remove(fences)
        bars = cut.bars(max(self.gap, 2 * self.skin))
        tree = shapely.STRtree(fences)
        beside, across = tree.query(bars, "dwithin", 6 * self.skin), tree.query(bars, "intersects")
        bars = bars[np.setdiff1d(beside[0], across[0])]
        cut._remove(bars)
        self._remove(bars)
        return cut

    def within(self, ground: shapely.Geometry) -> "FreeSpace":
        """A copy that has only `ground`, which is a part of this space."""
        part = copy(self)
        part.fenced = part
        part._become(ground)
        if self.fenced is not self:
            part.fenced = self.fenced.within(polygons_of(ground & self.fenced.polygon))
        return part

    def less(self, segments: Floats) -> shapely.Geometry:
        """The polygon, cut by some more lines."""
        cut = copy(self)
        cut._remove(as_lines(segments))
        return cut.polygon

    def bars(self, width: float) -> Geometries:
        """Lines across the gaps that are narrower than `width`."""
        gaps = np.unique(collect(find_gaps, 64, 4, self.walls, width), axis=0)
        return shapely.linestrings(gaps.reshape(-1, 2, 2))

    def _remove(self, lines: Geometries) -> None:
        if len(lines):
            skins = shapely.disjoint_subset_union_all(self._skinned(lines))
            self._become(self.polygon.difference(skins))

    def permits(self, line: shapely.Geometry) -> bool:
        """Whether a line is in the area and off the obstacles themselves, skin or no skin."""
        return self._area.covers(line) and not shapely.intersects(line, self._obstacles).any()

    def check_path(self, path: Floats) -> None:
        """Refuse a path that leaves the free space: no answer is better than such a one."""
        if touches_wall(self.walls, np.ascontiguousarray(path)):
            outside = shapely.linestrings(path[:, :2]).difference(
                self.polygon.buffer(self.skin / 2)
            )
            if not outside.is_empty:
                raise MepgeoError(
                    "The solver's path crosses an obstacle. This is a fault in mepgeo: please "
                    "report it with the site. Another accuracy may avoid it."
                )

    def _skinned(self, parts: Geometries) -> Geometries:
        return shapely.buffer(parts, self.skin, cap_style="square", join_style="mitre")

    def _become(self, polygon: shapely.Geometry) -> None:
        self.polygon, self.is_empty = polygon, polygon.is_empty
        for derived in ("walls", "core"):
            self.__dict__.pop(derived, None)

    @cached_property
    def walls(self) -> Walls:
        return build_walls(self.polygon, self._nudge)

    @cached_property
    def core(self) -> shapely.Geometry:
        """The free space less a nudge."""
        return self.polygon.buffer(-self.walls.nudge, join_style="mitre")


def widened(parts: Geometries, distance: float) -> Geometries:
    """Buffers whose chords, not only whose vertices, keep the distance."""
    vertices = shapely.get_num_coordinates(parts).sum()
    chords = 32 if vertices < 1000 else 16 if vertices < 10_000 else 6  # to a right angle
    # GEOS makes a chord up to half as long again as asked for.
    return shapely.buffer(parts, distance / np.cos(1.5 * np.pi / (4 * chords)), quad_segs=chords)


def free_space(scene: Scene, lifted: Sequence[shapely.Geometry] = ()) -> FreeSpace:
    """A scene's free space. The clearance is not kept around the `lifted` ends."""
    ground = (scene.area, scene.in_the_way, scene.kept_clear, scene.gap)
    if lifted:
        return FreeSpace(
            *ground, shapely.GeometryCollection(list(lifted)), scene.fences.lines, scene.skin
        )
    if scene.prepared.free_space is None:
        scene.prepared.free_space = FreeSpace(*ground, None, scene.fences.lines, scene.skin)
    return scene.prepared.free_space
