"""Where new sensors may go, and tables of the ones being considered."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ...model.scene import Scene
from ...sensing.cycles import evenly_averaged
from ...sensing.planar.sight import Solids, add_sight
from ...sensing.response import END_WEDGE, EYE_X, RADIUS, X, Y, tabulate
from ...sensing.sensors import Sensors
from ...sensing.terrain.sightlines import new_hints
from ...solver.domain.free_space import free_space
from ...util.arrays import Floats, Geometries
from ...util.geometry import lattice, lines_around, outline_of, segments_of, simple_parts
from .gains import InHeights

_BUILT = 0.9  # the share of a candidate polygon that obstacles fill, if it is a building
_CHORDS = 32  # to a right angle of the stand-off's rim


@dataclass(frozen=True, eq=False)
class Candidates:
    """The points, lines and polygons on which a new sensor may stand."""

    parts: Geometries

    @classmethod
    def open_ground(cls, scene: Scene, within: shapely.Geometry | None = None) -> Candidates:
        """The area less the obstacles, and a little off both, so that no side is in doubt."""
        margin = min(0.05, free_space(scene).size / 2000)
        area = scene.area if within is None else scene.area & within
        blocked = shapely.disjoint_subset_union_all(
            shapely.buffer(scene.obstacles, margin, quad_segs=2)
        )
        return cls(simple_parts(area.buffer(-margin, quad_segs=2) - blocked))

    @classmethod
    def given(cls, scene: Scene, shapes: Geometries) -> Candidates:
        """Points and lines as they are, the walls of a building, and a polygon's open ground."""
        solid, shapes = shapely.get_dimensions(shapes) == 2, shapes.copy()
        built = np.append(scene.obstacles, scene.fences.shapes)
        shape, building = shapely.STRtree(built).query(shapes[solid])
        covered = shapely.area(shapely.intersection(shapes[solid][shape], built[building]))
        walled = np.bincount(shape, covered, solid.sum()) > _BUILT * shapely.area(shapes[solid])
        if len(rows := np.flatnonzero(solid)[walled]):
            # A wall that two buildings share is indoors.
            walls = simple_parts(shapely.union_all(shapes[rows]).boundary)
            shapes = np.append(np.delete(shapes, rows), walls)
            solid = shapely.get_dimensions(shapes) == 2
        if not solid.any():
            return cls(shapes)
        return cls(
            np.append(
                shapes[~solid], cls.open_ground(scene, shapely.union_all(shapes[solid])).parts
            )
        )

    def clear_of(self, ends: shapely.Geometry, stand_off: float) -> Candidates:
        is_point = shapely.get_dimensions(self.parts) == 0
        points, rest = self.parts[is_point], self.parts[~is_point]
        points = points[~(shapely.distance(points, ends) < stand_off)]
        # GEOS makes a chord up to half as long again as asked for.
        rim = ends.buffer(stand_off / np.cos(1.5 * np.pi / (4 * _CHORDS)), quad_segs=_CHORDS)
        points = shapely.points(np.unique(shapely.get_coordinates(points), axis=0))
        return Candidates(np.append(points, simple_parts(shapely.difference(rest, rim))))

    def without(self, used: Floats) -> Candidates:
        """Those that are left once some points are used."""
        taken = shapely.intersects(self.parts, shapely.multipoints(used)) if len(used) else False
        return Candidates(self.parts[~(taken & (shapely.get_dimensions(self.parts) == 0))])

    @property
    def points(self) -> Floats:
        return shapely.get_coordinates(self.parts[shapely.get_dimensions(self.parts) == 0])

    @property
    def is_finite(self) -> bool:
        return not shapely.get_dimensions(self.parts).any()

    def spread(self, count: int) -> Floats:
        """About `count` places that are evenly spread, besides the single points."""
        dimension = shapely.get_dimensions(self.parts)
        lines, ground = lines_around(self.parts[dimension > 0]), self.parts[dimension == 2]
        places = [self.points]
        if len(lines):
            spacing = shapely.length(lines).sum() / (count / 3 if len(ground) else count)
            places.append(shapely.get_coordinates(shapely.segmentize(lines, spacing)))
            places[-1] = places[-1][:: len(places[-1]) // (2 * count) + 1]
        if len(ground):
            places.append(lattice(shapely.union_all(ground), 2 * count // 3))
        return np.unique(np.vstack(places), axis=0)

    def nearest(self, xy: Floats) -> Floats:
        """The nearest place among the candidates to each point."""
        dimension, points = shapely.get_dimensions(self.parts), shapely.points(xy)
        ground, lines = self.parts[dimension == 2], self.parts[dimension == 1]
        outside = np.ones(len(xy), bool)
        outside[shapely.STRtree(points).query(ground, "intersects")[1]] = False
        edges = np.vstack([outline_of(ground)[0], segments_of(lines)[0]]).reshape(-1, 2, 2)
        rims = np.append(self.parts[dimension == 0], shapely.linestrings(edges))
        rim = rims[shapely.STRtree(rims).nearest(points[outside])]
        moved = xy.copy()
        moved[outside] = shapely.get_coordinates(shapely.shortest_line(rim, points[outside]))[::2]
        return moved


class SensorType(NamedTuple):
    """The model of the new sensors."""

    sensor: Sensors  # one, anywhere
    aimed: bool  # the azimuth is ours to choose

    def at(self, xy: Floats, azimuth: Floats) -> Sensors:
        """Aims are whole degrees, which an installer can set and any attribute can hold."""
        sensors = self.sensor[np.zeros(len(xy), int)].changed(np.array(xy, float))
        return sensors.changed(azimuth=np.round(azimuth) % 360) if self.aimed else sensors

    def aimed_every_way(self, xy: Floats) -> Sensors:
        """A sensor at each place for each of the `bearings`."""
        return self.at(xy.repeat(len(self.bearings), axis=0), np.tile(self.bearings, len(xy)))

    @property
    def bearings(self) -> Floats:
        """The aims to try first: their sectors overlap by two thirds."""
        count = int(np.clip(3 * 360 / self.sensor.fov[0], 8, 36)) if self.aimed else 1
        return np.arange(count) * 360 / count


class Mounts(NamedTuple):
    """Possible sensors, as the kernels read them."""

    table: Floats
    wedges: Floats
    heights: InHeights | None  # with those, an alarm zone or lights, this tests sight

    @classmethod
    def of(cls, scene: Scene, sensors: Sensors) -> Mounts:
        scene = scene.with_sensors(sensors)
        body = scene.motion.body_radius
        steady = evenly_averaged(scene.conditions.applied(scene.sensors, body))
        table, wedges, heights = tabulate(steady, body), np.empty((0, 6)), None
        table[:, RADIUS] += body
        if scene.target_height is not None or scene.alarm_zone is not None or scene.conditions.lit:
            sight = scene.sightlines_of(steady)
            heights = InHeights(sight, new_hints(sight))
        elif len(rows := np.flatnonzero(steady.sees_through == 0)):
            # Sight is found once for each position, whichever way its sensors face.
            keys = table[rows][:, [X, Y, RADIUS]]
            _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            extent = shapely.envelope(shapely.multipoints(keys[:, :2]) | scene.area.envelope)
            frame, own = extent.buffer(extent.length / 8).envelope, table[rows[first]]
            solids = Solids.of(scene.blocking_sight, None, keys[first, :2], frame)
            wedges = add_sight(own, solids, frame, np.zeros(len(own)))
            table[rows, EYE_X : END_WEDGE + 1] = own[place.ravel(), EYE_X : END_WEDGE + 1]
        return cls(np.column_stack([table, np.full(len(table), body)]), wedges, heights)
