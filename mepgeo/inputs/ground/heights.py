"""The heights of obstacles, and the heights that look like mistakes."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from ...gis.layer import FieldMap, Layer
from ...gis.text import values
from ...model.scene import Scene
from ...options.inputs import OCCLUSION
from ...options.sensors import PARAMETERS
from ...options.target import MAX_SLOPE, TARGET_HEIGHT, USUAL_HEIGHT
from ...options.terrain import DEM
from ...sensing.planar.sight import MOUNT_DEPTH
from ...solver.grid.chains import MOST_BESIDE_STEEP, beside_steep
from ...util.arrays import Flags, Floats
from ...util.messages import warn
from ..attributes import columns_in_each, first_filled
from ..unused import alert_of_lookalikes, warn_of_unused

_TALLEST = 150.0  # metres: with no DEM to hold it against, a greater height may be an elevation
_NO_DATA = (999, 9999, 32767, 65535, 99999)
_ABOVE = "Give the height above the ground, not above the sea."


def to_count_heights() -> str:
    return f"give {TARGET_HEIGHT.set_to(USUAL_HEIGHT)} or {DEM.set_to()}"


def obstacle_heights(
    layers: Sequence[Layer], field_map: FieldMap, heights_count: bool, occlusion: bool
) -> Floats:
    """The metres of each obstacle, layer after layer. One with no height is endlessly tall."""
    name = "obstacle_height" if "obstacle_height" in field_map else "height"
    own = {name: field_map[name]} if name != "height" else {}
    found = [np.empty(0)]
    if heights_count and occlusion:
        alert_of_lookalikes(layers, "obstacle_height", field_map)
    for layer, columns in zip(layers, columns_in_each(layers, name, "m", own), strict=True):
        if not own:  # what is mapped for the sensors' height serves too
            columns = [*filter(None, map(layer.column, field_map.get(name, ()))), *columns]
        if not (heights_count and occlusion):
            wanted = [f"give {OCCLUSION.set_to(True)}"] if not occlusion else []
            wanted += [] if heights_count else [to_count_heights()]
            remedy = f"To let sensors see over low obstacles, {', and '.join(wanted)}."
            warn_of_unused(layer, columns, remedy)
        found.append(first_filled(layer, columns if heights_count and occlusion else [], _metres))
    return np.nan_to_num(np.concatenate(found), nan=np.inf, posinf=np.inf)


def warn_of_endless(layers: Sequence[Layer], heights: Floats) -> None:
    """For flight. `heights` are those of the layers, end to end."""
    for layer in layers:
        own, heights = heights[: len(layer)], heights[len(layer) :]
        if (endless := np.isinf(own)).any():
            warn(
                f"{layer.subject(endless)}: no height, so the target cannot fly over it. If it "
                "can, give an attribute named height, in metres."
            )


def _metres(layer: Layer, column: str) -> Floats:
    metres, empty = values.numbers(layer, column, "m"), "empty for one that hides everything"
    if (unknown := (metres < 0) | np.isin(metres, _NO_DATA)).any():
        warn(
            f"{layer.subject(unknown)}: {column} is {metres[unknown][0]:g}, which is no height. "
            "It is taken as unknown, so the obstacle hides everything."
        )
        metres = np.where(unknown, np.nan, metres)
    if (metres == 0).any():
        warn(
            f"{layer.subject(metres == 0)}: {column} is 0, so it hides nothing. If the height is "
            f"not known, leave it {empty}."
        )
    return metres


def _like_elevations(heights: Floats, ground: Floats | None) -> Flags:
    """One alone is suspect on high ground, and a majority on any ground that is not near 0."""
    given = np.isfinite(heights)
    near = given & (heights > _TALLEST)
    if ground is not None:
        near = (ground > 15) & (heights >= ground - 2) & (heights <= ground + _TALLEST)
    alone = ground > 100 if ground is not None else heights > 6 * _TALLEST
    return near & (alone | (near.sum() > 0.8 * given.sum()))


def review_heights(
    scene: Scene,
    sensors: Layer,
    tilts: Floats,
    obstacles: Sequence[Layer],
    warn_once: Callable[[str, str], None],
) -> None:
    """Warn of heights that look like elevations, of blind sensors, and of too rough a DEM.

    `tilts` are as they were given. `obstacles` are the layers of the scene's obstacles, and then
    those of its fences.
    """
    landform, table, target = scene.landform, scene.sensors, scene.heights.target

    def say(kind: str, layer: Layer, rows: Flags, words: str) -> None:
        if rows.any():
            warn_once(f"{kind} {layer.name}", f"{layer.subject(rows)}: {words}")

    solid = np.full(len(scene.obstacles), np.inf)
    solid = solid if scene.obstacle_heights is None else scene.obstacle_heights
    tops = np.split(np.append(solid, scene.fences.heights), np.cumsum(list(map(len, obstacles))))
    for layer, heights in zip([sensors, *obstacles], [table.height, *tops], strict=False):
        if np.isfinite(heights).any():
            xy = shapely.get_coordinates(shapely.centroid(layer.geometry))
            ground = landform.ground.at(xy) if landform.ground else None
            if (odd := _like_elevations(heights, ground)).any():
                there = (
                    "" if ground is None else f" The ground there is at {ground[odd][0]:,.0f} m."
                )
                words = (
                    f"a height of {heights[odd][0]:g} m looks like an elevation.{there} {_ABOVE}"
                )
                say(layer.role, layer, odd, words)
    middle = landform.ground_at(table.xy[:1]) if landform.ground else None
    if len(table) and target > 60 and _like_elevations(np.array([target]), middle).all():
        warn_once(
            "target", f"{TARGET_HEIGHT} is {target:g} m, which looks like an elevation. {_ABOVE}"
        )

    if landform.ground and scene.slopes.steepest < np.inf:
        cells = beside_steep(scene.slopes, landform.ground, shapely.bounds(scene.area))
        if len(cells) > MOST_BESIDE_STEEP:
            warn_once(
                "passes",
                f"{MAX_SLOPE} leaves {len(cells):,} cells of the DEM beside steep ground, too many "
                "to look between them all. A narrow pass may be missed. Give a smaller area, or "
                "a DEM with larger cells.",
            )

    upward = (table.vfov < 360) & (tilts < 0) & (table.height > target)
    upward &= upward.sum() > (table.vfov < 360).sum() / 2
    say(
        "tilt", sensors, upward, "the tilt is under 0, so it looks up. Tilt is degrees below level."
    )
    apart = np.maximum(table.height - target, scene.feet - table.height)
    short = (table.radius <= apart) & (not landform.has_slopes)
    radius = PARAMETERS["radius"].name
    say(radius, sensors, short, f"it is higher than its {radius} reaches, so it sees no target.")
    blind = (
        "so it sees nothing outside. Raise its height, which counts from the ground, or move it."
    )
    shapes, heights = scene.blocking_sight, scene.heights.obstacles
    sensor, shape = shapely.STRtree(shapes).query(sensors.geometry, "within")
    indoors = np.isfinite(heights[shape]) & (heights[shape] > table.height[sensor])
    indoors &= (
        shapely.distance(sensors.geometry[sensor], shapely.boundary(shapes[shape])) > MOUNT_DEPTH
    )
    indoors &= shapely.area(shapes[shape]) > 0
    indoors = np.isin(np.arange(len(table)), sensor[indoors])
    say("indoors", sensors, indoors, f"inside an obstacle and under its roof, {blind}")
    if landform.surface:
        buried = landform.surface.at(table.xy) > landform.ground_at(table.xy) + table.height
        say("buried", sensors, buried, f"under the surface of the buildings and trees, {blind}")
