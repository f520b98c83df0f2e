"""The way in across each stretch of a fence."""

import math

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box
from support.layers import quietly

import mepgeo

RING = [(0, 0), (60, 0), (60, 40), (0, 40), (0, 0)]
GOAL = Point(45, 20)


def stretches(obstacles, start="outside", goal=GOAL, model=None, sensors=((30, 10),), **more):
    climber = mepgeo.Target(breach=True, delay=5, speed=1, **more)
    area = box(-10, -10, 70, 50)
    with quietly():
        site = mepgeo.Site(
            sensors, obstacles, area, model=model or mepgeo.Attenuated(1, 0), target=climber
        )
        return mepgeo.report(site, start=start, goal=goal, stretch_length=20, executor=1).stretches


def test_each_stretch_has_the_shortest_way_across_it():
    found = stretches([LineString(RING)])
    assert found.length.sum() == pytest.approx(200) and len(found) == 10
    for line, exposure in zip(found.geometry, found["exposure"], strict=True):
        crossings = shapely.line_interpolate_point(line, np.linspace(0, 1, 400), normalized=True)
        assert exposure == pytest.approx(5 + shapely.distance(crossings, GOAL).min(), rel=2e-3)


@pytest.mark.parametrize("body", [0, 0.5])
def test_a_watched_stretch_is_not_excused_by_an_open_one_beside_it(body):
    """A target outside could walk round to the open part, but then it would not cross here."""
    disc = mepgeo.Boolean(15)
    found = stretches([LineString(RING)], model=disc, sensors=[(30, 0)], body_radius=body)
    [watched] = found[~found["unseen"]].itertuples()
    assert watched.geometry.bounds == (20, 0, 40, 0)
    reach = 15 + body  # 5 s at the stretch's end, and on out of range
    assert watched.exposure == pytest.approx(5 + reach - 10, rel=5e-3)


@pytest.mark.parametrize(
    ("fences", "gap"),
    [
        ([LineString([(6, 0), *RING[1:]])], 6),
        ([LineString(RING[:3]), LineString([(60, 40.3), *RING[3:]])], 0.3),
        ([LineString([(10, 0), *RING[1:4], (0, 10.4)]), box(-2, -2, 10, 10)], 0.4),
    ],
)
@pytest.mark.slow
def test_a_gap_in_the_fence_is_a_stretch_with_nothing_to_climb(fences, gap):
    found = stretches(fences)
    assert found[found["breaches"] == 0].length.sum() == pytest.approx(gap, abs=0.01)
    assert found[found["breaches"] == 1].length.sum() > 175


def test_a_building_in_the_line_of_the_fence_has_no_way_in():
    found = stretches([LineString([(40, 0), *RING[1:], (20, 0)]), box(20, -4, 40, 4)])
    assert found[found["status"] != "ok"].length.sum() == pytest.approx(28)


def test_the_perimeter_is_the_outermost_fence_that_the_start_is_outside():
    fences = [LineString(RING), LineString(box(40, 15, 50, 25).exterior)]
    assert stretches(fences).length.sum() == pytest.approx(200)
    assert stretches(fences, start=(5, 5)).length.sum() == pytest.approx(40)


def test_a_fence_across_the_whole_area_is_a_perimeter():
    found = stretches([LineString([(30, -10), (30, 50)])], start=(0, 20))
    middle = math.hypot(30, 10) + math.hypot(15, 10) + 5
    assert sorted(found["exposure"]) == pytest.approx([50, middle, middle], rel=2e-3)


def test_without_a_fence_a_drawn_start_serves_and_a_point_has_none():
    found = stretches([], start=LineString([(0, 0), (0, 40)]))
    assert list(found["exposure"]) == pytest.approx([45, 45], rel=1e-3)
    assert len(stretches([box(40, 15, 50, 25)], start=(0, 0))) == 0


def test_from_outside_a_site_with_no_fence_is_crossed_at_its_edge():
    found = stretches([box(0, 0, 5, 5), box(55, 35, 60, 40), box(0, 35, 5, 40), box(55, 0, 60, 5)])
    assert found.length.sum() == pytest.approx(200 + 4 * 0.6 * math.sqrt(2), rel=1e-3)
    assert found["exposure"].min() == pytest.approx(25, rel=1e-3) and found["exposure"].max() > 50


@pytest.mark.parametrize(
    ("gap", "body", "passes", "warned"), [(0.2, 0, 1, 1), (0.2, 0.3, 0, 0), (2, 0.3, 1, 0)]
)
@pytest.mark.slow
def test_a_slip_of_the_pen_stops_a_body_and_is_told_of_otherwise(
    gap, body, passes, warned, tmp_path
):
    fence = LineString([(60, 20 + gap), *RING[2:], (60, 0), (60, 20)])
    walker = mepgeo.Target(body_radius=body, delay=10)
    site = mepgeo.Site(
        [(0, 0)], [fence], box(-9, -9, 70, 50), model=mepgeo.Attenuated(1, 0), target=walker
    )
    with quietly():
        mepgeo.report(site, tmp_path / "r.html", goal=GOAL, stretch_length=60, executor=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("passes a gap in the perimeter" in page) == passes
    assert ("by a gap of 20 cm" in page) == warned
