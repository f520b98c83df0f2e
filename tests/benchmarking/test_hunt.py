"""A quick seeded part of the hunt for wrong routes, and the instruments that it uses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from benchmarks import chances, hunt, ours
from benchmarks.hunt.sites import FAMILIES, wide_site
from benchmarks.hunt.targets import target_site
from benchmarks.hunt.variants import examine, variants
from benchmarks.hunt.watched import watched_site
from benchmarks.independent.problem import Problem
from benchmarks.independent.scorer import Scorer
from benchmarks.independent.trip import TripScorer
from mepgeo.model.settings import Settings
from mepgeo.solver.registry import solve_field

# One site of each family, and sites on which a route was once wrong
SEEDS = [*range(len(FAMILIES)), 84, 105, 189, 1056, 2046, 2184, 3092, 4000, 100573, 100894]
SEEDS += [200650, 200884, 200900, 300154, 350050, 350165, 380170]
SITES = [(wide_site(seed), seed) for seed in SEEDS]
SITES += [(target_site(seed), seed) for seed in (0, 1, 2, 3, 4, 31, 96, 20011, 38029)]
SITES += [(watched_site(seed), seed) for seed in (0, 1, 2)]


@pytest.mark.parametrize(("site", "seed"), SITES, ids=[site.name for site, _ in SITES])
def test_every_variant_of_a_site_gives_the_same_answer(site, seed):
    rows = examine(site, seed, raster=False)
    assert max(row["excess"] for row in rows) <= 5e-4
    assert all(row["covered"] for row in rows if row["variant"] != "fine")
    assert not rows[0].get("trespass")
    assert rows[0].get("misreport", 0) <= 1e-4


@pytest.mark.parametrize("seed", [0, 1, 5, 8, 20])
def test_a_variant_is_the_same_site(seed):
    site = wide_site(seed)
    line = np.array([site.xy[0] + 3, site.xy[-1] - 2, site.xy.mean(axis=0)])
    for variant in variants(site, seed):
        moved = Scorer(variant.site).exposure(line @ variant.matrix.T)
        assert moved == pytest.approx(variant.scale * Scorer(site).exposure(line), rel=1e-6)
        assert variant.site.area.covers(
            shapely.Point(variant.matrix @ site.area.centroid.coords[0])
        )


def test_a_route_that_its_field_disputes_is_solved_again():
    site = target_site(38094)
    found, fine = (ours.solve(site, Settings(each)) for each in ("standard", "fine"))
    assert found.exposure <= 1.001 * fine.exposure and found.error < 0.01 * found.exposure


def test_a_path_that_ends_beside_a_fence_still_ends_where_detection_gets_too_late():
    """The response is so steep that a centimetre there is worth almost 1%."""
    site = target_site(10044)
    xy = ours.solve(site, Settings()).xy
    scene = ours.scene(site)
    trip = scene.cost.itinerary(xy)
    clock = solve_field(scene.clock(), site.goal)
    quickest = clock.routes([shapely.Point(trip.xy[trip.timely])])[0].exposure
    assert quickest == pytest.approx(trip.time[trip.timely :].sum(), abs=5e-3)


def test_the_scorer_of_trips_meets_closed_forms():
    disc = pd.DataFrame([{"x": 0.0, "y": 0.0, "model": "boolean", "radius": 10.0}])
    line = np.array([(-20.0, 6), (20, 6)])
    site = Problem("disc", disc, shapely.box(-30, -30, 30, 30), *shapely.points(line))
    fence, marsh = shapely.LineString([(3.001, -30), (3.001, 30)]), shapely.box(-30, -30, 0, 30)
    for change, exposure in [
        ({"body": 0.5}, 2 * np.sqrt(10.5**2 - 36)),
        ({"crossable": ((fence, 10),)}, 16 + 14),
        ({"zones": ((marsh, 0.5),)}, 24),
        ({"crossable": ((fence, 10),), "too_late": 20}, 11 + 14 + 17 - 28),
    ]:
        assert TripScorer(replace(site, **change)).exposure(line) == pytest.approx(exposure, 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_chance_of_detection_is_how_often_a_walk_is_detected(seed):
    assert abs(chances.examine(seed, 20_000)["z"]) < 3.5


def test_a_site_counts_by_its_worst_variant():
    row = {"family": "line", "estimate": 0.0, "seconds": 1.0, "covered": True, "excess": 0.0}
    records = [
        row | {"site": "line-0", "variant": "as given"},
        row | {"site": "line-0", "variant": "swapped", "excess": 0.02, "covered": False},
        row | {"site": "line-12", "variant": "as given"},
    ]
    figures = {figure.what: figure for figure in hunt.summary(records).figures}
    assert figures["Of 2 sites, over 1% off"][1:] == ("1", "≤ 0", False)
    assert figures["`error_estimate` covers the error"].value == "50.0%"
