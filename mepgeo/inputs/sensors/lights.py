"""The ground that is lit by night: polygons as they are drawn, and what lamps reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ...errors import InputError
from ...gis import shapes
from ...gis.crs.frame import Frame
from ...gis.layer import Layer
from ...model.motion import Motion
from ...model.scene import Scene
from ...sensing.heights import Landform
from ...sensing.sensors import BOOLEAN, Sensors
from ...util.arrays import Geometries
from ...util.geometry import polygons_of
from ..attributes import attributes, filled_rows
from .table import sensors_of

_OF_LAMPS = ("radius", "azimuth", "fov")


@dataclass(frozen=True, eq=False)
class Lights:
    polygons: Geometries = field(default_factory=lambda: np.empty(0, object))
    lamps: Sensors = field(default_factory=lambda: Sensors.of([], BOOLEAN))

    @classmethod
    def of(cls, layers: Sequence[Layer], frame: Frame, target_height: float | None) -> Lights:
        """From local layers. Where heights count, a lamp with none is as high as the target."""
        found = cls()
        for layer in map(shapes.exploded, layers):
            dimension = shapely.get_dimensions(layer.geometry)
            if (lines := dimension == 1).any():
                raise InputError(
                    f"{layer.subject(lines)}: a line lights nothing. Draw the lit ground as a "
                    "polygon, or each lamp as a point with a radius."
                )
            lamps = found.lamps
            if (dimension == 0).any():
                lamps += _lamps_of(layer[dimension == 0], frame, target_height)
            found = cls(np.append(found.polygons, layer.geometry[dimension == 2]), lamps)
        return found

    def __bool__(self) -> bool:
        return bool(len(self.polygons) or len(self.lamps))

    def ground(self, scene: Scene) -> shapely.Geometry:
        """All that they light, among a scene's obstacles and on its terrain."""
        lamps, reached = self.lamps, self.polygons[:0]
        if len(lamps):
            around = shapely.buffer(shapely.points(lamps.xy), 1.1 * lamps.radius, quad_segs=4)
            extent = shapely.GeometryCollection(list(around)).envelope
            slant = np.hypot(lamps.radius, lamps.height - (scene.target_height or 0))
            # They are sensors that see a point at the target's height.
            lighting = Scene(
                lamps.changed(radius=slant),
                extent,
                scene.obstacles,
                scene.opaque,
                motion=Motion(),
                fences=scene.fences,
                target_height=scene.target_height,
                obstacle_heights=scene.obstacle_heights,
            )
            reached = lighting.coverage()
            if not scene.landform.is_level:  # these views are only sampled, so walls are left out
                landform = Landform(scene.landform.ground, scene.landform.surface)
                bare = Scene(
                    lamps.changed(radius=2 * slant),
                    extent,
                    target_height=scene.target_height,
                    landform=landform,
                )
                reached = shapely.intersection(reached, shapely.simplify(bare.coverage(), 0.01))
        return polygons_of(shapely.union_all(np.append(self.polygons, reached)))


def _lamps_of(layer: Layer, frame: Frame, target_height: float | None) -> Sensors:
    def check_radius(has_one: np.ndarray) -> None:
        if not has_one.all():
            raise InputError(
                f"{layer.subject(~has_one)}: a lamp needs a radius. Fill in an attribute of that "
                "name, with the metres within which it gives a camera enough light."
            )

    check_radius(filled_rows(layer, attributes(layer, "radius", {})))
    names = _OF_LAMPS + ("height",) * (target_height is not None)
    kept = [column for name in names for column in attributes(layer, name, {})]
    defaults = {"model": "boolean"} | ({} if target_height is None else {"height": target_height})
    own = replace(layer, table=layer.table[kept])
    lamps, owner = sensors_of(own, frame, defaults, {}, target_height is not None)
    check_radius(np.bincount(owner, np.isinf(lamps.radius)) == 0)
    return lamps
