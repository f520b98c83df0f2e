"""Random sites for vehicles and for flight. A seed's family is its remainder."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator

from ..independent.motion import Drive, Sortie
from ..independent.mountain import Mountain
from ..independent.problem import Problem
from ..random_sites import block
from . import mountains
from .sites import between, wide_site
from .targets import with_fences, with_zones
from .variants import is_mounted


def yard(rng: Generator) -> Problem:
    """Sensors that see everywhere, among buildings."""
    size, count = between(rng, 80, 500), int(rng.integers(10, 60))
    xy = rng.uniform(0, size, (count, 2))
    ends = shapely.points(size * np.column_stack([[0.1, 0.9], rng.uniform(0.1, 0.9, 2)]))
    blocks = [
        block(rng, size * rng.random(2), size / 100, size / 7) for _ in range(rng.integers(5, 30))
    ]
    kept = shapely.union_all([*shapely.buffer(ends, size / 15), *shapely.points(xy)])
    sensors = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "model": "attenuated", "mu": 2.0})
    return Problem(
        "",
        sensors.assign(**{"lambda": size**2 / 1000}),
        shapely.box(0, 0, size, size),
        ends[0],
        ends[1],
        obstacles=tuple(each for each in blocks if not each.dwithin(kept, 0.5)),
        occlusion=rng.random() < 0.5,
    )


def _driven(rng: Generator, site: Problem, least: float = 0.005, most: float = 0.08) -> Drive:
    first, last = np.where(rng.random(2) < 0.5, rng.uniform(0, 360, 2), np.nan)
    return Drive(site, site.size * between(rng, least, most), rng.random() < 0.3, (first, last))


def _planar(rng: Generator) -> Drive:
    site = wide_site(int(rng.integers(10**9)))
    return _driven(rng, replace(site, occlusion=False) if is_mounted(site) else site, 0.001, 0.03)


def _gates(rng: Generator) -> Drive:
    """Thin fences across the site, with gates that the vehicle only just fits."""
    site, body, fences = yard(rng), rng.uniform(0.5, 1.2), []
    for x in (0.3, 0.5, 0.7):
        line = shapely.LineString(site.size * np.c_[x + rng.uniform(-0.08, 0.08, 2), [-0.1, 1.1]])
        gates = line.interpolate(rng.uniform(0.12, 0.88, 3), normalized=True)
        widths = body * (1 + np.exp(rng.uniform(-3, 0.5, 3)))
        fences += list(shapely.get_parts(line - shapely.union_all(shapely.buffer(gates, widths))))
    return _driven(rng, replace(site, obstacles=tuple(fences), body=body, occlusion=False), 0.02)


def _lanes(rng: Generator) -> Drive:
    """Streets between blocks. Some of their corners are too tight to drive."""
    site = yard(rng)
    seeds = shapely.multipoints(rng.uniform(0, site.size, (int(rng.integers(15, 50)), 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=site.area))
    blocks = shapely.buffer(
        cells, -site.size * np.exp(rng.uniform(-6.5, -4, len(cells))), join_style="mitre"
    )
    blocks = shapely.get_parts(
        blocks[~shapely.dwithin(blocks, site.start | site.goal, site.size / 20)]
    )
    lanes = replace(site, obstacles=tuple(blocks[shapely.area(blocks) > 0]), occlusion=False)
    return _driven(rng, lanes, 0.01, 0.05)


def _slowed(rng: Generator) -> Drive:
    return _driven(rng, with_zones(rng, with_fences(rng, replace(yard(rng), occlusion=False))))


def _hills(rng: Generator) -> Drive:
    draw = (mountains.masts, mountains.cliffs, mountains.discs)[rng.integers(3)]
    return _driven(rng, replace(draw(rng), tobler=False), 0.002, 0.02)


def town(rng: Generator) -> Sortie:
    """Buildings of many heights, and walls a centimetre thick."""
    site, top = yard(rng), between(rng, 15, 80)
    ends = site.size * np.c_[rng.uniform(0.25, 0.75, 4), [-0.1, 1.1] * 2].reshape(2, 2, 2)
    walls = shapely.buffer(shapely.linestrings(ends[: rng.integers(3)]), 0.005, cap_style="flat")
    heights = [*rng.uniform(0.1, 1.2, len(site.obstacles)), *rng.uniform(0.2, 0.8, len(walls))]
    flown = Mountain(
        "",
        site.sensors.assign(height=top * rng.uniform(0.05, 1, len(site.sensors))),
        site.area,
        site.start,
        site.goal,
        obstacles=(*site.obstacles, *walls),
        obstacle_heights=tuple(top * np.array(heights)),
        occlusion=rng.random() < 0.8,
        body=rng.choice([0, 0, 0.3]),
    )
    return Sortie(flown, (top * rng.uniform(0.03, 0.3), top))


def _cameras(rng: Generator) -> Sortie:
    site = mountains.cameras(rng)
    site = site if rng.random() < 0.5 else replace(site, dem=None)
    sensors = site.sensors.assign(tilt=site.column("tilt") - 15, vfov=site.column("vfov") + 40)
    return Sortie(replace(site, sensors=sensors), (rng.uniform(0.5, 2), between(rng, 3, 12)))


def _valleys(rng: Generator) -> Sortie:
    low = between(rng, 2, 40)
    return Sortie(mountains.masts(rng), (low, low * between(rng, 1.05, 12)))


def _seabed(rng: Generator) -> Sortie:
    """Fish under a surface that some shoals reach."""
    site = mountains.discs(rng)
    bed, ends = np.array(site.dem), shapely.get_coordinates([site.start, site.goal])
    surface = max(np.quantile(bed, rng.uniform(0.8, 1)), site.elevation(ends).max() + 2)
    sensors = site.sensors.assign(height=1.0, radius=1.5 * site.column("radius"))
    return Sortie(replace(site, sensors=sensors), (0.5, site.size / 10), max_elevation=surface)


def _gliding(rng: Generator) -> Sortie:
    return replace((town, town, _valleys)[rng.integers(3)](rng), max_climb=between(rng, 8, 45))


FAMILIES: dict[str, Callable[[Generator], Drive | Sortie]] = {
    "yards": lambda rng: _driven(rng, yard(rng)),
    "planar": _planar,
    "gates": _gates,
    "lanes": _lanes,
    "slowed": _slowed,
    "hills": _hills,
    "town": town,
    "cameras": _cameras,
    "valleys": _valleys,
    "seabed": _seabed,
    "gliding": _gliding,
}


def moving_site(seed: int) -> Drive | Sortie:
    family = list(FAMILIES)[seed % len(FAMILIES)]
    found = FAMILIES[family](np.random.default_rng(seed))
    return replace(found, site=replace(found.site, name=f"{family}-{seed}"))  # type: ignore[arg-type]
