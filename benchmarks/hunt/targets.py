"""The hunt's sites again, for a target with a body, among fences and zones, against a response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from numpy.random import Generator
from shapely import Geometry, LineString, Point

from ..independent.problem import SPEED, Array, Problem
from ..random_sites import block
from . import sites
from .sites import between

_JUMPY = (sites.ranged, sites.boolean_cameras, sites.fading_cameras, sites.scattered)


def any_site(rng: Generator) -> Problem:
    draws = list(sites.FAMILIES.values())
    return draws[rng.integers(len(draws))](rng)


def scale_of(site: Problem) -> tuple[Array, float]:
    """A point of the goal, and the distance from it within which most of the sensors stand."""
    centre = shapely.get_coordinates(site.goal.centroid)[0]
    return centre, float(np.quantile(np.hypot(*(site.xy - centre).T), 0.8)) or site.size / 10


def _outline(rng: Generator, centre: Array, radius: float) -> Geometry:
    count = int(rng.choice([4, 4, 5, 8, 24]))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.3, 0.3, count) + rng.random()) / count
    radii = radius * rng.uniform(0.8, 1.2, (count, 1))
    return shapely.Polygon(centre + radii * np.c_[np.sin(angles), np.cos(angles)])


def with_body(rng: Generator, site: Problem) -> Problem:
    """A body that fits the site's gates, and that leaves its ends connected."""
    body = between(rng, 0.1, 1.0) * min(1.0, scale_of(site)[1] / 50)
    blocked = shapely.union_all([Point(), *site.obstacles])
    for radius in (body, body / 4, body / 16):
        lifted = shapely.union_all([site.start, site.goal]).buffer(radius)
        parts = shapely.get_parts(site.area - (blocked.buffer(1.1 * radius) - lifted))
        if (shapely.intersects(parts, site.start) & shapely.intersects(parts, site.goal)).any():
            break
    return replace(site, body=radius)


def with_fences(rng: Generator, site: Problem) -> Problem:
    """Closed fences, fences with a gate or with free ends, and hedged plots; quick or slow."""
    (centre, reach), shapes = scale_of(site), []
    for _ in range(rng.integers(1, 4)):
        ring = _outline(rng, centre, reach * rng.uniform(0.25, 1.3))
        kind = rng.choice(["closed", "gate", "plot"], p=[0.55, 0.25, 0.2])
        middle = ring.boundary.interpolate(rng.random(), normalized=True)
        gate = middle.buffer(reach * between(rng, 0.01, 0.3))
        fence = {"closed": ring.boundary, "gate": ring.boundary - gate, "plot": ring}[kind]
        shapes += list(shapely.get_parts(fence))
    for _ in range(rng.choice([0, 0, 2, 8])):
        shapes.append(LineString(centre + reach * rng.uniform(-1.2, 1.2, (rng.integers(2, 4), 2))))
    delays = (reach / SPEED * between(rng, 0.01, 2) for _ in shapes)
    return replace(site, crossable=tuple(zip(shapes, delays, strict=True)))


def with_zones(rng: Generator, site: Problem) -> Problem:
    """Patches and roads that overlap, or the cells of a coarse raster."""
    (centre, reach), shapes = scale_of(site), []
    if rng.random() < 0.25:
        lines = np.linspace(-1.2, 1.2, rng.integers(4, 16))[:, None] * reach + centre + reach / 97
        (west, east), (south, north) = ((each[:-1], each[1:]) for each in lines.T)
        shapes = list(shapely.box(west[:, None], south, east[:, None], north).ravel())
    for _ in range(0 if shapes else rng.integers(2, 12)):
        spots = centre + reach * rng.uniform(-1.2, 1.2, (3, 2))
        road = LineString(spots).buffer(reach * between(rng, 0.003, 0.05), quad_segs=2)
        patch = block(rng, spots[0], 0.2 * reach, 1.2 * reach)
        shapes.append((road, patch, _outline(rng, spots[0], reach / 2))[rng.integers(3)])
    return replace(site, zones=tuple((shape, between(rng, 0.1, 2.5)) for shape in shapes))


def with_response(rng: Generator, site: Problem) -> Problem:
    reach = min(scale_of(site)[1], site.start.distance(site.goal))
    waits = sum(delay for _, delay in site.crossable[:1])
    return replace(site, too_late=(reach / SPEED + waits) * between(rng, 0.05, 0.9))


def body(rng: Generator) -> Problem:
    jumpy = _JUMPY[rng.integers(len(_JUMPY))]
    return with_body(rng, jumpy(rng) if rng.random() < 0.6 else any_site(rng))


def fences(rng: Generator) -> Problem:
    return with_fences(rng, any_site(rng))


def zones(rng: Generator) -> Problem:
    return with_zones(rng, any_site(rng))


def response(rng: Generator) -> Problem:
    return with_response(rng, any_site(rng))


def intruder(rng: Generator) -> Problem:
    """Fences, with most of the rest."""
    site = fences(rng)
    for extend in (with_body, with_zones, with_response):
        site = extend(rng, site) if rng.random() < 0.7 else site
    return site


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    draw.__name__: draw for draw in (body, fences, zones, response, intruder)
}


def family(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def target_site(seed: int) -> Problem:
    site = FAMILIES[family(seed)](np.random.default_rng([seed, 2]))
    return replace(site, name=f"{family(seed)}-{seed}")
