"""Where new sensors may stand, from the user's candidates and stand-off."""

import numpy as np
import shapely

from ...analysis.perimeter import perimeter_of
from ...analysis.placing.mounts import Candidates, SensorType
from ...errors import InputError
from ...gis import shapes
from ...gis.crs import extents
from ...gis.layer import Layer
from ...options.inputs import ADD, SENSOR_COUNT, STAND_OFF
from ...options.option import Option
from ...options.wording import wording
from ...sensing.planar.sight import MOUNT_DEPTH
from ...util.arrays import Geometries
from ...util.geometry import lines_around, simple_parts
from ...util.messages import distance, listing, plural, warn
from ..ground.height_rasters import HeightRaster
from ..problem import CheckedProblem

_USUAL_STAND_OFF = (0.1, 0.25)  # the default's least and most, as shares of the ends' distance


_BEYOND_INPUTS = 0.05  # without an area: the share of the inputs' size by which sensors may stray


def count_option() -> Option:
    """The option that says how many sensors to add, in the command that is running."""
    return ADD if wording().sensors == "proposed" else SENSOR_COUNT


def checked_stand_off(problem: CheckedProblem, kind: SensorType, given: float | None) -> float:
    """The metres that new sensors keep from the ends."""
    if not (apart := shapely.distance(problem.starts, problem.goal).min()):
        raise InputError(
            "A start touches the goal, so no sensor can raise the minimal exposure above 0. "
            "Move or remove that start."
        )
    if given is not None:
        return STAND_OFF.check(given)
    radius = np.nan_to_num(kind.sensor.radius[0], posinf=0.0)
    return float(f"{np.clip(radius, *(apart * np.array(_USUAL_STAND_OFF))):.3g}")


def checked_candidates(
    problem: CheckedProblem, read: Layer | None, stand_off: float, stand_off_given: bool, count: int
) -> Candidates:
    """The places beyond the stand-off. `read` is a layer from `CheckedSite.read`."""
    site, starts = problem.site, [] if problem.from_outside else problem.starts
    ends = shapely.geometrycollections([*starts, problem.goal])
    within = None
    if site.area is None:  # a sensor further out would only push the default area's edge out
        bounds = site.bounds([ends])
        within = shapely.box(*bounds).buffer(_BEYOND_INPUTS * extents.width(bounds))
    if read is None:
        if problem.from_outside and (perimeter := perimeter_of(problem)) is not None:
            within = perimeter.inside
        candidates, subject = Candidates.open_ground(problem.scene, within), "The area"
    else:
        layer = shapes.exploded(site.local(read))
        candidates, subject = Candidates.given(problem.scene, layer.geometry), layer.subject()
        reach = extents.width(shapely.bounds(problem.scene.area))
        if not shapely.dwithin(problem.scene.area, layer.geometry, reach).any():
            raise InputError(f"{subject} lies far from the site. Check the layer and its CRS.")
        ends = ends if stand_off_given else _ends_kept_clear(problem, layer.geometry)
        close = shapely.distance(layer.geometry, ends) < stand_off
        close &= shapely.get_dimensions(layer.geometry) == 0
        if close.any() and not close.all():
            warn(
                f"{layer.subject(close)}: within the stand-off of {distance(stand_off)} from the "
                "start or the goal, so left out."
            )
        if site.terrain.dem is not None:
            _check_on_ground(site.terrain.dem, layer)
    candidates = candidates.clear_of(ends, stand_off)
    if candidates.is_finite and (places := len(candidates.parts)) < count:
        raise InputError(
            f"{subject} has {places or 'no'} usable {plural(places, 'place')} beyond the stand-off "
            f"of {distance(stand_off)} from the start and the goal, and the count is {count}. "
            f"Lower {STAND_OFF} or {count_option()}, or give more candidates."
        )
    return candidates


def _check_on_ground(dem: HeightRaster, layer: Layer) -> None:
    xy, row = shapely.get_coordinates(layer.geometry, return_index=True)
    posts = shapely.get_dimensions(layer.geometry)[row] < 2  # a polygon is cut to the area
    if len(off := row[posts & (dem.cells_off(xy) > 0.5)]):
        raise InputError(
            f"{layer.subject(np.unique(off))}: outside the {dem.layer.label}, so the ground under "
            "it is not known. Give a DEM that covers it, or leave that candidate out."
        )


def _ends_kept_clear(problem: CheckedProblem, candidates: Geometries) -> shapely.Geometry:
    """The ends, but for a fence or a building that is itself offered as a place for sensors."""
    ends = simple_parts(np.array([*problem.starts, problem.goal], dtype=object))
    outlines, kept = lines_around(ends), shapely.get_dimensions(ends) == 0
    for i in np.flatnonzero(~kept):
        near = lines_around(candidates[shapely.dwithin(outlines[i], candidates, MOUNT_DEPTH)])
        on_it = shapely.intersection(near, outlines[i].buffer(MOUNT_DEPTH))
        posts = (shapely.get_dimensions(near) == 0).any()
        shared = shapely.length(on_it).max(initial=0)  # a line that only crosses it shares little
        kept[i] = not posts and shared < min(5 * MOUNT_DEPTH, outlines[i].length / 2)
    return shapely.geometrycollections(ends[kept]) if kept.any() else shapely.GeometryCollection()


def warn_of_mounts(problem: CheckedProblem, points: Geometries) -> None:
    """Candidates may be roofs, or poles beyond the area, but a grid of them may be so by chance."""
    scene = problem.scene
    point, solid = shapely.STRtree(scene.obstacles).query(points, "within")
    deep = shapely.distance(points[point], shapely.boundary(scene.obstacles[solid])) > MOUNT_DEPTH
    deep &= shapely.get_dimensions(scene.obstacles[solid]) == 2
    outside = ~shapely.dwithin(scene.area, points, MOUNT_DEPTH) & (problem.site.area is not None)
    for rows, where in ((point[deep], "on a roof"), (np.flatnonzero(outside), "outside the area")):
        if len(steps := np.unique(rows) + 1):
            warn(
                f"Step {listing(steps.tolist())}: the new sensor is at a candidate {where}. If "
                "none can go there, remove that candidate."
            )
