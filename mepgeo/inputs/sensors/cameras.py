"""What follows from a camera's data sheet, and the mountings that look like mistakes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...gis.layer import FieldMap, Layer
from ...gis.text.data_sheets import picture_shape
from ...gis.text.values import tidy
from ...options.detection import LIGHTS, NIGHT, VISIBILITY
from ...options.inputs import OCCLUSION
from ...options.sensors import PARAMETERS, USUAL_SHAPE, WIDEST_FRUSTUM
from ...sensing.optics import angle_of_view, density_at_one_metre, vertical_angle
from ...sensing.planar.sight import MOUNT_DEPTH, Solids, eyes_of
from ...sensing.response import tabulate
from ...sensing.sensors import CAMERA, Sensors
from ...util.arrays import Flags, Floats, Geometries
from ...util.messages import alert, listing, warn
from ..attributes import attributes
from ..names import names_of

_RAYS = np.linspace(-0.5, 0.5, 41)
_MOSTLY = 0.6  # of its view: a camera that looks along its wall loses half


def picture_shapes(layer: Layer, defaults: Mapping[str, Any], field_map: FieldMap) -> Floats:
    """Each picture's height over its width, where its `pixels` state both; else NaN."""
    cells = layer.table[attributes(layer, "pixels", field_map)].to_numpy(object)
    own = (next(filter(tidy, row), defaults.get("pixels")) for row in cells)
    return np.array(list(map(picture_shape, own)), float)


def lenses(
    layer: Layer, table: Mapping[str, Floats], stated: Mapping[str, Flags], shape: Floats
) -> dict[str, Floats]:
    """Each sensor's fov, and its picture and chip as they are mounted, with the column `shape`.

    A camera's own fov comes first, then its own lens, then the defaults. A lens that does not
    count is NaN.
    """
    fov, focal, width = (table[name] for name in ("fov", "focal_length", "sensor_width"))
    by_lens = ~np.isnan(focal) & (np.isnan(fov) | (stated["focal_length"] & ~stated["fov"]))
    if (unknown := by_lens & np.isnan(width)).any():
        raise InputError(
            f"{layer.subject(unknown)}: a focal_length needs a sensor_width. Fill in an attribute "
            f"named sensor_width, or give {PARAMETERS['sensor_width'].set_to()}."
        )
    # A data sheet's 1920x1080, for a view that is taller than wide, is a camera on its side.
    turned = (shape < 1) & (fov < table["vfov"]) & (table["vfov"] < 180) & ~by_lens
    pixels = np.where(turned, np.round(table["pixels"] * shape), table["pixels"])
    shape = np.where(turned, 1 / shape, np.where(np.isnan(shape), USUAL_SHAPE, shape))
    width = width / np.maximum(shape, 1)
    counts = ~np.isnan(focal + width) & (stated["focal_length"] | ~stated["fov"])
    return {
        "fov": np.where(by_lens, angle_of_view(focal, width), fov),
        "pixels": pixels,
        "focal_length": np.where(counts, focal, np.nan),
        "sensor_width": np.where(counts, width, np.nan),
        "shape": shape,
    }


def pictures(layer: Layer, is_camera: Flags, table: Mapping[str, Floats]) -> dict[str, Floats]:
    """The columns lambda, mu and radius, with those of the cameras filled in."""
    if (unknown := is_camera & np.isnan(table["fov"])).any():
        raise InputError(
            f"{layer.subject(unknown)}: a camera needs a fov, or a focal_length and a "
            f"sensor_width. Fill in those attributes, or give {PARAMETERS['fov'].set_to()}."
        )
    optics = (table[name] for name in ("pixels", "fov", "focal_length", "sensor_width"))
    density, radius = density_at_one_metre(*optics), table["radius"]
    least = np.nan_to_num(table["min_density"], nan=PARAMETERS["min_density"].unset)
    return {
        "lambda": np.where(is_camera, density, table["lambda"]),
        "mu": np.where(is_camera, 1.0, table["mu"]),
        "radius": np.where(is_camera & np.isnan(radius), density / least, radius),
    }


def vertical_angles(is_camera: Flags, table: Mapping[str, Floats]) -> tuple[Floats, Flags]:
    """Each sensor's vfov where heights count, and whether it sees a frustum.

    A fisheye that has a tilt spreads its picture's height by angle too.
    """
    fov, shape, vfov = table["fov"], table["shape"], table["vfov"]
    is_flat = is_camera & (fov <= WIDEST_FRUSTUM)
    is_fisheye = is_camera & ~is_flat & ~np.isnan(table["tilt"])
    usual = np.where(is_fisheye, np.minimum(fov * shape, 180), np.nan)
    vfov = np.where(np.isnan(vfov), np.where(is_flat, vertical_angle(fov, shape), usual), vfov)
    return vfov, is_flat & (vfov < 180)


def warn_of_seeing_through(layer: Layer, sensors: Sensors, obstacles: Geometries) -> None:
    """For a site on which the user has said that nothing blocks sight."""
    if (sensors.model == CAMERA).any() and shapely.area(obstacles).any():
        warn(
            f"{layer.subject()}: the cameras are taken to see through buildings. If they do not, "
            f"give {OCCLUSION.set_to(True)}."
        )


def warn_of_conditions(
    layer: Layer, sensors: Sensors, options: Mapping[str, Any], has_lights: bool
) -> None:
    is_camera = sensors.model == CAMERA
    for option in (NIGHT, VISIBILITY):
        if options[option.name] and not is_camera.any():
            warn(f"{option} had no effect, as no sensor is a camera.")
    if (
        options[NIGHT.name]
        and not has_lights
        and (blind := is_camera & (sensors.night_radius == 0)).any()
    ):
        warn(
            f"{layer.subject(None if blind.all() else blind)}: no night_radius and no light, so it "
            f"sees nothing by night. Fill in that attribute, or give {LIGHTS.set_to()}."
        )


def warn_of_aims(layer: Layer, sensors: Sensors, opaque: Geometries, heights: Floats) -> None:
    """Tell of sensors that stand on a wall and look into it."""
    aimed = np.flatnonzero(sensors.fov < 360)
    near = shapely.STRtree(opaque).query(layer.geometry[aimed], "dwithin", MOUNT_DEPTH / 2)
    walls = np.unique(near[1][shapely.area(opaque[near[1]]) > 0])
    if not len(walls):
        return
    rows = aimed[np.unique(near[0])]
    mounted = sensors[rows]
    solids = Solids(opaque[walls], heights[walls], np.zeros(len(walls), bool), mounted.xy)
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
