"""The hunt's sites again, with detectors, measured curves and night."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from numpy.random import Generator

from ..independent.problem import Problem
from ..independent.scorer import Scorer
from ..random_sites import block
from . import sites, targets
from .sites import between


def with_detectors(rng: Generator, site: Problem) -> Problem:
    """Some fences gain a cable, and others become beams. A ring may be several detectors."""
    fenced, lines = targets.with_fences(rng, site), []
    for shape, delay in fenced.crossable:
        pieces = [shape]
        if not shape.area and rng.random() < 0.5:
            xy = shapely.get_coordinates(shape)
            pieces = list(shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)))
        is_beam = not shape.area and rng.random() < 0.5
        lines += [(piece, 0.0 if is_beam else delay) for piece in pieces]
    centre, reach = targets.scale_of(site)
    levels = Scorer(replace(site, occlusion=False)).intensity(
        centre + reach * rng.uniform(-1, 1, (200, 2))
    )
    usual = reach * (np.median(levels) or np.quantile(levels, 0.9) or 1.0)
    tolls = (usual * between(rng, 0.02, 2) * (rng.random() < 0.85) for _ in lines)
    return replace(site, crossable=tuple(lines), tolls=tuple(tolls))


def detectors(rng: Generator) -> Problem:
    site = with_detectors(rng, targets.any_site(rng))
    for extend in (targets.with_body, targets.with_response):
        site = extend(rng, site) if rng.random() < 0.35 else site
    return site


def curves(rng: Generator) -> Problem:
    """Range tests of a few distances: gentle, steep or noisy, and ending at 0 or not."""
    site, count = sites.ranged(rng), int(rng.integers(3, 9))
    shares = np.append(0, np.cumsum(rng.dirichlet(np.full(count - 1, 2.0))))
    falls = rng.dirichlet(np.full(count, rng.choice([0.4, 3.0])))
    responses = np.cumsum(falls)[::-1] * np.append(np.ones(count - 1), rng.random() < 0.4)
    responses *= rng.uniform(rng.choice([1, 0.3]), 1, count)
    sensors = site.sensors.assign(model="curve", radius=rng.uniform(1, 2) * site.column("radius"))
    return replace(site, sensors=sensors, curve=(shares, responses))


def night(rng: Generator) -> Problem:
    """Cameras that see a part of their range in the dark, among lit yards and round pools."""
    site = sites.fading_cameras(rng)
    centre, reach = targets.scale_of(site)
    spots = centre + reach * rng.uniform(-1, 1, (int(rng.integers(2, 9)), 2))
    lit = [
        block(rng, spot, 0.2 * reach, reach)
        if rng.random() < 0.5
        else shapely.Point(spot).buffer(reach * rng.uniform(0.1, 0.5))
        for spot in spots
    ]
    dark = np.minimum(site.column("radius", np.inf), reach) * rng.uniform(0.4, 1, len(site.xy))
    sensors = site.sensors.assign(night_radius=dark * (rng.random(len(dark)) < 0.8))
    site = replace(site, sensors=sensors, lit=shapely.union_all(lit))
    return targets.with_body(rng, site) if rng.random() < 0.4 else site


FAMILIES: dict[str, Callable[[Generator], Problem]] = {
    draw.__name__: draw for draw in (detectors, curves, night)
}


def watched_site(seed: int) -> Problem:
    family = list(FAMILIES)[seed % len(FAMILIES)]
    return replace(FAMILIES[family](np.random.default_rng([seed, 5])), name=f"{family}-{seed}")
