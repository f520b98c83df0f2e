"""Random sites with heights: masts on hills, cameras on a slope, walkers, cliffs and fences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator

from ..independent.mountain import Mountain
from ..independent.problem import Array
from .sites import between
from .targets import with_fences, with_zones


def landscape(rng: Generator, shape: tuple[int, int], cell: float, slope: float) -> Array:
    """Hills of every size, with about this mean slope."""
    waves = np.hypot(*np.meshgrid(np.fft.rfftfreq(shape[1]), np.fft.fftfreq(shape[0])))
    spectrum = (waves + 1 / 80) ** -rng.uniform(1.9, 2.6) * np.exp(
        2j * np.pi * rng.random(waves.shape)
    )
    z = np.fft.irfft2(spectrum, shape)
    z *= slope * cell / np.hypot(*np.gradient(z)).mean()
    return z - z.min() + 200


def _site(rng: Generator, size: float, cells: int, slope: float, count: int) -> Mountain:
    cell, xy = size / (cells - 4), rng.uniform(0.03 * size, 0.97 * size, (count, 2))
    first, last = (size * np.array([x, rng.uniform(0.05, 0.95)]) for x in (0.02, 0.98))
    return Mountain(
        "",
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "model": "attenuated"}),
        shapely.box(0, 0, size, size),
        shapely.Point(first),
        shapely.Point(last),
        dem=landscape(rng, (cells, cells), cell, slope),
        corner=(-2 * cell, size + 2 * cell),
        cell=cell,
        target_height=float(rng.choice([0.4, 1.7, 1.7, 3.0])),
    )


def masts(rng: Generator) -> Mountain:
    size, count = between(rng, 800, 8000), int(rng.integers(8, 40))
    site = _site(rng, size, int(rng.integers(60, 220)), between(rng, 0.05, 0.45), count)
    own = {"lambda": 100.0, "mu": rng.choice([1, 1, 2]), "height": rng.uniform(5, 40, count)}
    sensors = site.sensors.assign(radius=size * rng.choice([0.4, 0.7, np.nan]), **own)
    return replace(site, sensors=sensors, rule=rng.choice(["all", "all", "max"]))


def walkers(rng: Generator) -> Mountain:
    return replace(masts(rng), tobler=True)


def cliffs(rng: Generator) -> Mountain:
    """About a sixth of the ground is too steep."""
    site = masts(rng)
    slopes = np.hypot(*np.gradient(np.array(site.dem), site.cell))
    limit = np.degrees(np.arctan(np.quantile(slopes, rng.uniform(0.78, 0.92))))
    return replace(site, max_slope=float(limit), tobler=rng.random() < 0.3)


def discs(rng: Generator) -> Mountain:
    size, count = between(rng, 200, 3000), int(rng.integers(20, 90))
    site = _site(rng, size, int(rng.integers(40, 150)), between(rng, 0.01, 0.2), count)
    radius = size * rng.uniform(0.7, 1.5, count) / np.sqrt(count)
    heights = rng.uniform(2, size / 40 + 3, count)
    return replace(
        site, sensors=site.sensors.assign(model="boolean", radius=radius, height=heights)
    )


def cameras(rng: Generator) -> Mountain:
    """Tilted, among buildings and low walls, on gentle ground."""
    size, count = between(rng, 80, 300), int(rng.integers(20, 70))
    site = _site(rng, size, int(rng.integers(30, 120)), between(rng, 0.005, 0.1), count)
    kept = shapely.union_all([site.start, site.goal, *shapely.points(site.xy)]).buffer(1.0)
    ends = rng.uniform(0, size, (30, 1, 2)) + rng.normal(0, size / 25, (30, 2, 2))
    blocks = [
        shapely.LineString(each).buffer(between(rng, 0.1, size / 25), cap_style="flat")
        for each in ends
    ]
    blocks = [block for block in blocks if not block.intersects(kept)]
    sensors = site.sensors.assign(
        model=rng.choice(["attenuated", "boolean"]),
        radius=size * rng.uniform(0.25, 0.5),
        azimuth=rng.uniform(0, 360, count),
        fov=rng.uniform(40, 130, count) * np.where(rng.random(count) < 0.1, 0.05, 1),
        height=rng.uniform(2.5, 9, count),
        tilt=rng.uniform(10, 28, count),
        vfov=rng.uniform(35, 60),
        **{"lambda": 10.0, "mu": rng.choice([1, 2])},
    )
    heights = tuple(rng.choice([0.8, 1.5, 2.2, 4, 8, np.inf], len(blocks)))
    return replace(
        site, sensors=sensors, obstacles=tuple(blocks), obstacle_heights=heights, occlusion=True
    )


def level(rng: Generator) -> Mountain:
    """Cameras or discs on a flat DEM, where the planar solver gives a second opinion."""
    site = (cameras if rng.random() < 0.7 else discs)(rng)
    return replace(site, dem=0 * np.array(site.dem), curvature=1e-6)


def intruders(rng: Generator) -> Mountain:
    """With a body, fences or zones, and now and then a response time."""
    site = (cameras, walkers, discs)[rng.integers(3)](rng)
    for change in (with_fences, with_zones):
        site = cast(Mountain, change(rng, site)) if rng.random() < 0.6 else site
    late = site.size * rng.uniform(0.05, 0.3) if rng.random() < 0.25 else 0.0
    return replace(site, body=rng.choice([0, 0.3]), too_late=late)


FAMILIES: dict[str, Callable[[Generator], Mountain]] = {
    each.__name__: each for each in (masts, walkers, cliffs, discs, cameras, level, intruders)
}


def mountain_site(seed: int) -> Mountain:
    name = list(FAMILIES)[seed % len(FAMILIES)]
    return replace(FAMILIES[name](np.random.default_rng(seed)), name=f"{name}-{seed}")
