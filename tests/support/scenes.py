"""Scenes for the core's tests, and slow, plain ways to check the answers."""

from dataclasses import replace

import numpy as np
import shapely
import shapely.ops
from scipy.sparse.csgraph import dijkstra
from scipy.special import log_ndtr
from shapely import LineString, Point, affinity, box

from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.sensing.planar.crossings import crossing_list
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, EXPONENTIAL, NOISY, Sensors
from mepgeo.solver.domain.free_space import free_space
from mepgeo.solver.domain.terminal import terminal
from mepgeo.solver.planar.refine.nodes import Objective
from mepgeo.solver.registry import solve_field

FIELD = box(0, 0, 100, 100)
UNIFORM = Sensors.of([(50, 50)], ATTENUATED, lam=1, mu=0)  # exposure equals length
KINDS = ("smooth", "mixed", "max", "discs", "cameras")


def route(scene, start, goal, accuracy="standard", scheme=None):
    start, goal = (Point(end) if isinstance(end, tuple) else end for end in (start, goal))
    return solve_field(scene, goal, Settings(accuracy, scheme)).routes([start])[0]


def trespasses(scene, xy):
    """Whether a path leaves the area, enters a polygon or crosses a line."""
    line = LineString(xy)
    if line.length == 0:
        return False
    inner = shapely.ops.substring(line, 1e-7, line.length - 1e-7)
    return (
        not scene.area.buffer(1e-7).covers(line) or shapely.intersects(inner, scene.obstacles).any()
    )


def responses(sensors, xy):
    """S of every sensor at every point, straight from the formulas, with nothing in the way."""
    s, offset = sensors, np.asarray(xy, float)[:, None] - sensors.xy
    distance = np.hypot(offset[..., 0], offset[..., 1])
    d = np.maximum(distance, s.min_distance)
    by_model = [
        np.ones_like(d),
        s.lam / d**s.mu,
        np.exp(-s.alpha * d**s.beta),
        -log_ndtr((s.threshold - s.lam / d**s.mu) / s.sigma),
    ]
    aside = (np.degrees(np.arctan2(offset[..., 0], offset[..., 1])) - s.azimuth + 180) % 360 - 180
    return np.choose(s.model, by_model) * (distance <= s.radius) * (np.abs(aside) <= s.fov / 2)


def shortest_way(obstacles, start, goal):
    """The shortest distance around polygons inside FIELD, on their visibility graph."""
    solid = shapely.union_all(obstacles)
    ground = FIELD.difference(solid).buffer(1e-9)
    xy = np.vstack([start, goal, shapely.get_coordinates(solid)])
    a, b = np.triu_indices(len(xy), 1)
    links = shapely.linestrings(np.stack([xy[a], xy[b]], axis=1))
    graph = np.zeros((len(xy), len(xy)))
    graph[a, b] = shapely.length(links) * shapely.covers(ground, links)
    return dijkstra(graph, directed=False, indices=0)[1]


def blocks(rng, count):
    """Rectangles, which may overlap, clear of the strips x < 8 and x > 92."""
    return [
        affinity.rotate(box(x - w, y - h, x + w, y + h), turn)
        for x, y, w, h, turn in rng.uniform((20, 0, 1, 1, 0), (80, 100, 8, 8, 90), (count, 5))
    ]


def network(rng, kind, count):
    xy = rng.uniform(10, 90, (count, 2))
    if kind == "discs":
        return Sensors.of(xy, BOOLEAN, radius=rng.uniform(15, 35, count))
    if kind == "cameras":
        aim = {"azimuth": rng.uniform(0, 360, count), "fov": rng.uniform(40, 250, count)}
        return Sensors.of(xy, ATTENUATED, lam=10, mu=1, radius=60, **aim)
    model = rng.choice([ATTENUATED, EXPONENTIAL, NOISY], count) if kind == "mixed" else ATTENUATED
    lam = rng.uniform(10, 40, count)
    mu = np.where(model == NOISY, 1, 2)
    return Sensors.of(xy, model, lam=lam, mu=mu, alpha=0.05, beta=1.5, threshold=4, sigma=1)


def random_scene(seed, kind):
    """A scene with its start and goal."""
    rng = np.random.default_rng(seed)
    obstacles = blocks(rng, 5)
    opaque = np.ones(5, bool) if kind == "cameras" else None
    scene = Scene(
        network(rng, kind, 14), FIELD, obstacles, opaque, "max" if kind == "max" else "all"
    )
    return scene, Point(3, rng.uniform(10, 90)), Point(97, rng.uniform(10, 90))


def moved(scene, ends, degrees=0.0, shift=(0.0, 0.0)):
    """The scene and its ends, turned anticlockwise about the origin and then shifted."""

    def move(geometry):
        return affinity.translate(affinity.rotate(geometry, degrees, origin=(0, 0)), *shift)

    xy = shapely.get_coordinates(move(shapely.multipoints(scene.sensors.xy)))
    sensors = scene.sensors.changed(xy, azimuth=scene.sensors.azimuth - degrees)
    obstacles = [move(obstacle) for obstacle in scene.obstacles]
    return replace(scene, sensors=sensors, area=move(scene.area), obstacles=obstacles), *map(
        move, ends
    )


def degenerate_scene(seed):
    """Everything on a coarse lattice, so that things touch, coincide and line up."""
    rng = np.random.default_rng(seed)
    unit = float(rng.choice([0.125, 1, 10, 10, 1000, 60_000]))

    def lattice(count):
        return rng.integers(0, 9, (count, 2)) * unit

    def shape(dimension):
        xy = lattice(3)
        if dimension == 2:
            corner = xy[0] + rng.integers(1, 3, 2) * unit
            return (
                box(*xy[0], *corner) if rng.random() < 0.7 else shapely.multipoints(xy).convex_hull
            )
        return (
            shapely.make_valid(LineString(xy[: rng.integers(2, 4)])) if dimension else Point(xy[0])
        )

    obstacles = [shape(rng.integers(1, 3)) for _ in range(rng.integers(0, 6))]
    obstacles = [obstacle for obstacle in obstacles if obstacle.length > 0]
    count = rng.integers(0, 8)
    model = rng.choice(4, count)
    sensors = Sensors.of(
        lattice(count),
        model,
        lam=unit * 10.0 ** rng.integers(-2, 3),
        mu=rng.choice([0, 0.5, 1, 2, 3], count),
        alpha=rng.choice([0.1, 1, 5]) / unit**2,
        beta=2,
        threshold=3,
        sigma=1,
        radius=np.where(
            (model == BOOLEAN) | (rng.random(count) < 0.3), rng.integers(1, 6, count) * unit, np.inf
        ),
        azimuth=45.0 * rng.integers(0, 8, count),
        fov=rng.choice([45, 90, 180, 270, 360, 360, 360, 360], count),
    )
    scene = Scene(
        sensors,
        box(0, 0, 8 * unit, 8 * unit),
        obstacles,
        np.ones(len(obstacles), bool) if rng.random() < 0.4 else None,
        rng.choice(["all", "max"]),
        clearance=rng.choice([0, 0, 0, 0.25]) * unit,
    )
    ends = [shape(rng.choice([0, 0, 0, 1, 2])) for _ in range(2)]
    return moved(scene, ends, rng.choice([0, 30])) if count else (scene, *ends)


def objective_of(scene, start, goal):
    ends = (terminal(free_space(scene), Point(end)) for end in (start, goal))
    return Objective(scene.cost.metric, free_space(scene).walls, *ends, 1e-100, crossing_list())


def meshing_of(scene, goal=(90, 50)):
    return solve_field(scene, Point(goal)).field.meshing
