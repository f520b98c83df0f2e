"""What `improve` makes of a plan: its figures, its warnings and its files.

Most plans here are made by hand, on a lane where the chances can be worked out on paper.
"""

import json
import math
import signal
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from shapely import LineString, box, from_wkt
from support.layers import command, layer, quietly, refused, warns
from support.reports import Page

import mepgeo
from mepgeo.api.improving.changes import ADD, AIM, Change, Planned

PRICES = pd.DataFrame([{"product": "Beam", "kind": "detector", "price": 30, "pd": 0.9}])
LANE = {"area": layer([box(0, 0, 60, 10)]), "start": layer([(0, 5)]), "goal": layer([(60, 5)])}
QUICK = {"executor": 1, "accuracy": "draft"}


def across(x):
    return LineString([(x, 0), (x, 10)])


def local(site, shape):
    return site._checked.local(site._checked.read(layer([shape]), "candidates")).geometry[0]


@pytest.fixture
def lane(tmp_path):
    path = tmp_path / "lane.gpkg"
    mepgeo.save_site(
        path, **LANE, detectors=layer([across(20)], pd=[0.5]), client="Acme", title="Lane 7"
    )
    return path


@pytest.fixture
def plan(monkeypatch):
    """Set what the search returns, from a function of the site. The terms that it got are kept."""

    def use(changes, curve=(), stopped=None):
        def planned(site, cases, rows, catalogue, terms, workers, progress):
            use.terms, made = terms, changes(site)
            return Planned(made, [0.9] * len(made), curve, stopped)

        monkeypatch.setattr("mepgeo.api.improve.planned", planned)

    return use


def beams(*places):
    return lambda site: [Change(ADD, local(site, across(x)), 300, product=0) for x in places]


def aim(azimuth):
    return lambda site: [
        Change(AIM, site._checked.sensor_layer.geometry[0], sensor=0, azimuth=azimuth)
    ]


def test_the_command_reports_what_assess_gives_for_its_file(lane, plan, tmp_path, capsys):
    plan(beams(30, 40), curve=[(300, 0.8), (300 + 1e-9, 0.85), (600 - 1e-9, 0.9)])
    PRICES.to_csv(prices := tmp_path / "prices.csv", index=False)
    mepgeo.save_site(lane, catalogue=prices, budget=700, pole_price=5)
    out, content = tmp_path / "better.gpkg", lane.read_bytes()
    files = {"changes": "c.csv", "spending": "s.csv", "plot": "p.png", "report": "r.html"}
    flags = [word for name, file in files.items() for word in (f"--{name}", tmp_path / file)]
    flags += ["--targets", "walker,crawler", "--response-time", 5, "--workers", 1]
    status, found = command(capsys, "improve", lane, "--out", out, "--time-limit", 500, *flags)

    assert (status, found["warnings"], lane.read_bytes()) == (0, [], content)
    assert (plan.terms.budget, plan.terms.pole_price) == (700, 5) and plan.terms.seconds < 499
    assert found["rows"] == command(capsys, "assess", out, "--workers", 1)[1]["rows"]
    assert found["protection"] == min(row["p_interrupt"] for row in found["rows"])
    assert [row["p_detect"] for row in found["rows"]] == pytest.approx([1 - 0.5 * 0.1 * 0.1] * 2)
    assert (found["cost"], found["holds"], found["worse"]) == (600, True, [])
    assert found["spending"][1:-1] == [{"cost": 300, "protection": 0.85}]
    assert found["spending"][0] == {"cost": 0, "protection": found["protection_before"]}
    assert found["spending"][-1] == {"cost": 600, "protection": found["protection"]}
    first, last = found["changes"]
    assert (first["cost"], last["protection"]) == (300, found["protection"])
    assert (last["layer"], last["feature"], last["quantity"]) == ("detectors", None, 10)
    assert from_wkt(last["wkt"]).equals(layer([across(40)]).geometry[0])
    stored = gpd.read_file(out, layer="changes")
    assert json.loads(stored["attributes"][1]) == last["attributes"]
    assert mepgeo.save_site(out)["client"] == ["Acme"]
    assert all((tmp_path / file).stat().st_size for file in files.values())
    assert "Lane 7 · A: lane · B: better" in Page(tmp_path / "r.html").text


def test_a_site_that_comes_to_count_detections_is_compared_in_them(plan, tmp_path):
    site = mepgeo.Site([(30, 5)], area=(0, 0, 60, 10), model=mepgeo.Boolean(1000))
    line = shapely.transform(across(30), site._checked.frame.xy_to_local)
    plan(lambda site: [Change(ADD, line, 300, product=0)])
    job = {"start": (29, 5), "goal": (31, 5), "budget": 300, "catalogue": PRICES, **QUICK}
    found = mepgeo.improve(site, tmp_path / "better.gpkg", **job)
    unseen = math.exp(-2 / 1.4)  # for 2 m at a walk, with one detection a second
    assert found.measure == "p_detect"
    assert found.protection_before == pytest.approx(1 - unseen)
    assert found.protection == pytest.approx(1 - 0.1 * unseen)
    for better in (found.site, tmp_path / "better.gpkg"):
        assert mepgeo.assess(better, **QUICK).rows["p_detect"][0] == found.protection


def test_a_plan_that_proves_no_better_is_dropped(lane, plan, tmp_path):
    plan(lambda site: [Change(ADD, local(site, LineString([(40, 0), (40, 3)])), 90, product=0)])
    with warns("The chance of 90.0% is not reached"):
        found = mepgeo.improve(
            lane, tmp_path / "b.gpkg", until_chance=0.9, catalogue=PRICES, **QUICK
        )
    assert (found.cost, len(found.changes), found.spending.values.tolist()) == (0, 0, [[0, 0.5]])
    assert "No change was found" in found.finding and "is not reached" in found.finding
    assert mepgeo.assess(tmp_path / "b.gpkg", **QUICK).rows["p_detect"][0] == 0.5


def test_a_row_that_is_made_worse_is_told(plan):
    eye = {"model": "boolean", "radius": [30, 99], "fov": [160, 360], "azimuth": [90, 0]}
    site = mepgeo.Site([(0, 0), (0, 1)], area=(-30, -5, 40, 5), model=eye)
    plan(aim(270.0))
    with warns("sits on a sensor"), warns("makes this row worse: Asset 2, by day"):
        found = mepgeo.improve(site, start=(0, 0), goal=[(-20, 0), (35, 0)], budget=0, **QUICK)
    assert found.protection > found.protection_before == pytest.approx(20, rel=1e-3)
    assert found.worse["asset"].tolist() == ["Asset 2"] and "1 row worse" in found.finding
    assert found.worse["after"][0] == pytest.approx(35, rel=1e-3)


def test_steps_that_leave_the_site_weaker_are_told(lane, monkeypatch):
    def planned(site, *_):
        return Planned(beams(30, 40, 50)(site), [0.2, math.nan, 0.9], [])

    monkeypatch.setattr("mepgeo.api.improve.planned", planned)
    with warns("Make the first 3 changes together: until then .* is as low as 20.0%"):
        mepgeo.improve(lane, budget=900, catalogue=PRICES, **QUICK)


def test_no_step_is_said_to_give_more_than_it_does_with_a_further_product():
    aimed, added = Change(AIM, None), Change(ADD, None)
    plan = Planned([aimed, aimed, added, added, added], [0.9, 0.7, math.nan, 0.8, 0.9], [])
    assert plan.ending_at(0.6).steps == pytest.approx([0.9, 0.6, math.nan, 0.6, 0.6], nan_ok=True)


def test_a_plan_that_rests_on_a_hairline_is_told(plan, tmp_path):
    eye = mepgeo.Boolean(radius=13.05, fov=60, azimuth=180)
    site = mepgeo.Site(
        [(30, -3)], area=shapely.union(box(0, 0, 60, 10), box(29, -4, 31, -2)), model=eye
    )
    plan(aim(0.0), stopped="time_limit")
    job = {"start": (0, 5), "goal": (60, 5), "outputs": mepgeo.Outputs(report=tmp_path / "r.html")}
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="does not hold with its sensors 2°"):
        found = mepgeo.improve(site, budget=0, **job, **QUICK)
    assert (found.holds, found.protection_if_off) == (False, 0) and found.protection > 0
    page = Page(tmp_path / "r.html").text
    assert page.index("does not hold") < page.index("B is better") < page.index("ran out of time")


def test_a_cancel_after_the_search_keeps_the_plan(lane, plan, tmp_path):
    def cancel(fraction, step):
        if fraction > 0.5:
            raise mepgeo.Cancelled

    plan(beams(40), stopped="cancelled")
    found = mepgeo.improve(
        lane, tmp_path / "b.gpkg", budget=300, catalogue=PRICES, progress=cancel, **QUICK
    )
    assert (found.stopped, found.protection) == ("cancelled", pytest.approx(0.95))
    assert (tmp_path / "b.gpkg").exists()


def test_faults_are_told_before_the_search(lane, plan, tmp_path):
    plan(lambda site: pytest.fail("The search began."))
    (tmp_path / "taken.gpkg").write_text("notes")
    plain = mepgeo.Site(layer([(30, 5)]), model=mepgeo.Boolean(9))
    for site, keywords, message in [
        (lane, {}, "Give budget=MONEY, or until_chance=0.9"),
        (lane, {"budget": 9, "catalogue": PRICES}, "No product is affordable"),
        (lane, {"budget": 0, "out": lane, "overwrite": True}, "that is an input"),
        (lane, {"budget": 0, "out": tmp_path / "taken.gpkg"}, "already exists"),
        (lane, {"budget": 0, "out": f"{tmp_path}/b.gpkg|layername=a"}, "a site is a whole file"),
        (plain, {"until_chance": 0.9, "goal": LANE["goal"]}, "has no rate of detection"),
    ]:
        with refused(message), quietly():
            mepgeo.improve(site, **keywords, **QUICK)


ENDLESS = """
import sys, time
from mepgeo import Cancelled
from mepgeo.api import improve
from mepgeo.api.improving.changes import Planned
from mepgeo.cli import main

def planned(*arguments):
    print("searching", file=sys.stderr, flush=True)
    time.sleep(float(sys.argv[1]))  # as a kernel would, which hears of no signal
    try:
        while True:
            arguments[-1](0.5, "Searching")
    except Cancelled:
        return Planned([], [], [], "cancelled")

improve.planned = planned
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It has no such signals.")
@pytest.mark.parametrize(("seconds", "status"), [(2, 0), (60, 130)], ids=["once", "twice"])
def test_a_first_signal_keeps_the_plan_and_a_second_aborts(lane, tmp_path, seconds, status):
    words = ["improve", lane, "--budget", 0, "--out", tmp_path / "b.gpkg", "--workers", 1]
    words = [sys.executable, "-c", ENDLESS, *map(str, [seconds, *words])]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert "searching\n" in run.stderr
        run.send_signal(signal.SIGTERM)
        assert "best plan so far" in run.stderr.readline()
        if status:
            with pytest.raises(subprocess.TimeoutExpired):
                run.wait(1)
            run.send_signal(signal.SIGINT)
        assert run.wait(50) == status, run.stderr.read()
    assert [it.name for it in tmp_path.iterdir() if it != lane] == ["b.gpkg"] * (not status)
