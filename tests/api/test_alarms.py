"""Where and until when being seen counts: the alarm zone, and each goal's task time."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, box
from support.layers import UNIFORM, command, layer, quietly, refused

import mepgeo

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")

YARD = layer([box(-40, -40, 40, 40)])
PEN = box(-15, -15, 15, 15)
MIDDLE = layer([(0, 0)])


def fenced(model=UNIFORM, timing=None, **detection):
    fence, walker = layer([PEN.boundary], delay=[10.0]), mepgeo.Target(speed=2)
    guards = mepgeo.Detection(**detection)
    return mepgeo.Site(
        MIDDLE, fence, YARD, model=model, target=walker, detection=guards, timing=timing
    )


def least(site, start="outside", goal=MIDDLE, column="exposure"):
    return mepgeo.solve(site, start, goal).paths[column].item()


@pytest.mark.slow
def test_from_outside_the_wait_at_the_perimeter_counts_and_the_approach_does_not():
    assert least(fenced()) == pytest.approx(20 + 15, rel=1e-4)
    assert least(fenced(alarm_zone="everywhere")) == pytest.approx(25 + 20 + 15, rel=1e-4)
    assert least(fenced(), layer([(0, -40)])) == pytest.approx(25 + 20 + 15, rel=1e-4)


def test_a_field_follows_the_start_that_it_is_asked_about():
    field = fenced().solve(MIDDLE)
    starts = ["outside", layer([(0, -40)]), "outside"]
    found = [field.paths(start)["exposure"].item() for start in starts]
    assert found == pytest.approx([35, 60, 35], rel=1e-4)


def test_a_drawn_zone_counts_from_any_start_and_leaves_the_coverage_whole():
    site = fenced(alarm_zone=layer([box(-5, -5, 5, 5)]))
    assert [least(site), least(site, layer([(0, -40)]))] == pytest.approx([5, 5], rel=1e-4)
    assert site.exposure(layer([LineString([(-30, 1), (30, 1)])]))[0] == pytest.approx(10, rel=1e-4)
    assert site.coverage()["area_m2"].item() == pytest.approx(80 * 80)


@pytest.mark.parametrize("timing", ["unknown", "known"])
def test_it_holds_for_sensors_that_pan(timing):
    spinning = mepgeo.Attenuated(lam=2, mu=0, azimuth=0, fov=180, sweep=360, period=0.05)
    far = mepgeo.Site(
        layer([(0, 39)]),
        area=YARD,
        model=spinning,
        target="walker",
        timing=timing,
        detection=mepgeo.Detection(alarm_zone=layer([PEN])),
    )
    assert far.exposure(layer([LineString([(-30, 1), (30, 1)])]))[0] == pytest.approx(30, rel=0.01)


@pytest.mark.slow
def test_it_holds_on_terrain_and_for_a_vehicle(tmp_path):
    header = "ncols 10\nnrows 10\nxllcorner -50\nyllcorner -50\ncellsize 10\n"
    (tmp_path / "flat.asc").write_text(header + "5 " * 100)
    even, guards = mepgeo.Attenuated(lam=1, mu=0, height=5), mepgeo.Detection(alarm_zone=PEN)
    for more in ({"terrain": tmp_path / "flat.asc"}, {"target": mepgeo.Target(turn_radius=3)}):
        with quietly():
            site = mepgeo.Site(
                [(1, 1)],
                area=box(-40, -40, 40, 40),
                model=even,
                crs="local",
                detection=guards,
                **more,
            )
        assert least(site, (-35, -30), (5, 0)) == pytest.approx(10, rel=5e-3)


@pytest.mark.slow
def test_a_site_file_and_a_batch_take_a_layer_or_the_word(tmp_path, capsys):
    layer([box(-5, -5, 5, 5)]).to_file(tmp_path / "inner.gpkg")
    fence, site = layer([PEN.boundary], delay=[10.0]), tmp_path / "site.gpkg"
    guards, walker = mepgeo.Detection(alarm_zone=tmp_path / "inner.gpkg"), mepgeo.Target(speed=2)
    mepgeo.save_site(
        site, MIDDLE, fence, YARD, goal=MIDDLE, model=UNIFORM, target=walker, detection=guards
    )
    rows = {"name": ["saved", "word", "file", "unset"], "site": "site.gpkg"}
    rows |= {
        "alarm_zone": ["", "everywhere", "inner.gpkg", ""],
        "unset": ["", "", "", "alarm_zone"],
    }
    pd.DataFrame(rows).to_csv(tmp_path / "rows.csv", index=False)
    command(capsys, "batch", tmp_path / "rows.csv", "--out", tmp_path / "out", "--workers", 1)
    found = pd.read_csv(tmp_path / "out" / "summary.csv")["exposure"]
    assert list(found) == pytest.approx([5, 60, 5, 35], rel=1e-4)
    assert command(capsys, "site", site, "--alarm-zone", "everywhere")[0] == 0
    assert least(mepgeo.Site.open(site)) == pytest.approx(60, rel=1e-4)


def timely(task_times, **detection):
    guards = mepgeo.Detection(response_time=20, **detection)
    site = mepgeo.Site(
        MIDDLE, area=YARD, model=UNIFORM, target=mepgeo.Target(speed=1), detection=guards
    )
    return site, layer([(25, 0), (-35, 0)], task_time=task_times)


@pytest.mark.parametrize(
    ("task_times", "usual", "expected"),
    [
        ([15, 15], None, 20),
        ([15, 0], None, 15),
        ([60, 3], None, 18),
        ([5, 60], 60, 10),
        ([np.nan, 2], 12, 17),
        ([None, "1 min"], None, 5),
    ],
)
@pytest.mark.slow
def test_each_feature_of_the_goal_has_its_own_task_time(task_times, usual, expected):
    site, goal = timely(task_times, task_time=usual)
    assert least(site, MIDDLE, goal, "timely_exposure") == pytest.approx(expected, rel=2e-3)


def test_the_analyses_follow_those_task_times():
    site, goal = timely([15, 0])
    assert mepgeo.corridor(site, MIDDLE, goal, accuracy="draft").exposure == pytest.approx(15, 0.01)
    found = mepgeo.critical(site, MIDDLE, goal, accuracy="draft", executor=1)
    assert found.exposure == pytest.approx(15, rel=0.01)


def test_a_task_time_that_is_no_time_is_refused():
    site, goal = timely([15, -1])
    with refused("Goal.* 1: the task time must be .* Correct the attribute 'task_time'"):
        site.solve(goal)


@pytest.mark.slow
def test_the_result_and_the_report_say_what_was_assumed(tmp_path):
    found = mepgeo.solve(fenced(), "outside", MIDDLE)
    assert "only at the perimeter and inside it" in found.assumptions[-1]
    assert not any("perimeter" in each for each in fenced().assumptions)
    open_site = mepgeo.Site(
        MIDDLE,
        layer([box(5, 5, 9, 9)]),
        YARD,
        model=UNIFORM,
        occlusion=False,
        detection=mepgeo.Detection(alarm_zone="everywhere"),
    )
    mepgeo.report(open_site, tmp_path / "r.html", goal=MIDDLE, accuracy="draft", executor=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "--no-occlusion" in page and "--alarm-zone everywhere" in page


@pytest.mark.parametrize("seed", range(4))
def test_the_approach_to_the_alarm_zone_is_the_shortest(seed):
    rng, area, zone = np.random.default_rng(seed), box(-60, -60, 60, 60), box(-30, -30, 30, 30)
    cameras = mepgeo.Camera(1920, fov=100, azimuth=rng.uniform(0, 360, 12).tolist(), radius=25)
    places = [(0, -3), *map(tuple, rng.uniform(-30, 30, (11, 2)))]
    site = mepgeo.Site(
        places, area=area, model=cameras, detection=mepgeo.Detection(alarm_zone=zone)
    )
    for goal in ((0, 0), (2, -5), (-2, -5)):
        path = mepgeo.solve(site, area.exterior, goal).paths
        if path["exposure"][0] > 0:
            assert (path.geometry[0] - zone).length == pytest.approx(30, rel=0.011)
            return
    pytest.fail("No goal is watched.")
