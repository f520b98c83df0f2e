"""Every asset, target and condition; the guards; and the chance of interruption against EASI."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from shapely import LineString, box
from support.layers import X, Y, command, layer, quietly, refused, save, warns

import mepgeo

LANE = layer([box(0, -5, 200, 5)])
START = (X, Y)


def across(*places, **columns):
    return layer([LineString([(x, -5), (x, 5)]) for x in places], **columns)


def assess(site, goal, **options):
    with quietly():
        return mepgeo.assess(site, start=START, goal=goal, executor=1, **options).rows


def easi(steps, response, spread, told=0.95):
    """Each step has its pd and the seconds that are left after it."""
    unseen = np.cumprod([1, *(1 - pd for pd, _ in steps)])
    in_time = [pd * norm.cdf(left, response, spread) for pd, left in steps]
    return told * float(unseen[:-1] @ in_time)


@pytest.mark.parametrize("seed", range(4))
def test_detectors_and_delays_in_a_lane_follow_easi(seed):
    rng = np.random.default_rng(seed)
    beam, cable, delay, task = *rng.uniform(0.2, 0.95, 2), rng.uniform(5, 90), rng.uniform(0, 80)
    response, spread, told = rng.uniform(60, 180), rng.uniform(5, 50), rng.uniform(0.8, 1)
    guards = mepgeo.Detection(response_time=response, response_sd=spread, p_communication=told)
    fence, detectors = across(100, delay=[delay], pd=[cable]), across(30, pd=[beam])
    site = mepgeo.Site(
        None, fence, LANE, detectors=detectors, detection=guards, target=mepgeo.Target(speed=2)
    )
    (row,) = assess(site, layer([(190, 0)], task_time=[task])).itertuples()
    steps = [(beam, 80 + delay + task), (cable, 45 + task)]
    assert row.p_interrupt == pytest.approx(easi(steps, response, spread, told), rel=1e-3)
    likely = [
        left
        for k, (_, left) in enumerate(steps)
        if np.prod([1 - it[0] for it in steps[: k + 1]]) <= 0.5
    ]
    assert row.margin_s == pytest.approx([*likely, np.nan][0] - response, abs=0.05, nan_ok=True)
    assert row.response_s == response


@pytest.mark.parametrize(("rate", "response"), [(0.01, 60), (0.2, 150), (0.003, 10)])
def test_an_even_watch_follows_the_integral_of_easi(rate, response):
    guards = mepgeo.Detection(detection_rate=rate, response_time=response, task_time=20)
    even = mepgeo.Attenuated(lam=1, mu=0)
    site = mepgeo.Site(
        layer([(5, 4)]), area=LANE, model=even, detection=guards, target=mepgeo.Target(speed=1)
    )
    (row,) = assess(site, layer([(140, 0)])).itertuples()
    exact = quad(
        lambda t: rate * np.exp(-rate * t) * norm.cdf(160 - t, response, 0.3 * response), 0, 140
    )
    assert row.p_interrupt == pytest.approx(0.95 * exact[0], rel=1e-3)
    likely = np.log(2) / rate
    assert row.margin_s == pytest.approx(
        160 - likely - response if likely < 140 else np.nan, abs=0.01, nan_ok=True
    )


def test_with_no_spread_and_a_sure_call_it_is_the_timely_chance():
    guards = mepgeo.Detection(
        detection_rate=0.02, response_time=50, response_sd=0, p_communication=1
    )
    site = mepgeo.Site(layer([(90, 0)]), area=LANE, model=mepgeo.Boolean(60), detection=guards)
    (row,) = assess(site, layer([(190, 0)])).itertuples()
    assert 0 < row.p_timely < row.p_detect and row.p_interrupt == pytest.approx(
        row.p_timely, rel=2e-3
    )


def test_a_route_that_stays_hidden_past_the_deadline_is_tried_too():
    """The quickest way crosses a beam just too late. Another goes round it."""
    beam = layer([LineString([(100, -5), (100, 3)])], pd=[0.9])
    site = mepgeo.Site(
        None,
        area=LANE,
        detectors=beam,
        detection=mepgeo.Detection(response_time=70, p_communication=1),
    )
    with quietly():
        path = mepgeo.solve(site, START, (X + 190, Y)).paths
    assert path["p_interrupt"][0] > 0.3
    assert assess(site, layer([(190, 0)]))["p_interrupt"][0] == 0


@pytest.mark.parametrize(("best", "usual"), [(0.3, 0.9), (0.6, 2.0), (-2.0, -1.2)])
def test_the_deadline_that_tells_two_routes_apart_is_found(best, usual):
    """A wall parts two ways. The surer beam is later; each is so many σ from the deadline."""
    a, b = (190 - 1.4 * (70 + 21 * spreads) for spreads in (best, usual))
    beams = layer([LineString([(a, 3), (a, 5)]), LineString([(b, -5), (b, 3)])], pd=[0.99, 0.9])
    guards = mepgeo.Detection(response_time=70, p_communication=1)
    wall = layer([LineString([(20, 3), (170, 3)])])
    site = mepgeo.Site(None, wall, LANE, detectors=beams, detection=guards)
    found = assess(site, layer([(190, 0)]))["p_interrupt"][0]
    assert found == pytest.approx(0.99 * norm.cdf(best), abs=0.005)


def yard():
    cameras = layer([(20, 38), (60, 2)], azimuth=[150, 330], height=[4, 4], night_radius=[25, 12])
    fence = layer(
        [box(5, 0.5, 75, 39.5).boundary], delay=[12], delay_vehicle=[3], pd=[0.5], pd_crawler=[0.2]
    )
    assets = layer(
        [(30, 20), (58, 18)], name=["Store", "Tank"], task_time=[40, 10], response_time=[None, 15]
    )
    return {"sensors": cameras, "obstacles": fence, "goal": assets}


@pytest.mark.slow
def test_each_row_is_what_solve_gives(tmp_path, capsys):
    camera, path = mepgeo.Camera(pixels=1280, fov=100), tmp_path / "site.gpkg"
    saved = {
        "targets": ["walker", "crawler", "vehicle"],
        "conditions": "day,night",
        "response_time": 45,
    }
    mepgeo.save_site(path, **yard(), model=camera, target=mepgeo.Target("walker", speed=2), **saved)
    status, found = command(capsys, "assess", path, "--workers", 1, "--out", tmp_path / "rows.xlsx")
    rows = found["rows"]
    assert (
        status == 0
        and len(rows) == len(pd.read_excel(tmp_path / "rows.xlsx", engine="calamine")) == 12
    )
    assert [row["response_s"] for row in rows] == [45] * 6 + [15] * 6
    assert len({round(row["exposure"], 3) for row in rows}) > 8
    for row in rows:
        site = mepgeo.Site.open(path, target=row["target"], night=row["condition"] == "night")
        asset = yard()["goal"].query("name == @row['asset']")
        with quietly():
            (path_of,) = mepgeo.solve(site, "outside", asset).paths.to_dict("records")
        for name in (
            "exposure",
            "timely_exposure",
            "length_m",
            "duration_s",
            "p_timely",
            "breaches",
        ):
            assert row[name] == pytest.approx(path_of[name], rel=1e-4, abs=1e-6)


@pytest.mark.slow
def test_rows_are_the_same_on_other_processes():
    site, goal = (
        mepgeo.Site(*list(yard().values())[:2], model=mepgeo.Camera(pixels=1280, fov=100)),
        yard()["goal"],
    )
    with quietly():
        one, two = (
            mepgeo.assess(site, goal=goal, targets="walker", executor=count).rows
            for count in (1, 2)
        )
    pd.testing.assert_frame_equal(pd.DataFrame(one), pd.DataFrame(two))


def test_a_named_target_has_its_own_delay_and_chance(tmp_path):
    fence = across(100, delay=[60], delay_vehicle=[5], pd=[0.9], pd_crawler=[0.25])
    fence.to_file(short := tmp_path / "fence.gpkg")
    for obstacles in (short, fence.rename(columns={"delay_vehicle": "delay_vehi"})):
        rows = assess(
            mepgeo.Site(None, obstacles, LANE), layer([(180, 0)]), targets="walker,crawler,vehicle"
        )
        assert rows["duration_s"].tolist() == pytest.approx(
            [60 + 180 / 1.4, 60 + 600, 5 + 36], rel=1e-3
        )
        assert rows["p_detect"].tolist() == pytest.approx([0.9, 0.25, 0.9])


def test_a_chance_for_another_target_gives_no_credit():
    with warns("no pd for a crawler, so it gets no credit"):
        site = mepgeo.Site(area=LANE, detectors=across(50, pd_walker=[0.9]), target="crawler")
    assert site.score([START, (X + 99, Y)])["p_detect"][0] == 0


def test_a_speed_with_no_name_serves_every_target_and_one_with_a_name_only_that():
    def seconds(target):
        site = mepgeo.Site(area=LANE, detectors=across(50, pd=[0.5]), target=target)
        return assess(site, layer([(90, 0)]), targets=["walker", "crawler"])["duration_s"].tolist()

    assert seconds(mepgeo.Target(speed=3)) == pytest.approx([30, 30], rel=1e-3)
    assert seconds(mepgeo.Target("walker", speed=3)) == pytest.approx([30, 300], rel=1e-3)


def compound(gate="yes", is_cut=True):
    """A pen from x = 100, with a gate of 4 m in the middle of its north side."""
    ring = [(122, 20), (140, 20), (140, -20), (100, -20), (100, 20), (118, 20)]
    lines = [LineString(ring + [(122, 20)] * (not is_cut)), LineString([(118, 20), (122, 20)])]
    return layer(lines, delay=[10, 30], gate=["no", gate])


@pytest.mark.parametrize("is_cut", [True, False])
def test_guards_take_the_quickest_way_through_a_gate(is_cut):
    posts = layer([(120, 50), (120, -30), (300, 20)], muster_time=[30, 5, 0], speed=[2, 0.5, None])
    guards = mepgeo.Detection(guards=posts, response_time=1)
    with quietly():
        site = mepgeo.Site(
            None, compound(is_cut=is_cut), detectors=across(50, pd=[0.5]), detection=guards
        )
    rows = assess(site, layer([(120, 0), (120, 5)], response_time=[None, 77]))
    assert rows["response_s"].tolist() == pytest.approx([30 + 50 / 2, 77], rel=1e-3)


def test_a_post_in_a_building_or_beyond_the_area_still_counts():
    def response(post):
        guards = mepgeo.Detection(guards=layer([post], speed=[1]))
        site = mepgeo.Site(
            None,
            layer([box(150, -2, 160, 2)]),
            LANE,
            detectors=across(50, pd=[0.5]),
            detection=guards,
        )
        return assess(site, layer([(100, 0)]))["response_s"][0]

    assert response((155, 0)) == pytest.approx(50, rel=1e-3)
    assert response((100, 45)) == pytest.approx(45, rel=1e-3)


def test_guards_with_no_way_in_interrupt_nobody():
    guards = mepgeo.Detection(guards=layer([(120, 50)]), response_time=1)
    site = mepgeo.Site(
        None,
        compound("no"),
        detectors=layer([box(90, -30, 150, 30).boundary], pd=[0.9]),
        detection=guards,
    )
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="the guards have no way there"):
        (row,) = mepgeo.assess(site, start=START, goal=(X + 120, Y), executor=1).rows.itertuples()
    assert (row.response_s, row.p_interrupt, row.p_timely, row.weak) == (np.inf, 0, 0, True)


def test_an_asset_that_is_shut_in_astray_or_unnamed_has_a_row_that_says_so():
    site = mepgeo.Site(None, across(150), LANE, detectors=across(50, pd=[0.9]))
    goal = layer(
        [(100, 0), (180, 0), (100, 90), (110, 0), (0, 0)],
        name=["Near", "Vault", "Astray", None, "Lost"],
    )
    goal.loc[4, "geometry"] = None
    rows = assess(site, goal).set_index("asset")
    assert rows["status"].tolist() == ["ok", "unreachable", "outside_area", "ok", "no_geometry"]
    assert "unreachable" in rows["note"]["Vault"] and "no name" in rows["note"]["Asset 4"]
    assert rows["weak"].tolist() == [False] * 5 and rows.geometry.notna().sum() == 2


def test_solve_score_and_a_batch_give_the_chance_of_their_own_path(tmp_path, capsys):
    layers = {
        "obstacles": across(100, delay=[20], pd=[0.8], gate=["yes"]),
        "area": LANE,
        "start": layer([(0, 0)]),
    }
    layers |= {"goal": layer([(170, 0)]), "posts": layer([(0, 1)], speed=[4])}
    path = save(layers, tmp_path / "lane.gpkg")
    flags = [
        path,
        "--obstacles",
        f"{path}|layername=obstacles",
        "--guards",
        f"{path}|layername=posts",
    ]
    (row,) = command(capsys, "solve", *flags)[1]["paths"]
    exact = pytest.approx(easi([(0.8, 50)], 42.5, 12.75), rel=2e-3)
    assert row["p_interrupt"] == exact and row["margin_s"] == pytest.approx(7.5, abs=0.02)
    guards = mepgeo.Detection(response_time=42.5, p_communication=0.95)
    site = mepgeo.Site(None, layers["obstacles"], LANE, detection=guards)
    assert site.score([START, (X + 170, Y)])["p_interrupt"][0] == exact
    (tmp_path / "rows.csv").write_text("name,response_sd\nusual,\nsure,0\n")
    done = command(
        capsys, "batch", tmp_path / "rows.csv", *flags, "--out", tmp_path / "out", "--workers", 1
    )
    assert [each["p_interrupt"] for each in done[1]["scenarios"]] == [exact, pytest.approx(0.76)]


def test_bad_requests_name_their_remedy():
    site, goal = mepgeo.Site(area=LANE, detectors=across(50, pd=[0.5])), layer([(90, 0)])
    with refused("Did you mean 'walker'"):
        assess(site, goal, targets="walkr")
    with refused("Choose day or night"):
        assess(site, goal, conditions=["dusk"])
    with refused("row 0: the speed must be .* Correct the attribute 'speed'"):
        assess(site.replace(guards=layer([(9, 0)], speed=[0])), goal)
    with refused("gate 'maybe' is neither yes nor no"):
        assess(
            site.replace(guards=layer([(9, 0)]), obstacles=across(70, delay=[1], gate=["maybe"])),
            goal,
        )
    with refused("guards does not work with Target.turn_radius"):
        site.replace(guards=layer([(9, 0)]), turn_radius=5)
