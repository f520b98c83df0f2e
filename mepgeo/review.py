"""What deserves a warning about a path that was found."""

import numpy as np
import shapely

from .arrays import Geometries
from .gis import placement, shapes
from .gis.layer import Layer
from .messages import distance, warn
from .planar import segments_of
from .scene import Scene
from .survey import MARGIN, Survey

PERSON = 0.5  # metres across the shoulders


def review(survey: Survey, scene: Scene, paths: Layer) -> None:
    """Warn about local paths, which are labelled as their starts are."""
    size = placement.width(shapely.bounds(scene.area))
    _warn_of_sensors(survey, paths, size)
    if survey.area is None:
        edge = scene.area.exterior
        if (touching := shapely.dwithin(paths.geometry, edge, 1e-4 * size + scene.clearance)).any():
            warn(
                f"{paths.blame(touching)}: the path touches the edge of the default area, the "
                f"inputs' bounding box plus {MARGIN:.0%}. More room may lower its exposure: "
                "give the area that can really be used."
            )
        sensors = survey.sensor_layer
        if placement.apart(sensors.geometry, paths.geometry):
            warn(f"{sensors.blame()} does not overlap the paths. {placement.CHECK_BOTH}")
    if scene.clearance:
        _warn_of_lost_clearance(scene, paths)
    if 2 * scene.clearance < PERSON:
        _warn_of_squeezes(survey, scene, paths)


def _warn_of_lost_clearance(scene: Scene, paths: Layer) -> None:
    tree = shapely.STRtree(scene.obstacles)
    path, _ = tree.query(paths.geometry, predicate="dwithin", distance=0.99 * scene.clearance)
    if len(path):
        warn(
            f"{paths.blame(path)}: the start or the goal is within {distance(scene.clearance)} of "
            "an obstacle, so the path does not keep the clearance around that end."
        )


def _warn_of_sensors(survey: Survey, paths: Layer, size: float) -> None:
    sensors = survey.sensor_layer
    close = np.maximum(survey.sensors.min_distance, min(0.1, size / 1000))
    for end, vertex in (("start", 0), ("goal", -1)):
        tree = shapely.STRtree(shapely.get_point(paths.geometry, vertex))
        sensor, path = tree.query(sensors.geometry, predicate="dwithin", distance=close)
        if len(path):
            subject = f"{paths.blame(path)}: it" if end == "start" else "The goal"
            warn(
                f"{subject} sits on a sensor ({sensors.mention(sensor)}), so the exposure may "
                f"depend mostly on min_distance. Move the {end} if that was not meant."
            )


def _warn_of_squeezes(survey: Survey, scene: Scene, paths: Layer) -> None:
    every = shapely.multilinestrings(paths.geometry)
    shapely.prepare(every)
    walls = _edges(
        np.append(scene.obstacles[shapely.dwithin(every, scene.obstacles, PERSON)], scene.area)
    )
    walls = walls[shapely.dwithin(every, walls, PERSON)]
    one, other = shapely.STRtree(walls).query(walls, predicate="dwithin", distance=PERSON)
    necks = shapely.shortest_line(walls[one[one < other]], walls[other[one < other]])
    necks = necks[(shapely.length(necks) > 0) & (shapely.length(necks) < PERSON)]
    necks = necks[shapely.intersects(every, necks)]
    path, neck = shapely.STRtree(necks).query(paths.geometry, predicate="crosses")

    # A path that dips into a corner crosses such a line twice, or ends just behind it.
    lines = paths.geometry[path]
    through = shapely.get_num_geometries(shapely.intersection(lines, necks[neck])) % 2 == 1
    for vertex in (0, -1):
        through &= ~shapely.dwithin(shapely.get_point(lines, vertex), necks[neck], PERSON)
    if through.any():
        crossed = necks[neck[through]]
        narrowest = crossed[np.argmin(shapely.length(crossed))]
        warn(
            f"{paths.blame(np.sort(path[through]))}: the path squeezes through a gap of "
            f"{distance(narrowest.length)} at {_place(survey, narrowest)}, narrower than a "
            f"person. To close it, give --gap-tolerance {PERSON} or --clearance {PERSON / 2}."
        )


def _place(survey: Survey, geometry: shapely.Geometry) -> str:
    x, y = survey.frame.xy_to_user(shapely.get_coordinates(geometry.centroid))[0]
    digits = 7 if survey.frame.plane is not None and survey.frame.plane.is_geographic else 2
    return f"{x:.{digits}f}, {y:.{digits}f}"


def _edges(geometry: Geometries) -> Geometries:
    """Every straight piece of these lines and outlines."""
    return shapely.linestrings(segments_of(shapes.outlines(geometry))[0].reshape(-1, 2, 2))
