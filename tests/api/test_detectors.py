"""Beams, fence cables and door contacts: one chance at each crossing, beside the other sensors."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, box
from support.layers import UNIFORM, command, layer, refused, save, warns
from support.terrains import line, sampled
from support.work import Here

import mepgeo

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")

YARD, START, GOAL = layer([box(0, 0, 60, 40)]), layer([(5, 20)]), layer([(55, 20)])
STRAIGHT = line((5, 20), (55, 20))
FAINT = mepgeo.Attenuated(lam=1, mu=0, detect_time=100)  # 1/140 of a detection a metre
ANYWHERE = layer([(30, 60)])


def toll(chance):
    return -math.log1p(-chance)


def upright(x, *ys, **columns):
    """Lines that follow each other northward."""
    return layer([LineString([(x, a), (x, b)]) for a, b in pairwise(ys)], **columns)


def weakest(sensors=None, obstacles=None, start=START, goal=GOAL, **options):
    site = mepgeo.Site(sensors, obstacles, YARD, **options)
    return mepgeo.solve(site, start, goal).paths.iloc[0]


def gates(chances=(0.5, 0.9, 0.45)):
    """Three doors of 2 m in a wall, at y = 10, 20 and 36."""
    delay = [np.inf, 5, np.inf, 5, np.inf, 5, np.inf]
    own = [None, chances[0], None, chances[1], None, chances[2], None]
    return upright(30, 0, 9, 11, 19, 21, 35, 37, 40, delay=delay, pd=own, name=list("-A-B-C-"))


def by_gate(chance, aside):
    return toll(chance) + 5 / 100 + 2 * math.hypot(25, aside) / 140


@pytest.mark.parametrize("chances", [(0.5, 0.9, 0.45), (0.5, 0.9, 0.49), (0.5, 0.51, 0.5)])
def test_the_choice_among_gates_weighs_each_chance_against_its_detour(chances):
    path = weakest(ANYWHERE, gates(chances), model=FAINT)
    least = min(map(by_gate, chances, (9, 0, 15)))
    assert path["exposure"] == pytest.approx(least, rel=1e-4)
    assert path["p_detect"] == pytest.approx(-math.expm1(-least), rel=1e-4)


def test_a_contact_or_a_cable_on_a_door_is_that_doors_own_chance():
    doors = gates().drop(columns="pd")
    contacts = layer([(30.1, 10), (30, 19), (29.9, 36.5)], pd=["50%", "0.9", "0,45"])
    cables = layer(gates().translate(0.1, 0).iloc[1::2], at=(0, 0), pd=[0.5, 0.9, 0.45])
    for detectors in (contacts, cables):
        found = weakest(ANYWHERE, doors, model=FAINT, detectors=detectors)["exposure"]
        assert found == pytest.approx(by_gate(0.45, 15), rel=1e-4)


def test_a_lane_of_beams_a_camera_and_a_disc_adds_up():
    sensors = layer(
        [(20, 30), (40, 20.0)],
        model=["camera", "boolean"],
        pixels=[1920, None],
        fov=[90, None],
        azimuth=[180, None],
        radius=[None, 4],
        detect_time=[50, 20],
    )
    beams = pd.concat([upright(12, 0, 40, pd=[0.3]), upright(48, 0, 40, pd=[0.6])])
    site = mepgeo.Site(sensors, detectors=beams, target=mepgeo.Target(speed=2))
    pictures = 1920 / (math.pi / 2) * 2 * math.asinh(1) / 2 / (25 * 50)
    expected = toll(0.3) + toll(0.6) + pictures + 8 / 2 / 20
    assert site.units["exposure"] == "detections"
    assert site.exposure(STRAIGHT)[0] == pytest.approx(expected, rel=1e-5)


def test_detectors_alone_are_a_site_and_their_chance_ignores_the_speed():
    beams = upright(30, 0, 15, 40, pd=[0.8, 1.0])
    for target in ("walker", "crawler", mepgeo.Target(speed=30)):
        assert weakest(detectors=beams, target=target)["p_detect"] == pytest.approx(0.8)
    assert mepgeo.Site(detectors=beams).score(STRAIGHT)["p_detect"][0] == pytest.approx(0.9999)


def test_a_beam_that_is_crossed_twice_counts_twice_and_stops_no_one():
    site = mepgeo.Site(detectors=upright(30, 0, 40, pd=[0.5]))
    (row,) = site.score(line((5, 20), (55, 20), (5, 25))).itertuples()
    assert (row.status, row.p_detect) == ("ok", pytest.approx(0.75))
    assert row.duration_s == pytest.approx(row.length_m / 1.4)


@pytest.mark.parametrize("target", [None, "walker"])
@pytest.mark.parametrize("short", [0, 1e-7, 0.015, 0.2, -0.5])
def test_no_path_slips_round_a_beams_end_or_through_a_joint(target, short):
    walls = layer([box(28, 0, 32, 10), box(28, 30, 32, 40)])
    halves = [[(30, 10 + short), (31, 20 - short / 2)], [(31, 20 + short / 2), (30, 30 - short)]]
    beams = layer(list(map(LineString, halves)), pd=[0.9, 0.9])
    found = weakest(obstacles=walls, detectors=beams, target=target)["exposure"]
    assert found == pytest.approx(toll(0.9))


def test_a_gap_that_a_body_fits_is_used():
    beams = pd.concat([upright(30, 0, 19.5, pd=[0.9]), upright(30, 20.5, 40, pd=[0.9])])
    assert weakest(detectors=beams, target="walker")["exposure"] == 0
    assert weakest(detectors=beams, target="vehicle")["exposure"] == pytest.approx(toll(0.9))


def test_a_fence_is_climbed_where_its_cable_ends():
    fence = upright(30, 0, 40, delay=[5.0])
    path = weakest(ANYWHERE, fence, model=FAINT, detectors=upright(30.1, 0, 32, pd=[0.9]))
    assert path["exposure"] == pytest.approx(by_gate(0, 12.3), rel=2e-4)
    twice = pd.concat([upright(30, 0, 40, pd=[0.5]), upright(30, 0, 25, 40, pd=[0.2, 0.2])])
    assert weakest(obstacles=fence, detectors=twice)["p_detect"] == pytest.approx(0.6)


def test_a_cable_traced_round_a_fence_leaves_no_corner_open():
    pen = box(40, 10, 58, 30)
    cable = layer([pen.buffer(0.2, join_style="bevel").boundary], pd=[0.9])
    path = weakest(obstacles=layer([pen.boundary], delay=[10.0]), detectors=cable, target="walker")
    assert path["p_detect"] == pytest.approx(0.9)


@pytest.mark.parametrize("on_terrain", [False, True])
def test_of_routes_that_meet_only_the_cable_the_shortest_is_taken(on_terrain, tmp_path):
    """One start is nearer to the fence, and the other to the goal."""
    fence = layer([box(4, 4, 50, 36).boundary], delay=[10.0], pd=[0.9])
    gates = layer([shapely.MultiPoint([(3, 20), (58, 20)])])
    dem = sampled(tmp_path / "dem.tif", lambda x, y: 100 + x / 99) if on_terrain else None
    path = weakest(obstacles=fence, start=gates, goal=layer([(45, 20)]), terrain=dem)
    assert (path["p_detect"], path["length_m"]) == pytest.approx((0.9, 13), rel=1e-3)


def test_a_crawler_passes_under_a_high_beam():
    beam = upright(30, 0, 40, pd=[0.9], height=[0.8])
    assert weakest(detectors=beam, target="walker")["p_detect"] == pytest.approx(0.9)
    assert weakest(detectors=beam, target="crawler")["p_detect"] == 0


@pytest.mark.parametrize(("response", "counts"), [(10, True), (20, False)])
def test_a_cable_counts_at_the_end_of_the_wait(response, counts):
    """Beyond the fence, 25 m take 17.9 s."""
    fence = upright(30, 0, 40, delay=[30.0], pd=[0.9])
    path = weakest(obstacles=fence, detection=mepgeo.Detection(response_time=response))
    assert (path["p_detect"], path["p_timely"]) == pytest.approx((0.9, 0.9 * counts))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["terrain", "timed", "vehicle"])
def test_every_solver_takes_the_least_watched_beam(kind, tmp_path):
    sensors = layer([(30, 60)], height=[5.0])
    options = {"model": FAINT, "detectors": upright(30, 0, 26, 40, pd=[0.9, 0.5])}
    if kind == "terrain":
        options["terrain"] = sampled(tmp_path / "dem.tif", lambda x, y: 100 + 0 * x)
    elif kind == "timed":
        sensors = layer([(30, 60), (0, 0)], duty=[None, 0.5], period=[None, 10], radius=[None, 1])
        options["timing"] = "known"
    else:
        options["target"] = mepgeo.Target(turn_radius=2)
    expected = toll(0.5) + 2 * math.hypot(25, 6) / 140
    assert weakest(sensors, **options)["exposure"] == pytest.approx(expected, rel=2e-3)


def test_a_drone_breaks_no_beam():
    drone = mepgeo.Target("drone", altitude=(20, 40))
    site = mepgeo.Site(area=YARD, detectors=upright(30, 0, 40, pd=[0.9]), target=drone)
    assert "The target flies over 1 detector." in site.assumptions
    assert mepgeo.solve(site, START, GOAL).paths["p_detect"][0] == 0


def test_adding_a_detector_never_lowers_the_least_exposure():
    rng = np.random.default_rng(5)
    sensors = layer(list(map(tuple, rng.uniform((10, 0), (50, 40), (5, 2)))))
    model = mepgeo.Attenuated(lam=10, mu=2, detect_time=5)
    lines = shapely.linestrings(rng.uniform((8, -5), (52, 45), (5, 2, 2)))
    beams = layer(list(lines), pd=rng.uniform(0.05, 0.6, 5))
    found = [weakest(sensors, model=model, detectors=beams[:k])["exposure"] for k in range(1, 6)]
    assert (np.diff(found) >= -1e-4 * found[0]).all() and found[-1] > found[0]


def test_critical_ranks_detectors_beside_sensors():
    beams = pd.concat([upright(20, 0, 40, pd=[0.9], name=["Gate"]), upright(40, 0, 40, pd=[0.2])])
    site = mepgeo.Site(ANYWHERE, area=YARD, model=FAINT, detectors=beams.reset_index(drop=True))
    found = mepgeo.critical(site, START, GOAL, executor=1)
    parts = np.array([toll(0.9), 50 / 140, toll(0.2)])
    assert found.sensors["name"].iloc[0] == found.names[0] == "Gate"
    assert found.sensors["share"].tolist() == pytest.approx(parts / parts.sum(), rel=1e-3)
    assert found.sensors["exposure_without"].tolist() == pytest.approx(parts.sum() - parts, 1e-3)
    assert found.profile["exposure"].iloc[-1] == pytest.approx(parts.sum(), rel=1e-3)


@pytest.mark.slow
def test_a_study_lets_detectors_fail(tmp_path):
    rows = [upright(x, 0, 40, pd=[0.5], failure_rate=[x / 80]) for x in (0.0, 20, 40)]
    site = mepgeo.Site(area=YARD, detectors=pd.concat(rows[1:], ignore_index=True))
    trials = mepgeo.run_study(site, START, GOAL, tmp_path, trials=20, executor=Here()).trials
    assert set(trials["failures"]) == {0, 1, 2}
    assert trials["exposure"].tolist() == pytest.approx(toll(0.5) * (2 - trials["failures"]))


@pytest.mark.slow
def test_a_new_sensor_goes_to_the_gate_that_has_no_contact():
    site = mepgeo.Site(obstacles=gates((0.9, 0.9, 0.1)), area=YARD)
    disc = mepgeo.Boolean(4, detect_time=1)
    plan = mepgeo.place(site, START, GOAL, count=1, model=disc, executor=1)
    assert plan.sensors.distance(layer([(30, 36)]).geometry[0]).item() < 4
    assert plan.sensors["exposure"].item() == pytest.approx(toll(0.9), rel=1e-3)


def test_the_command_a_saved_site_and_a_batch_agree(tmp_path, capsys):
    layers = {"area": YARD, "start": START, "goal": GOAL, "beams": upright(30, 0, 40, pd=[0.7])}
    file = save(layers, tmp_path / "drawn.gpkg")
    beams = f"{file}|layername=beams"
    given = command(capsys, "solve", file, "--detectors", beams)[1]
    mepgeo.save_site(tmp_path / "site.gpkg", area=YARD, start=START, goal=GOAL, detectors=beams)
    saved = command(capsys, "solve", tmp_path / "site.gpkg")[1]
    rows = pd.DataFrame({"site": [str(file)], "detectors": [beams]})
    summary = mepgeo.run_batch(rows, tmp_path / "out", executor=Here())
    chances = [given["paths"][0]["p_detect"], saved["paths"][0]["p_detect"], summary["p_detect"][0]]
    assert chances == pytest.approx([0.7] * 3)
    assert given["units"]["exposure"] == "detections" and "70" in given["finding"]


def test_a_site_of_one_kind_with_no_chances_keeps_its_unit():
    site = mepgeo.Site(ANYWHERE, model=UNIFORM)
    assert site.units["exposure"] == "response × m"
    assert site.exposure(STRAIGHT)[0] == pytest.approx(50)


def test_in_a_mix_the_rate_serves_the_cameras_and_the_zones_are_still_shown():
    sensors = layer([(20, 30), (40, 20)], model=["camera", "boolean"], radius=[None, 4])
    lens = {"pixels": 1920, "fov": 90, "azimuth": 180}
    sensors = sensors.assign(**{name: [value, None] for name, value in lens.items()})
    site = mepgeo.Site(sensors, detection=mepgeo.Detection(detection_rate=0.001))
    pictures = 1920 / (math.pi / 2) * 2 * math.asinh(1) * 0.001
    assert site.exposure(STRAIGHT)[0] == pytest.approx((pictures + 8) / 1.4, rel=1e-5)
    assert any("detection takes 1 s" in each for each in site.assumptions)
    zones = site.coverage().set_index("zone")["area_m2"]
    assert zones["identify"] == pytest.approx(math.pi / 4 * (1920 / (math.pi / 2) / 250) ** 2, 0.01)


@pytest.mark.parametrize("chance", [95, -0.1, 1.01, math.inf])
def test_a_chance_outside_0_to_1_is_refused_with_its_feature(chance):
    beams = upright(30, 0, 20, 40, pd=[0.5, chance])
    with refused(r"[Dd]etectors.*row 1.*pd must be a chance.*write 0.95"):
        mepgeo.Site(detectors=beams)
    with refused(r"[Oo]bstacles.*row 1.*pd must be a chance"):
        mepgeo.Site(ANYWHERE, beams.assign(delay=5), model=UNIFORM)


def test_what_can_have_no_effect_is_told():
    with refused("row 1.*no pd"):
        mepgeo.Site(detectors=upright(30, 0, 20, 40, pd=[0.5, None]))
    with warns("lies on no obstacle"):
        mepgeo.Site(obstacles=gates(), detectors=layer([(10, 10)], pd=[0.9]))
    with warns("cannot be crossed"):
        mepgeo.Site(ANYWHERE, upright(30, 0, 20, pd=[0.5]), model=UNIFORM)
    with refused("detectors"):
        mepgeo.Site(upright(30, 0, 20, pd=[0.5]), model=UNIFORM)
