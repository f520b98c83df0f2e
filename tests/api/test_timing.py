"""Both timings, through Python, the command, batches and the analyses."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image
from shapely import LineString, box
from support.cycles import BLINK, CHORD, SPEED, sensors, strait
from support.layers import X, Y, clean, command, layer, quietly, save, site_of, solved

import mepgeo

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")]

KNOWN = ("--timing", "known", "--deadline", 100, "--accuracy", "draft")


def near(value, share=2e-3):
    return pytest.approx(value, rel=share)


def known_site(layers, **timing):
    return site_of(layers, timing=mepgeo.Timing("known", **{"deadline": 100} | timing))


@pytest.mark.parametrize(
    ("cycle", "share"),
    [
        ({"azimuth": 10, "fov": 90, "sweep": 360}, 1 / 4),
        ({"fov": 90, "sweep": 360}, 1 / 4),
        ({"duty": 0.3}, 0.3),
    ],
)
def test_an_even_average_scales_the_exposure(cycle, share):
    plain = solved(layers := clean())["exposure"][0]
    layers["sensors"] = layers["sensors"].assign(**cycle)
    assert solved(layers, timing="unknown")["exposure"][0] == near(share * plain, 1e-4)


def test_a_pan_is_a_trapezium_in_the_bearing():
    """Round the camera, the share of the time in view adds up to its field of view."""
    camera = mepgeo.Boolean(radius=50, azimuth=0, fov=40, sweep=100)
    site = mepgeo.Site([(0, 0)], model=camera, timing="unknown")
    assert site.exposure([(0, 10), (0, 20)]) == near(10 * 40 / 100, 1e-5)
    assert site.exposure([(0, -10), (0, -20)]) == 0
    turn = np.linspace(0, 2 * np.pi, 2000)
    assert site.exposure(10 * np.c_[np.sin(turn), np.cos(turn)]) == near(
        10 * math.radians(40), 1e-4
    )


def test_the_path_past_a_pan_has_its_closed_form():
    """With S = 1 / d, the cheapest way across a view costs its angle, at any distance."""
    camera = mepgeo.Attenuated(lam=1, mu=1, azimuth=0, fov=30, sweep=60)
    site = mepgeo.Site([(0, 0)], area=box(-30, 1, 30, 40), model=camera, timing="unknown")
    assert site.solve((20, 5)).paths((-20, 5))["exposure"][0] == near(math.radians(30))


@pytest.mark.parametrize(
    ("period", "phase", "share"), [(40, 0, 0.5), (40, 20, 1), (40, 10, 0.75), (41.37, 0, 0.75)]
)
def test_the_average_of_the_strongest_depends_on_being_in_step(period, phase, share):
    pair = sensors(
        [(0, 0), (1, 0)],
        model="boolean",
        radius=50.0,
        duty=0.5,
        period=[40, period],
        phase=[0, phase],
    )
    site = mepgeo.Site(pair, intensity="max", timing="unknown")
    assert site.exposure(layer([LineString([(0, 5), (10, 5)])])) == near(10 * share, 1e-6)


def test_a_patrol_alone_spreads_its_view_along_its_line():
    guard = layer([LineString([(0, 0), (100, 0)])], model=["boolean"], radius=[5.0])
    site = mepgeo.Site(None, timing=mepgeo.Timing("unknown", patrols=guard))
    across = site.score(layer([LineString([(50, -20), (50, 20)])]))
    assert across["exposure"][0] == near(math.pi * 25 / 100, 1e-4)
    assert across["seen_m"][0] == near(10)
    assert site.coverage().area[0] == near(1000 + math.pi * 25, 0.01)


def test_every_analysis_takes_the_average(tmp_path):
    layers = strait()
    site, ends = site_of(layers, timing="unknown"), (layers["start"], layers["goal"])
    assert mepgeo.corridor(site, *ends, count=1).exposure == near(0.75 * CHORD)
    assert mepgeo.critical(site, *ends, executor=1).exposure == near(0.75 * CHORD)
    dozing = mepgeo.Boolean(radius=5, duty=0.5)
    placed = mepgeo.place(site, *ends, model=dozing, candidates=layer([(25, 4)]), executor=1)
    assert placed.exposure == near(0.75 * CHORD + 0.5 * 6)
    assert placed.sensors["duty"].tolist() == [0.5]
    mepgeo.report(site, tmp_path / "r.html", start=ends[0], goal=ends[1], executor=1)
    assert "average over time" in (tmp_path / "r.html").read_text("utf-8")


def test_the_command_writes_all_that_shows_a_trip(capsys, tmp_path):
    files = {
        "schedule": "csv",
        "field": "tif",
        "animation": "gif",
        "views": "gpkg",
        "positions": "gpkg",
    }
    files |= {"departures": "csv", "departures-plot": "png", "plot": "png"}
    flags = [
        word for name, end in files.items() for word in (f"--{name}", tmp_path / f"{name}.{end}")
    ]
    site = save(strait(), tmp_path / "site.gpkg")
    status, answer = command(capsys, "solve", site, *KNOWN, *flags, "--departure-count", 4)
    assert (status, answer["paths"][0]["exposure"]) == (0, near(BLINK))

    rows = pd.read_csv(tmp_path / "schedule.csv")
    assert list(rows)[:5] == ["start", "x", "y", "time_s", "intensity"]
    assert (np.hypot(rows.x.diff(), rows.y.diff()) <= SPEED * rows.time_s.diff() + 1e-6)[1:].all()
    _, scored = command(
        capsys,
        "score",
        site,
        *KNOWN[:4],
        "--routes",
        tmp_path / "schedule.csv",
        "--crs",
        "EPSG:32633",
    )
    assert (scored["paths"][0]["exposure"], scored["paths"][0]["status"]) == (near(BLINK), "ok")

    with rasterio.open(tmp_path / "field.tif") as field:
        west, east = (value[0] for value in field.sample([(X + 2, Y + 4), (X + 45, Y + 4)]))
    assert (west, east) == (near(BLINK, 0.15), 0)

    views, places = (gpd.read_file(tmp_path / f"{name}.gpkg") for name in ("views", "positions"))
    assert views["time_s"].tolist() == [5, 45]
    assert (views["ends"][0] - views["begins"][0]).total_seconds() == 30
    assert set(places["state"]) == {"moving", "waiting"}
    assert places["exposure"].iloc[-1] == near(BLINK)
    assert Image.open(tmp_path / "animation.gif").n_frames == len(places)
    assert pd.read_csv(tmp_path / "departures.csv")["depart_s"].tolist() == [0, 10, 20, 30]


def test_each_departure_is_a_solve_at_that_time():
    site = known_site(layers := strait(), deadline=36)
    table = site.solve(layers["goal"], accuracy="draft").departures(
        layers["start"], departure_count=4
    )
    for depart, exposure in zip(table["depart_s"], table["exposure"], strict=True):
        later = known_site(layers, depart=depart, deadline=depart + 36)
        assert later.solve(layers["goal"]).paths(layers["start"])["exposure"][0] == near(
            exposure, 0.01
        )
    assert table["exposure"].min() == near(BLINK) and table["exposure"].max() > 1.5 * BLINK


def test_routes_with_times_are_scored_by_them(tmp_path):
    site = known_site(layers := strait())
    points = layer(
        [(5, 4), (25, 4), (25, 4), (45, 4)] * 2,
        route=[*"aaaabbbb"],
        time_s=[5, 25, 50, 70, 5, 10, 10, 15],
    )
    scored = site.score(points)
    assert scored["exposure"].tolist() == near([SPEED * (55 - 10), SPEED * 7.5])
    assert scored["status"].tolist() == ["ok", "too_fast"]
    assert known_site(layers, deadline=60).score(points[:4])["status"][0] == "late"
    assert site_of(layers, timing="unknown").exposure(points[:4]) == near(SPEED * 55 * 0.75)
    # A line is walked at full speed, and is in range while the disc is on.
    assert site.exposure(layer([LineString([(2, 4), (48, 4)])])) == near(30)

    degrees = points[:4].to_crs(4326)
    marks = "".join(
        f'<trkpt lat="{p.y:.12f}" lon="{p.x:.12f}">'
        f"<time>2024-05-31T22:{(t - 5) // 60:02}:{(t - 5) % 60:02}Z</time></trkpt>"
        for p, t in zip(degrees.geometry, degrees["time_s"], strict=True)
    )
    track = f"<trk><name>Night</name><trkseg>{marks}</trkseg></trk>"
    (tmp_path / "walk.gpx").write_text(f'<gpx version="1.1" creator="x">{track}</gpx>')
    recorded = known_site(layers, depart=5).score(tmp_path / "walk.gpx")
    assert (recorded["name"][0], recorded["exposure"][0]) == ("Night", near(SPEED * 45))


def two_discs():
    """The second disc is always on, and far smaller."""
    layers = strait()
    small = sensors([(44, 4)], model="boolean", radius=5.0)
    return layers | {
        "sensors": pd.concat([layers["sensors"], small], ignore_index=True),
        "goal": layer([(50, 0)]),
    }


def test_critical_and_a_report_time_each_trip(tmp_path):
    site, ends = known_site(layers := two_discs()), (layers["start"], layers["goal"])
    found = mepgeo.critical(site, *ends, accuracy="draft", executor=1)
    assert found.exposure == near(BLINK + 6)
    assert found.sensors["exposure_without"].tolist() == near([6, BLINK])
    assert found.sensors["share"].tolist() == near([BLINK / (BLINK + 6), 6 / (BLINK + 6)], 0.01)
    assert found.profile["exposure"].iloc[-1] == near(found.exposure)
    options = {"start": ends[0], "goal": ends[1], "accuracy": "draft", "executor": 1}
    assert mepgeo.report(site, tmp_path / "r.html", **options).exposure == near(BLINK + 6)
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "How the target times its trip" in text and "On 75% every 40 s from 5 s" in text


def test_a_batch_and_a_study_keep_each_schedule(tmp_path):
    file = str(save(layers := strait(), tmp_path / "site.gpkg"))
    rows = [
        {"name": name, "site": file, "timing": name, "accuracy": "draft"}
        for name in ("unknown", "known")
    ]
    rows[1]["deadline"] = 100
    summary = mepgeo.run_batch(rows, tmp_path / "batch", executor=1)
    assert summary["exposure"].tolist() == near([0.75 * CHORD, BLINK])
    assert set(gpd.read_file(tmp_path / "batch" / "schedule.gpkg")["name"]) == {"known"}

    options = {"failure_rate": 0.5, "trials": 4, "accuracy": "draft", "executor": 1}
    ends = (layers["start"], layers["goal"], tmp_path / "study")
    study = mepgeo.run_study(known_site(layers), *ends, **options)
    assert study.trials["exposure"].tolist() == near(list(BLINK * (1 - study.trials["failures"])))
    assert mepgeo.run_study(known_site(layers), *ends, **options).reused == 4
    assert mepgeo.run_study(known_site(layers, deadline=90), *ends, **options).reused == 0


def test_the_chosen_phases_can_be_solved_again(capsys, tmp_path):
    layers = strait()
    layers["sensors"] = sensors(
        [(25, 3), (25, 4), (25, 5)], model="boolean", radius=8.0, period=60.0, duty=0.5
    )
    site, out = save(layers, tmp_path / "site.gpkg"), tmp_path / "phased.gpkg"
    flags = ("--sensors-out", out, "--plot", tmp_path / "gain.png", "--tries", 12)
    status, answer = command(capsys, "phases", site, *KNOWN, *flags)
    assert (status, answer["exposure_equal"]) == (0, 0)
    assert answer["exposure"] > max(answer["exposure_random"], 12)
    chosen = answer["comparison"][0]
    times = ("--depart", chosen["depart_s"], "--deadline", chosen["deadline_s"])
    _, again = command(capsys, "solve", site, "--sensors", out, *KNOWN[:2], *times)
    assert again["paths"][0]["exposure"] == near(answer["exposure"], 0.02)


def test_a_saved_site_keeps_its_timing_and_patrols(tmp_path):
    layers, guard = (
        strait(),
        layer([LineString([(40, 0), (40, 8)])], model=["boolean"], radius=[2.0], period=[9.0]),
    )
    timing, route = (
        mepgeo.Timing("known", patrols=guard, depart=3, deadline=80),
        layer([LineString([(2, 4), (48, 4)])]),
    )
    with quietly():
        mepgeo.save_site(
            tmp_path / "site.gpkg", layers["sensors"], area=layers["area"], timing=timing
        )
    expected = site_of(layers, timing=timing).exposure(route)
    assert mepgeo.Site.open(tmp_path / "site.gpkg").exposure(route) == near(expected, 1e-9)
    assert mepgeo.Site.open(tmp_path / "site.gpkg", timing=None).exposure(route) == near(22.5)
    with quietly():
        assert mepgeo.Site.open(tmp_path / "site.gpkg", timing="ignored").exposure(route) == near(
            30
        )


def test_a_solve_reports_its_progress_and_can_be_cancelled():
    site, steps = known_site(layers := strait()), []

    def stop(fraction, step):
        steps.append(step)
        if step == "Refining the paths":
            raise mepgeo.Cancelled

    with pytest.raises(mepgeo.Cancelled):
        mepgeo.solve(site, layers["start"], layers["goal"], accuracy="draft", progress=stop)
    assert "Sweeping through time" in steps
