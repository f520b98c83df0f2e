"""What deserves a warning about a path that was found."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..analysis.perimeter import barriers_of, bridges
from ..gis import shapes
from ..gis.crs import extents
from ..gis.layer import Layer
from ..model.route import Route, track_of
from ..model.scene import Scene
from ..options.inputs import CLEARANCE, GAP_TOLERANCE
from ..sensing.planar.sight import MOUNT_DEPTH
from ..sensing.relief import Elevations
from ..util.arrays import Floats, Geometries, Ints
from ..util.geometry import lines_around, segments_of, subdivided
from ..util.messages import distance, warn
from .site import MARGIN, CheckedSite, feature_of

PERSON = 0.5  # metres across the shoulders


def review(site: CheckedSite, scene: Scene, paths: Layer, routes: Sequence[Route]) -> None:
    """Warn about the local paths of some routes, which are labelled as their starts are."""
    size = extents.width(shapely.bounds(scene.area))
    _warn_of_sensors(site, scene, paths, size)
    if site.area is None:
        within = ", within the DEM" if site.terrain.dem else ""
        edge = shapely.multilinestrings(shapely.get_exterior_ring(shapely.get_parts(scene.area)))
        if (
            touching := shapely.dwithin(paths.geometry, edge, 1e-4 * size + scene.kept_clear)
        ).any():
            warn(
                f"{paths.subject(touching)}: the path touches the edge of the default area, the "
                f"inputs' bounding box plus {MARGIN:.0%}{within}. More room may lower its "
                "exposure: give the area that can really be used."
            )
        sensors = site.sensor_layer
        if len(sensors) and extents.apart(sensors.geometry, paths.geometry):
            warn(f"{sensors.subject()} does not overlap the paths. {extents.CHECK_BOTH}")
    if scene.is_flown:  # what is near in plan may be far below
        if scene.landform.surface:
            _warn_of_flight_in_cover(scene, scene.landform.surface, paths, routes)
        return
    if scene.clearance:
        _warn_of_lost_clearance(scene, paths)
    if 2 * scene.clearance < PERSON and not scene.motion.body_radius:
        _warn_of_squeezes(site, scene, paths)
    if len(scene.fences):
        _warn_of_free_fences(site, scene, paths)
        _warn_of_loose_ends(site, scene, paths)
    if len(scene.fences.beams):
        tree = shapely.STRtree(scene.fences.beams)
        if len(
            path := tree.query(shapely.get_point(paths.geometry, 0), "dwithin", 2 * scene.skin)[0]
        ):
            warn(
                f"{paths.subject(path)}: the path begins on a detector, which then does not count."
            )
    if scene.landform.surface:
        _warn_of_cover(scene, scene.landform.surface, paths)


def _warn_of_flight_in_cover(
    scene: Scene, surface: Elevations, paths: Layer, routes: Sequence[Route]
) -> None:
    lines = [subdivided(track_of(each), surface.cell / 2) for each in routes]
    under = [surface.at(xyz[1:, :2]) > xyz[1:, 2] + 1e-3 for xyz in lines]
    steps = [np.linalg.norm(np.diff(xyz, axis=0), axis=1) for xyz in lines]
    _say_covered(scene, paths, np.array(list(map(np.dot, under, steps))))


def _warn_of_cover(scene: Scene, surface: Elevations, paths: Layer) -> None:
    """A raster cannot tell a wood, which can be walked through, from a building."""
    lines, landform = paths.geometry[:, None], scene.landform
    places = shapely.line_interpolate_point(lines, (np.arange(500) + 0.5) / 500, normalized=True)
    xy = shapely.get_coordinates(places)
    over = surface.at(xy) - landform.ground_at(xy)
    metres = (over > scene.heights.target).reshape(places.shape).mean(axis=1) * shapely.length(
        paths.geometry
    )
    _say_covered(scene, paths, metres)


def _say_covered(scene: Scene, paths: Layer, metres: Floats) -> None:
    if (covered := metres > scene.landform.cell).any():
        warn(
            f"{paths.subject(covered)}: {distance(metres.max())} of the path is under the surface "
            "of the buildings and trees, which hides it and does not stop it. If that is a "
            "building, add its footprint to the obstacles."
        )


def _warn_of_lost_clearance(scene: Scene, paths: Layer) -> None:
    tree = shapely.STRtree(scene.obstacles)
    path, _ = tree.query(paths.geometry, predicate="dwithin", distance=0.99 * scene.clearance)
    if len(path):
        warn(
            f"{paths.subject(path)}: the start or the goal is within {distance(scene.clearance)} "
            "of an obstacle, so the path does not keep the clearance around that end."
        )


def _warn_of_free_fences(site: CheckedSite, scene: Scene, paths: Layer) -> None:
    tree = shapely.STRtree(lines_around(scene.fences.shapes))
    path, fence = tree.query(shapely.get_point(paths.geometry, 0), "dwithin", 2 * scene.skin)
    if len(path):
        layer, row = feature_of(site.fence_layers, fence[0])
        warn(
            f"{paths.subject(path)}: the path begins on a fence ({layer.mention([row])}), so that "
            "delay is not counted. To count it, draw the start outside the fence."
        )


def _warn_of_loose_ends(site: CheckedSite, scene: Scene, paths: Layer) -> None:
    """A target with no body, or a small one, passes a gap in a fence that no person could."""
    barriers, width = barriers_of(scene), max(PERSON, 2 * scene.motion.body_radius)
    gaps = bridges(scene.fences.shapes[shapely.area(scene.fences.shapes) == 0], barriers)
    gaps = gaps[(shapely.length(gaps) < width) & (shapely.length(gaps) > 1e-3)]
    for path, gap in shapely.STRtree(gaps).query(paths.geometry, "crosses").T[:1]:
        warn(
            f"{paths.subject([path])}: the path saves a fence's delay by a gap of "
            f"{distance(gaps[gap].length)} at {site.frame.position(gaps[gap])}, too narrow for the "
            f"target. Snap the fence's end shut, or give {GAP_TOLERANCE.set_to(width)}."
        )


def _warn_of_sensors(site: CheckedSite, scene: Scene, paths: Layer, size: float) -> None:
    sensors = site.sensor_layer
    close = np.maximum(site.sensors.min_distance, min(0.1, size / 1000))
    for end, vertex in (("start", 0), ("goal", -1)):
        tree = shapely.STRtree(shapely.get_point(paths.geometry, vertex))
        sensor, path = tree.query(sensors.geometry, predicate="dwithin", distance=close)
        if end == "goal":  # a camera on the goal's wall is there to watch it
            walls = scene.obstacles[shapely.area(scene.obstacles) > 0]
            on_wall = shapely.STRtree(walls).query(sensors.geometry[sensor], "dwithin", MOUNT_DEPTH)
            sensor, path = (np.delete(each, on_wall[0]) for each in (sensor, path))
        if len(path):
            subject = f"{paths.subject(path)}: it" if end == "start" else "The goal"
            warn(
                f"{subject} sits on a sensor ({sensors.mention(sensor)}), so the exposure may "
                f"depend mostly on min_distance. Move the {end} if that was not meant."
            )


def _warn_of_squeezes(site: CheckedSite, scene: Scene, paths: Layer) -> None:
    path, necks = gaps_passed(scene, paths.geometry, PERSON)
    if len(path):
        narrowest = necks[np.argmin(shapely.length(necks))]
        warn(
            f"{paths.subject(np.sort(path))}: the path squeezes through a gap of "
            f"{distance(narrowest.length)} at {site.frame.position(narrowest)}, narrower than a "
            f"person. To close it, give {GAP_TOLERANCE.set_to(PERSON)} or "
            f"{CLEARANCE.set_to(PERSON / 2)}."
        )


def gaps_passed(scene: Scene, lines: Geometries, width: float) -> tuple[Ints, Geometries]:
    """Lines across the gaps under `width` that paths go through, and the path for each."""
    every = shapely.multilinestrings(lines)
    shapely.prepare(every)
    walls = _edges(
        np.append(scene.obstacles[shapely.dwithin(every, scene.obstacles, width)], scene.area)
    )
    walls = walls[shapely.dwithin(every, walls, width)]
    one, other = shapely.STRtree(walls).query(walls, predicate="dwithin", distance=width)
    necks = shapely.shortest_line(walls[one[one < other]], walls[other[one < other]])
    necks = necks[(shapely.length(necks) > 0) & (shapely.length(necks) < width)]
    necks = necks[shapely.intersects(every, necks)]
    path, neck = shapely.STRtree(necks).query(lines, predicate="crosses")
    # A path that dips into a corner crosses such a line twice, or ends just behind it.
    lines, necks = lines[path], necks[neck]
    through = shapely.get_num_geometries(shapely.intersection(lines, necks)) % 2 == 1
    for vertex in (0, -1):
        through &= ~shapely.dwithin(shapely.get_point(lines, vertex), necks, min(width, PERSON))
    return path[through], necks[through]


def _edges(geometry: Geometries) -> Geometries:
    """Every straight piece of these lines and outlines."""
    return shapely.linestrings(segments_of(shapes.outlines(geometry))[0].reshape(-1, 2, 2))
