"""What darkness, fog and a lost line of sight leave of a sensor."""

import math

import numpy as np
import pytest
from shapely import LineString, box
from support.layers import layer, refused, warns
from support.terrains import line, masts, ridge, sampled

import mepgeo

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")

POLE, ONE_METRE = layer([(0, 0)]), 1920 / (math.pi / 2)  # its range by day is 48.9 m
AWAY = line((5, 0), (700, 0))


def camera(**more):
    return mepgeo.Camera(1920, fov=90, azimuth="E", **more)


def metres_seen(model, obstacles=None, **options):
    return mepgeo.Site(POLE, obstacles, model=model, **options).score(AWAY)["seen_m"][0]


@pytest.mark.parametrize(
    ("more", "options", "reach"),
    [
        ({"night_radius": 20}, {}, ONE_METRE / 25),
        ({"night_radius": 20}, {"night": True}, 20),
        ({"night_radius": 90}, {"night": True}, ONE_METRE / 25),
        ({}, {"night": True}, 5),
        ({"night_radius": math.inf, "min_density": 2}, {"night": True}, ONE_METRE / 2),
        ({"min_density": 2}, {"visibility": 100}, 100),
        ({"night_radius": 20}, {"night": True, "visibility": 12}, 12),
    ],
)
def test_a_cameras_range(more, options, reach):
    assert metres_seen(camera(**more), **options) == pytest.approx(reach - 5, abs=0.01)


def test_the_finding_names_the_conditions():
    site = mepgeo.Site(POLE, model=camera(), night=True, visibility=50)
    finding = mepgeo.solve(site, layer([(30, 0)]), layer([(10, 0)])).finding
    assert finding.startswith("There is an unseen route by night in fog of 50 m:")


def test_night_and_fog_leave_other_models_alone():
    assert metres_seen(mepgeo.Boolean(30), night=True, visibility=10) == pytest.approx(25)


def test_lit_ground_is_seen_within_the_range_by_day():
    lights = [layer([box(30, -5, 35, 5)]), layer([(45, 0)], radius=[6.0])]
    site = mepgeo.Site(POLE, model=camera(night_radius=10), night=True, lights=lights)
    expected = ONE_METRE * math.log(10 / 5 * 35 / 30 * (ONE_METRE / 25) / 39)
    assert site.exposure(AWAY)[0] == pytest.approx(expected, rel=1e-3)


def test_a_lamp_casts_shadows():
    """From 10 m aside, a wall that is 2 m wide and half way there shades 4 m."""
    wall = layer([LineString([(29, 5), (31, 5)])], opaque=[True])
    lamp = layer([(30, 10)], radius=[math.hypot(10, 8)])
    assert metres_seen(camera(), wall, night=True, lights=lamp) == pytest.approx(16 - 4, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("more", ["terrain", "timing"])
def test_night_holds_on_terrain_and_for_a_camera_that_sleeps(more, tmp_path):
    options = {"night": True, "lights": layer([box(30, -5, 35, 5)])}
    if more == "terrain":
        options["terrain"] = sampled(tmp_path / "dem.tif", lambda x, y: 100 + 0 * x)
        options["target"] = mepgeo.Target(target_height=2)
        model = camera(night_radius=10, height=2, vfov=360)
    else:
        model, options["timing"] = camera(night_radius=10, duty=0.999, period=1000), "known"
    site = mepgeo.Site(POLE, model=model, **options)
    expected = ONE_METRE * math.log(10 / 5 * 35 / 30)
    assert site.exposure(line((5, 0), (60, 0)))[0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_night_sees_no_more_than_day_and_a_lamp_no_less_than_none(seed):
    rng = np.random.default_rng(seed)
    spots = list(map(tuple, rng.uniform((10, 0), (70, 40), (14, 2))))
    cameras = layer(
        spots[:10], azimuth=rng.uniform(0, 360, 10), night_radius=rng.uniform(15, 40, 10)
    )
    lamps = layer(spots[10:], radius=rng.uniform(8, 25, 4))
    sheds = layer([box(25, 12, 29, 18), box(50, 25, 57, 28)])

    def least(**options):
        model, area = mepgeo.Camera(1920, fov=120), layer([box(0, 0, 80, 40)])
        site = mepgeo.Site(cameras, sheds, area, model=model, target="walker", **options)
        return site.solve(layer([(78, 20)])).paths(layer([(2, 20)]))["exposure"][0]

    found = [least(night=True), *(least(night=True, lights=lamps[:k]) for k in (1, 4)), least()]
    assert (np.diff(found) >= -2e-4 * found[-1]).all() and found[0] < found[-1]


@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.parametrize("gain", [0, 0.25, 1])
def test_a_hidden_target_leaves_a_share_of_the_response(gain, rule):
    wall = layer([LineString([(20, -5), (20, 5)])], opaque=[True])
    site = mepgeo.Site(POLE, wall, model=mepgeo.Boolean(60, hidden_gain=gain), intensity=rule)
    assert site.exposure(AWAY)[0] == pytest.approx(15 + 40 * gain, rel=1e-5)


def test_a_microphone_hears_behind_a_bank(tmp_path):
    dem, behind = sampled(tmp_path / "dem.tif", ridge), line((61, 30), (61, 50))
    heard = [
        mepgeo.Site(masts([(1, 40)], 1.5, hidden_gain=gain), terrain=dem).exposure(behind)[0]
        for gain in (0, 0.3)
    ]
    assert heard == pytest.approx([0, 0.3 * 20])


def test_the_levels_of_2025_name_the_zones_of_a_new_site(tmp_path):
    mepgeo.save_site(tmp_path / "new.gpkg", POLE, model=camera(radius=100))
    zones = mepgeo.Site.open(tmp_path / "new.gpkg").coverage()
    levels = {"scrutinise": 1500, "validate": 500, "characterise": 250, "perceive": 125}
    levels |= {"discern": 80, "outline": 40, "overview": 20}
    within = zones.set_index("zone")["area_m2"][list(levels)].cumsum()
    assert within.tolist() == pytest.approx(
        [math.pi / 4 * (ONE_METRE / each) ** 2 for each in levels.values()], rel=0.01
    )
    assert "identify" in set(mepgeo.Site(POLE, model=camera()).coverage()["zone"])


def test_lights_and_ranges_that_cannot_serve_are_told():
    with refused("row 1.*a lamp needs a radius"):
        metres_seen(camera(), night=True, lights=layer([(9, 0), (19, 0)], radius=[5, None]))
    with refused("a line lights nothing"):
        metres_seen(camera(), night=True, lights=AWAY)
    with warns("ir_range.*night_radius"):
        mepgeo.Site(POLE.assign(ir_range=30), model=camera(), night=True)
    with refused("hidden_gain"):
        mepgeo.Site(POLE.assign(hidden_gain=30), model=camera())
