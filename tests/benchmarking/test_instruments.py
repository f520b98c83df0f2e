"""The benchmarks' own instruments, against values that can be worked out on paper."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.integrate import quad
from scipy.special import log_ndtr
from shapely import LineString, Point, box
from support.terrains import IN_VIEW, ridge

from benchmarks import report
from benchmarks.independent.mountain import Mountain, MountainScorer
from benchmarks.independent.problem import Problem
from benchmarks.independent.reference import Reference
from benchmarks.independent.scorer import Scorer
from benchmarks.random_sites import FAMILIES, random_site
from benchmarks.rivals.marching import descend
from benchmarks.rivals.voronoi import voronoi
from benchmarks.sites import read_case, write_case

INVERSE = {"model": "attenuated", "lambda": 1, "mu": 1}
SQUARE = {"model": "attenuated", "lambda": 1, "mu": 2}
DISC = {"model": "boolean", "radius": 5}
EVERYWHERE = {"model": "boolean", "radius": 1000}


def site(*sensors, start=(-10, 0), goal=(10, 0), **rest):
    table = pd.DataFrame([{"x": 0, "y": 0} | sensor for sensor in sensors])
    ends = (Point(end) if isinstance(end, tuple) else end for end in (start, goal))
    return Problem("test", table, box(-20, -20, 20, 20), *ends, **rest)


@pytest.mark.parametrize(
    ("problem", "y", "expected"),
    [
        (site(SQUARE), 0.02, 2 * np.arctan(500) / 0.02),
        (site(SQUARE), 0, 2 * (100 - 0.1) + 0.02 / 0.01**2),  # capped within min_distance
        (site(SQUARE | {"radius": 5}), 3, 2 * np.arctan(4 / 3) / 3),
        (site(DISC), 3, 8),
        (site(DISC, DISC | {"x": 2}), 3, 16),
        (site(DISC, DISC | {"x": 2}, rule="max"), 3, 10),
        (site(SQUARE | {"x": -3}, SQUARE | {"x": 3}, rule="max"), 1, 2 * np.arctan([7, 3]).sum()),
        (site(DISC | {"azimuth": 0, "fov": 90}), 3, 6),
        (site(DISC | {"azimuth": 90, "fov": 90}), 3, 1),
        (site(DISC | {"azimuth": 180, "fov": 270}), 3, 2),
        (site({"model": "exponential", "alpha": 4, "beta": 2}), 1, np.exp(-4) * np.pi**0.5 / 2),
        (site(EVERYWHERE, obstacles=(box(-1, 2, 1, 3),), occlusion=True), 6, 14),
        (site(EVERYWHERE, obstacles=(box(-1, 2, 1, 3),), occlusion=True), 2, 20),  # the lit face
        (site(EVERYWHERE, obstacles=(box(-3, -1, -2, 1),), occlusion=True), 4, 18),
        (site(EVERYWHERE, obstacles=(LineString([(-1, 2), (1, 2)]),), occlusion=True), 6, 20),
    ],
)
def test_exposure_of_a_straight_line(problem, y, expected):
    assert Scorer(problem).exposure([(-10, y), (10, y)]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("strength", "y"), [(1, 15), (20, 3), (100, 0.5)])
def test_the_noisy_model_in_both_tails(strength, y):
    noisy = {"model": "noisy", "lambda": strength, "mu": 1, "threshold": 6, "sigma": 1}
    expected = 2 * quad(lambda x: -log_ndtr(6 - strength / np.hypot(x, y)), 0, 10, epsabs=0)[0]
    found = Scorer(site(noisy)).exposure([(-10, y), (10, y)])
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("obstacle", "via", "trespass", "fences"),
    [
        (box(0, -5, 0.02, 5), (0, 0), 0.02, 0),
        (box(-1, 0, 1, 5), (0, 0), 0, 0),
        (LineString([(0, -5), (0, 5)]), (3, 0), 0, 1),
        (LineString([(0, -5), (0, 5)]), (0, 2), 0, 1),  # a vertex on the fence hides nothing
        (LineString([(0, -5), (0, 5)]), (0, 5), 0, 0),  # round its tip
        (LineString([(-5, 5), (5, 5)]), (0, 5), 0, 0),  # touches and turns back
    ],
)
def test_trespass(obstacle, via, trespass, fences):
    scorer = Scorer(site(DISC, obstacles=(obstacle,)))
    score = scorer.score(np.array([(-10, 0), via, (10, 0)]))
    assert score.trespass == pytest.approx(trespass, abs=1e-5)
    assert score.fences == fences
    assert scorer.valid(score) == (not trespass and not fences)


def test_a_path_that_stops_short_is_not_valid():
    scorer = Scorer(site(DISC))
    assert not scorer.valid(scorer.score(np.array([(-10, 0), (9, 0)])))


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (site(INVERSE, start=(5, 0), goal=(0, 15)), np.hypot(np.log(3), np.pi / 2)),
        (site(SQUARE, start=(5, 0), goal=(0, 8)), np.hypot(1 / 5, 1 / 8)),
        # Of two ways round a fence, one is 0.07% shorter.
        (site(EVERYWHERE, obstacles=(LineString([(0, -5.02), (0, 5)]),)), 2 * np.hypot(10, 5)),
        (site(EVERYWHERE, DISC), 2 * np.sqrt(75) + 5 * np.pi / 3),
        (site(EVERYWHERE, start=LineString([(-20, -20), (-20, 20)]), goal=box(9, 0, 11, 2)), 29),
    ],
)
def test_the_reference_finds_closed_forms(problem, expected):
    scorer = Scorer(problem)
    score = scorer.score(Reference(problem, cells=40).path())
    assert scorer.valid(score)
    assert score.exposure == pytest.approx(expected, rel=1e-4)


def test_the_reference_finds_no_way_through_a_fence():
    fenced = site(DISC, obstacles=(LineString([(0, -20), (0, 20)]),))
    assert Reference(fenced, cells=20).path() is None


def test_the_reference_field():
    points = np.array([(0.0, 8.0), (3.0, 4.0)])
    values = Reference(site(SQUARE, goal=(5, 0)), cells=40).field(points)
    assert values == pytest.approx([np.hypot(1 / 5, 1 / 8), np.hypot(2, 4) / 25], rel=1e-3)


def test_the_instruments_load_nothing_of_mepgeo():
    code = (
        "import sys, benchmarks.independent.reference, benchmarks.independent.scorer;"
        "sys.exit('mepgeo' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=report.ROOT).returncode == 0


def test_descent_of_a_cone_is_straight():
    field = np.hypot(*np.indices((60, 60)) - 5)
    trail = descend(field, np.ones(2), np.array([55, 25]))
    assert LineString([*trail, (5, 5)]).length == pytest.approx(np.hypot(50, 20), rel=1e-3)


def test_the_voronoi_path_runs_between_the_sensors():
    sensors = [SQUARE | {"x": x, "y": y} for x in (-5, 5) for y in (-18, 18)]
    path, _ = voronoi(site(*sensors))
    assert np.abs(path[:, 1]).max() < 1e-4


@pytest.mark.parametrize("seed", range(len(FAMILIES)))
def test_a_seed_always_gives_the_same_site(seed):
    first = random_site(seed)
    assert first.fingerprint() == random_site(seed).fingerprint()
    assert first.fingerprint() != replace(first, goal=first.start).fingerprint()
    assert shapely.dwithin(first.ground, [first.start, first.goal], 1e-9).all()


def test_a_site_survives_its_file(tmp_path):
    problem = random_site(FAMILIES.index("mixed"))
    read = read_case(write_case(problem, tmp_path / "site.gpkg"))
    line = [(0, 0), (problem.size, problem.size)]
    assert Scorer(read).exposure(line) == pytest.approx(Scorer(problem).exposure(line))


def test_results_replace_only_what_is_between_their_markers(tmp_path):
    page = tmp_path / "page.md"
    blocks = [
        f"<!-- bench:{name} -->\nold\n<!-- /bench:{name} -->" for name in ("machine", "a", "b")
    ]
    page.write_text("\nprose\n".join(blocks))
    figures = [report.at_most("slow", 5, 4, " Y"), report.at_most("crashed", np.nan, 0.01, "%")]
    report.save("a", report.Report(figures), tmp_path)
    report.publish(["a", "b"], tmp_path, page)
    text = page.read_text(encoding="utf-8")
    assert "| slow | 5 Y | ≤ 4 Y | **missed** |" in text
    assert "| crashed | failed | ≤ 1% | **missed** |" in text
    assert (text.count("old"), text.count("prose")) == (1, 2)


def test_the_scorer_with_heights_finds_a_ridges_shadow_and_the_pace_of_a_slope():
    sensors = pd.DataFrame(
        {"x": [1.0], "y": 40.0, "model": "boolean", "radius": 1e3, "height": 11.0}
    )
    x, walk = np.tile(np.arange(1.0, 100, 2), (40, 1)), np.array([(10.0, 40), (90, 40)])
    grid = {"corner": (0, 80), "cell": 2.0, "curvature": 0, "target_height": 1}
    site = Mountain(
        "", sensors, shapely.box(0, 0, 100, 80), *shapely.points(walk), dem=ridge(x, 0), **grid
    )
    assert MountainScorer(site).exposure(walk) == pytest.approx(IN_VIEW, rel=1e-5)
    climb = MountainScorer(replace(site, dem=x / 5, tobler=True))
    assert [climb.exposure(way) for way in (walk, walk[::-1])] == pytest.approx(
        80 * np.exp([0.7, 0.35])
    )
