"""`improve` on small sites, against an assessment of every plan that the budget allows."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.random import Generator
from shapely import LineString, Point, box

import mepgeo
from mepgeo.parallel.threads import limit_threads, thread_count

from .hunt.drawings import Feature
from .report import Figure, Options, Report, worst

_BEST = 0.001  # a plan that is short by less is the best, as far as a solve can tell
_AREA, _START = box(0, 0, 60, 40), LineString([(0, 0), (0, 40)])
Layers = dict[str, list[Feature]]


class Change(NamedTuple):
    price: float
    layer: str
    feature: Feature
    replaces: int | None = None


class Small(NamedTuple):
    """A plan takes one change, or none, from each of the `choices`."""

    layers: Layers
    options: dict[str, Any]  # of the site
    products: list[Feature]
    candidates: list[shapely.Geometry]
    choices: list[list[Change]]
    budget: float

    def site(self, plan: Sequence[Change] = ()) -> mepgeo.Site:
        layers = {name: list(features) for name, features in self.layers.items()}
        for change in plan:
            own = layers.setdefault(change.layer, [])
            at = len(own) if change.replaces is None else change.replaces
            own[at : at + 1] = [change.feature]
        tables: dict[str, Any] = {name: GeoDataFrame(it) for name, it in layers.items()}
        return mepgeo.Site(area=_AREA, crs="local", occlusion=True, **tables, **self.options)


def _places(rng: Generator, count: int) -> list[Point]:
    """On a grid of 5 m, and clear of the shed and of the fences."""
    xy = np.array(list(product([10, 15, 25, 30, 35, 45], range(5, 40, 5))))
    return list(shapely.points(rng.permutation(xy)[:count]))


def _shed(rng: Generator) -> Feature:
    y = 5 * rng.integers(1, 6)
    return {"geometry": box(26, y + 1, 29, y + 9), "delay": np.nan, "opaque": True}


def _fading(rng: Generator) -> Feature:
    return {
        "model": "attenuated",
        "lambda": rng.choice([5.0, 10.0, 20.0]),
        "mu": rng.choice([1.0, 2.0]),
    }


def _added(places: Sequence[Point], kinds: Sequence[Feature]) -> list[list[Change]]:
    return [
        [Change(kind["price"], "sensors", kind | {"geometry": place}) for kind in kinds]
        for place in places
    ]


def _products(rng: Generator) -> Small:
    """Two kinds of sensor that see all round, on six places."""
    places, old = _places(rng, 9), _fading(rng)
    kinds = [
        _fading(rng) | {"product": "Near", "price": 300.0, "radius": 14.0},
        old | {"product": "Far", "price": rng.choice([400.0, 500.0]), "radius": 24.0},
    ]
    sensors = [old | {"geometry": each, "radius": 30.0} for each in places[6:]]
    layers = {"sensors": sensors, "obstacles": [_shed(rng)]}
    options = {"intensity": rng.choice(["all", "all", "max"]).item()}
    kinds = [each | {"kind": "sensor"} for each in kinds]
    return Small(layers, options, kinds, [*places[:6]], _added(places[:6], kinds), 1000)


def _aims(rng: Generator) -> Small:
    """Two cameras to turn, and one to add. The plans that are tried have eight bearings."""
    places, like = _places(rng, 5), _fading(rng) | {"fov": 90.0, "radius": 45.0}
    bearings, kind = (
        np.arange(0, 360, 45.0),
        like | {"product": "Camera", "kind": "sensor", "price": 500.0},
    )
    sensors = [like | {"geometry": each, "azimuth": rng.choice(bearings)} for each in places[:2]]
    choices = [
        [
            Change(0, "sensors", each | {"azimuth": (each["azimuth"] + turn) % 360}, row)
            for turn in bearings[1:]
        ]
        for row, each in enumerate(sensors)
    ]
    sensors.append(
        _fading(rng) | {"geometry": places[2], "radius": 60.0, "fov": 360.0, "azimuth": 0.0}
    )
    new = _added(places[3:4], [kind | {"azimuth": each} for each in bearings])
    layers = {"sensors": sensors, "obstacles": [_shed(rng)]}
    return Small(layers, {}, [kind], [places[3]], choices + new, 500)


def _lines(rng: Generator) -> Small:
    """Against guards: sensors, a detector on a line across the site, and two fences to harden."""
    places, old = _places(rng, 6), _fading(rng)
    fences = [
        {
            "geometry": LineString([(x, 0), (x, 40)]),
            "delay": rng.choice([3.0, 8.0]),
            "opaque": False,
        }
        for x in (20, 50)
    ]
    across = LineString([(40, 0), (40, 40)])
    mast = old | {"product": "Mast", "kind": "sensor", "price": 400.0, "radius": 25.0}
    cable = {"product": "Cable", "kind": "detector", "price": rng.choice([8.0, 12.0]), "pd": 0.5}
    mesh = {"product": "Mesh", "kind": "barrier", "price": rng.choice([8.0, 12.0]), "delay": 20.0}
    choices = _added(places[:4], [mast])
    for line in (across, *(each["geometry"] for each in fences)):
        choices.append([Change(40 * cable["price"], "detectors", {"geometry": line, "pd": 0.5})])
    for row, fence in enumerate([*fences, fences[0] | {"geometry": across}]):
        choices.append([Change(40 * mesh["price"], "obstacles", fence | {"delay": 20.0}, row + 1)])
    sensors = [old | {"geometry": each, "radius": 30.0} for each in places[4:]]
    options = {
        "target": mepgeo.Target(speed=1.4, breach=True),
        "detection": mepgeo.Detection(detection_rate=0.05, response_time=rng.choice([20, 35])),
    }
    layers = {"sensors": sensors, "obstacles": [_shed(rng), *fences]}
    return Small(layers, options, [mast, cable, mesh], [*places[:4], across], choices, 1250)


FAMILIES: dict[str, Callable[[Generator], Small]] = {
    "products": _products,
    "aims": _aims,
    "lines": _lines,
}


def plans_of(small: Small) -> Iterator[list[Change]]:
    """Those to which nothing more can be added, since an addition never does harm."""
    for picks in product(*([None, *each] for each in small.choices)):
        plan = [each for each in picks if each]
        left = small.budget - sum(each.price for each in plan)
        unused = (own for own, pick in zip(small.choices, picks, strict=True) if not pick)
        if left >= 0 and not any(0 < each.price <= left for own in unused for each in own):
            yield plan


def examine(seed: int) -> dict[str, Any]:
    rng, family = np.random.default_rng([seed, 34]), list(FAMILIES)[seed % len(FAMILIES)]
    small, goal = FAMILIES[family](rng), Point(58, 5 * rng.integers(1, 8))
    with limit_threads(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        catalogue, candidates = (
            pd.DataFrame(small.products),
            GeoDataFrame(geometry=small.candidates),
        )
        given: dict[str, Any] = {"start": _START, "goal": goal, "executor": 1}
        found = mepgeo.improve(
            small.site(), budget=small.budget, catalogue=catalogue, candidates=candidates, **given
        )

        def protection(plan: list[Change], accuracy: str) -> float:
            rows = mepgeo.assess(small.site(plan), accuracy=accuracy, **given).rows
            return float(rows[found.measure].min())

        plans = sorted(plans_of(small), key=lambda plan: -protection(plan, "draft"))
        best = max(protection(plan, "standard") for plan in plans[:8])
    record = {"site": f"{family}-{seed}", "plans": len(plans), "best": best}
    record |= {
        "found": found.protection,
        "before": found.protection_before,
        "seconds": found.seconds,
    }
    print(record, file=sys.stderr)
    return record


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count()) as pool:
        records = list(pool.map(examine, options.seeds))
    sites = pd.DataFrame(records).set_index("site")
    short = (1 - sites["found"] / sites["best"]).where(sites["best"] > 1e-3, 0.0)
    best, count = int((short < _BEST).sum()), len(sites)
    figures = [
        worst("Short of the best plan, worst", short, 0.02, "%"),
        Figure("The best is found or beaten", f"{best} of {count}", "90%", best >= 0.9 * count),
        Figure("Plans tried on a site", f"{sites['plans'].min()} to {sites['plans'].max()}"),
    ]
    return Report(figures, [], records)
