"""What follows from a camera's data sheet, and the mountings that look like mistakes."""

from collections.abc import Mapping

import numpy as np
import shapely

from ..errors import InputError
from ..gis.layer import Layer
from ..options.inputs import OCCLUSION
from ..options.sensors import PARAMETERS
from ..sensing.optics import angle_of_view, density_at_one_metre, detection_range
from ..sensing.response import tabulate
from ..sensing.sensors import CAMERA, Sensors
from ..sensing.sight import MOUNT_DEPTH, Solids, eyes_of
from ..util.arrays import Flags, Floats, Geometries
from ..util.messages import alert, listing, warn
from .names import names_of

_RAYS = np.linspace(-0.5, 0.5, 41)
_MOSTLY = 0.6  # of its view: a camera that looks along its wall loses half


def lens_angles(layer: Layer, table: Mapping[str, Floats], stated: Mapping[str, Flags]) -> Floats:
    """Each sensor's fov. A camera's own comes first, then its own lens, then the defaults."""
    fov, focal, width = (table[name] for name in ("fov", "focal_length", "sensor_width"))
    by_lens = ~np.isnan(focal) & (np.isnan(fov) | (stated["focal_length"] & ~stated["fov"]))
    if (unknown := by_lens & np.isnan(width)).any():
        raise InputError(
            f"{layer.subject(unknown)}: a focal_length needs a sensor_width. Fill in an attribute "
            f"named sensor_width, or give {PARAMETERS['sensor_width'].set_to()}."
        )
    return np.where(by_lens, angle_of_view(focal, width), fov)


def pictures(layer: Layer, is_camera: Flags, table: Mapping[str, Floats]) -> dict[str, Floats]:
    """The columns lambda, mu and radius, with those of the cameras filled in."""
    if (unknown := is_camera & np.isnan(table["fov"])).any():
        raise InputError(
            f"{layer.subject(unknown)}: a camera needs a fov, or a focal_length and a "
            f"sensor_width. Fill in those attributes, or give {PARAMETERS['fov'].set_to()}."
        )
    density, radius = density_at_one_metre(table["pixels"], table["fov"]), table["radius"]
    return {
        "lambda": np.where(is_camera, density, table["lambda"]),
        "mu": np.where(is_camera, 1.0, table["mu"]),
        "radius": np.where(is_camera & np.isnan(radius), detection_range(density), radius),
    }


def warn_of_seeing_through(layer: Layer, sensors: Sensors, obstacles: Geometries) -> None:
    """For a site on which nothing blocks sight."""
    if (sensors.model == CAMERA).any() and shapely.area(obstacles).any():
        warn(
            f"{layer.subject()}: the cameras are taken to see through buildings. If they do not, "
            f"give {OCCLUSION.set_to(True)}."
        )


def warn_of_aims(layer: Layer, sensors: Sensors, opaque: Geometries, heights: Floats) -> None:
    """Tell of sensors that stand on a wall and look into it."""
    aimed = np.flatnonzero(sensors.fov < 360)
    near = shapely.STRtree(opaque).query(layer.geometry[aimed], "dwithin", MOUNT_DEPTH / 2)
    walls = np.unique(near[1][shapely.area(opaque[near[1]]) > 0])
    if not len(walls):
        return
    rows = aimed[np.unique(near[0])]
    mounted, solids = sensors[rows], Solids(opaque[walls], heights[walls])
    eyes, tree = eyes_of(tabulate(mounted), solids, mounted.height), shapely.STRtree(solids.shapes)
    turn = np.radians(mounted.azimuth[:, None] + mounted.fov[:, None] * _RAYS)
    ways = np.stack([np.sin(turn), np.cos(turn)], axis=-1).reshape(-1, 2)
    origins, owner = eyes.repeat(len(_RAYS), axis=0), np.arange(len(ways)) // len(_RAYS)
    rays = shapely.linestrings(np.stack([origins + 1e-3 * ways, origins + 2 * ways], axis=1))
    ray, solid = tree.query(rays, "intersects")
    tall = solids.heights[solid] >= mounted.height[owner[ray]]
    blocked = np.isin(np.arange(len(rays)), ray[tall]).reshape(len(rows), -1)
    eye, roof = tree.query(shapely.points(eyes), "within")
    on_roof = np.isin(np.arange(len(rows)), eye[solids.heights[roof] >= mounted.height[eye]])
    if (blind := (blocked.mean(axis=1) > _MOSTLY) & ~on_roof).any():
        names = listing([f"“{name}”" for name in names_of(layer[rows[blind]], "Sensor")])
        alert(
            f"{layer.subject(rows[blind])} ({names}): aimed into its own wall, so it sees little "
            "or nothing. Check its direction, which is in degrees clockwise from north."
        )
