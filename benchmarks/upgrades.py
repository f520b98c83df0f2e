"""`improve` on yards as people draw them, against other ways to spend the same budget."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

import mepgeo
from mepgeo.api.site import problem_of
from mepgeo.parallel.threads import limit_threads, thread_count

from .drawn import SEEN, UNSEEN, finding
from .hunt.drawings import FAMILIES, Drawing, Feature, drawn_site
from .independent.problem import Array
from .report import Figure, Options, Report, at_most, percent
from .rivals.layouts import Choices, greedy, most_covered

RIVALS = {"greedy": "Greedy", "covered": "Most covered", "placed": "`place`"}
_CAMERAS, _POLES, _DRAWS = 10, 20, 6
_BEARINGS = np.arange(0, 360, 30.0)
_SAME = 0.002  # as a share: two solves of one plan may differ by less


class Job(NamedTuple):
    yard: Drawing
    products: list[Feature]
    poles: Array
    budget: float


def job_of(seed: int) -> Job:
    """A yard with a wide and a narrow camera to buy, and poles on its fence and its corners."""
    yard, rng = drawn_site(seed * len(FAMILIES)), np.random.default_rng([seed, 33])
    yard = replace(yard, sensors=yard.sensors[:_CAMERAS])
    like = {
        name: it for name, it in yard.sensors[0].items() if name in ("model", "radius", "pixels")
    }
    like |= {"height": 4.0} if "target_height" in yard.target else {}
    longer = {name: 1.5 * it for name, it in like.items() if name in ("radius", "pixels")}
    products = [
        like | {"product": "Wide", "price": 500.0, "fov": 90.0},
        like | longer | {"product": "Narrow", "price": 700.0, "fov": 45.0},
    ]
    shapes = [each["geometry"] for each in yard.obstacles]
    plot = yard.area.buffer(-10 if yard.target["breach"] else 0, join_style="mitre")
    inside = plot.buffer(-1, join_style="mitre").segmentize(15)
    around = (each.buffer(0.5, join_style="mitre") for each in shapes if each.area)
    poles = np.unique(shapely.get_coordinates([inside, *around]), axis=0)
    poles = poles[~shapely.dwithin(yard.goal, shapely.points(poles), 0.1)]
    return Job(
        yard, products, rng.permutation(poles)[:_POLES], float(rng.choice([1500, 2000, 2400]))
    )


def exposure_of(yard: Drawing, sensors: list[Feature]) -> float:
    told, exposure, _ = finding(replace(yard, sensors=sensors))
    return exposure if told == SEEN else 0.0


def _attributes(product: Feature) -> Feature:
    return {name: it for name, it in product.items() if name not in ("product", "price")}


def _rivals(job: Job) -> dict[str, float]:
    yard, count = job.yard, len(job.yard.sensors)
    offers = [(each, 0.0, row) for row, each in enumerate(yard.sensors)]
    for (row, each), turn in product(enumerate(yard.sensors), _BEARINGS[1:]):
        offers.append((each | {"azimuth": (each["azimuth"] + turn) % 360}, 0.0, row))
    for kind, xy, azimuth in product(job.products, job.poles, _BEARINGS):
        own = _attributes(kind) | {"geometry": shapely.Point(xy), "azimuth": azimuth}
        offers.append((own, kind["price"], -1))
    sensors, prices, replaces = zip(*offers, strict=True)
    site = replace(yard, sensors=list(sensors)).site()
    problem = problem_of(site, yard.start, yard.goal, "draft", "adaptive").for_other_sensors()
    choices = Choices(problem, count, np.array(prices), replaces)
    return {
        name: exposure_of(yard, [sensors[row] for row in choose(choices, job.budget)])
        for name, choose in (("greedy", greedy), ("covered", most_covered))
    }


def placed(job: Job) -> float:
    """The better of spending all on one product, and all on the other."""
    yard, found = job.yard, [0.0]
    for kind in job.products:
        own = _attributes(kind)
        model = {"boolean": mepgeo.Boolean, "camera": mepgeo.Camera}[own.pop("model")](**own)
        given: dict[str, Any] = {"candidates": job.poles, "stand_off": 0}
        count = int(job.budget // kind["price"])
        plan = mepgeo.place(
            yard.site(), yard.start, yard.goal, count, model=model, executor=1, **given
        )
        found.append(0.0 if "unseen route" in plan.finding else plan.exposure)
    return max(found)


def improved(job: Job, budget: float) -> mepgeo.Improvement:
    yard, catalogue = job.yard, pd.DataFrame(job.products).assign(kind="sensor")
    given: dict[str, Any] = {"start": yard.start, "goal": yard.goal, "candidates": job.poles}
    return mepgeo.improve(yard.site(), budget=budget, catalogue=catalogue, executor=1, **given)


def sensors_of(job: Job, plan: mepgeo.Improvement) -> list[Feature]:
    """The yard's cameras, as the list of changes says to leave them."""
    sensors = list(job.yard.sensors)
    for _, change in plan.changes.iterrows():
        if change["action"] == "aim":
            sensors[change["feature"]] = sensors[change["feature"]] | change["attributes"]
        else:
            sensors.append(change["attributes"] | {"geometry": change["geometry"]})
    return sensors


def _mounted_off(job: Job, sensors: list[Feature], rng: np.random.Generator) -> Iterator[Feature]:
    """Each is turned by 2° and moved by 0.5 m, unless that takes it to or through a wall."""
    walls = shapely.union_all([it["geometry"] for it in job.yard.obstacles if it["opaque"]])
    for each in sensors:
        way = 0.5 * np.exp(2j * np.pi * rng.random())
        moved = shapely.Point(each["geometry"].x + way.real, each["geometry"].y + way.imag)
        is_free = not walls.intersects(shapely.shortest_line(each["geometry"], moved))
        azimuth = (each["azimuth"] + rng.choice([-2, 2])) % 360
        yield each | {"geometry": moved if is_free else each["geometry"], "azimuth": azimuth}


def examine(seed: int) -> dict[str, Any]:
    job, rng = job_of(seed), np.random.default_rng(seed)
    if finding(job.yard)[0] not in (SEEN, UNSEEN):
        return {}
    with limit_threads(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        began = time.process_time()
        plan = improved(job, job.budget)
        seconds, sensors = time.process_time() - began, sensors_of(job, plan)
        off = (list(_mounted_off(job, sensors, rng)) for _ in range(_DRAWS))
        record = {
            "yard": job.yard.name,
            "before": exposure_of(job.yard, job.yard.sensors),
            "aimed": exposure_of(job.yard, sensors_of(job, improved(job, 0))),
            **_rivals(job),
            "placed": placed(job),
            "improved": exposure_of(job.yard, sensors),
            "reported": plan.protection,
            "off": min(exposure_of(job.yard, each) for each in off),
            "reported_off": plan.protection_if_off,
            "holds": plan.holds,
            "seconds": seconds,
        }
    print(record, file=sys.stderr)
    return record


def _gain(over: str, new: pd.Series, old: pd.Series) -> Figure:
    gain, closed = (new / old - 1)[old > 0].median(), ((old == 0) & (new > 0)).sum()
    return Figure(f"Median gain {over}", f"{gain:.0%}, and it closes {closed} more")


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count()) as pool:
        records = list(filter(None, pool.map(examine, options.seeds)))
    yards = pd.DataFrame(records).set_index("yard")
    ours, figures = yards["improved"], []
    for rival, name in RIVALS.items():
        worse = (ours < (1 - _SAME) * yards[rival]).sum()
        figures.append(at_most(f"Of {len(yards)} yards, worse than {name.lower()}", worse, 0))
        figures.append(_gain(f"over {name.lower()}", ours, yards[rival]))
    seen = yards[ours > 0]
    kept, misreport = (
        seen["off"] / seen["improved"],
        (seen["reported"] / seen["improved"] - 1).abs(),
    )
    figures += [
        _gain("of aiming alone", yards["aimed"], yards["before"]),
        at_most("Difference from a plain solve, worst", misreport.max(), 0.001, "%"),
        Figure(
            "Exposure kept with the cameras off",
            f"median {percent(kept.median())}, least {percent(kept.min())}",
        ),
        at_most("Plans said to hold that keep under half", (kept[seen["holds"]] < 0.5).sum(), 0),
        Figure("Plans that are said not to hold", str((~seen["holds"]).sum())),
        Figure(
            "Processor time",
            f"median {yards['seconds'].median():.0f} s, most {yards['seconds'].max():.0f} s",
        ),
    ]
    return Report(figures, [], records)
