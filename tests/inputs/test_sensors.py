"""Models and parameters, from defaults and from attributes as people type them."""

import math

import numpy as np
import pytest
from shapely import LineString
from support.layers import clean, layer, refused, same_as_clean, score, strict, warns

import mepgeo
from mepgeo.gis.text import values

pytestmark = strict


def test_each_model_has_its_formula():
    step = layer([LineString([(10, -0.0005), (10, 0.0005)])])  # 1 mm, at 10 m from the sensor
    phi = (1 + math.erf((3 - 20 / 10) / 2 / math.sqrt(2))) / 2
    for model, response in [
        (mepgeo.Boolean(11), 1),
        (mepgeo.Boolean(9), 0),
        (mepgeo.Attenuated(lam=4, mu=2), 0.04),
        (mepgeo.Attenuated(4, 2, min_distance=20), 0.01),
        (mepgeo.Exponential(alpha=0.1, beta=1), math.exp(-1)),
        (mepgeo.Noisy(lam=20, mu=1, threshold=3, sigma=2), -math.log(phi)),
    ]:
        exposure = mepgeo.Site(layer([(0, 0)]), model=model).exposure(step)
        assert exposure == pytest.approx([response / 1000], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 4.5 ", 4.5),
        ("4,5", 4.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("1 234,5", 1234.5),
        ("1\u00a0234", 1234),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1'234.5", 1234.5),
        ("−2,5E-3", -0.0025),
        ("30 m", 30),
    ],
)
def test_numbers_as_typed(text, number):
    assert values.number(text, "m") == number


@pytest.mark.parametrize("text", ["1,234", "30 kg", "ten", "1,2,3", "1_0", "4 5"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match="Write"):
        values.number(text, "m")


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.rename(columns={"lambda": " LAMBDA ", "mu": "Mu", "model": "Model\u00a0"}),
        lambda s: s.assign(model=[" Attenuated", "ATTENUATED", "attenuated "]),
        lambda s: s.assign(mu=["2", "1,5", " 2.0"]),
        lambda s: s.assign(mu=["2,000", "1,500", "2,000"], **{"lambda": ["4,5", "2,25", "8"]}),
        lambda s: s.assign(radius=[None, "NULL", ""], alpha=["n/a", "unused", 0]),
    ],
)
def test_attributes_as_typed(change):
    assert score(change(clean()["sensors"])) == same_as_clean()


def test_null_takes_the_default_and_a_value_overrides_it():
    sensors = clean()["sensors"].assign(mu=[None, 1.5, np.nan], model=[None, "attenuated", " "])
    assert score(sensors, model=mepgeo.Attenuated(lam=999, mu=2)) == same_as_clean()


def test_field_map_renames_and_ignores():
    sensors = clean()["sensors"].rename(columns={"lambda": "POWER"}).assign(model="AXIS P1448")
    options = {"model": "attenuated", "field_map": {"lambda": "power", "model": ""}}
    assert score(sensors, **options) == same_as_clean()
    with refused("no attribute 'watts'.*'POWER'"):
        score(sensors, model="attenuated", field_map={"lambda": "watts", "model": ""})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"model": ["attenuated", "atenuated", "attenuated"]}, "row 1.*Did you mean 'attenuated'"),
        ({"model": ["attenuated", None, "attenuated"]}, "row 1: no sensing model"),
        (
            {"model": ["attenuated", "attenuated", "boolean"]},
            "row 2: the boolean model needs radius",
        ),
        ({"mu": [2, -1, 2]}, "row 1: mu must be 0 or more"),
        ({"mu": [2, 2, 400]}, "row 2: the response next to the sensor"),
        ({"radius": [0, 5, 5]}, "row 0: radius must be above 0"),
        ({"lambda": ["4.5", "1,250", "8"]}, "row 1.*decimal or thousands"),
        ({"MU": [1, 1, 1]}, "'mu' and 'MU' could each be"),
        ({"azimuth": [90, None, None]}, "row 0: an azimuth needs a fov"),
        ({"fov": [90, 90, 90]}, "a fov needs an azimuth"),
        ({"azimuth": ["up", "down", "up"], "fov": 90}, "rows 0, 1 and 2.*not a direction"),
        ({"azimuth": 0, "fov": [90, 400, 90]}, "row 1: fov must be"),
    ],
)
def test_bad_attributes_name_their_feature(columns, message):
    with refused(message):
        score(clean()["sensors"].assign(**columns))


def test_bad_defaults():
    with refused("lam must be a number above 0"):
        mepgeo.Attenuated(lam=-1, mu=2)
    with refused("sigma must be a number above 0"):
        mepgeo.Noisy(1, 1, 1, math.nan)
    with refused("Did you mean 'lambda'"):
        score(clean()["sensors"], model={"lamda": 3})


def test_what_was_given_and_not_used_is_pointed_out():
    with warns("field_map={'radius': 'RANGE_M'}"):
        score(clean()["sensors"].assign(RANGE_M=30))
    with warns("alpha had no effect"):
        score(clean()["sensors"], model={"alpha": 1})
    with warns("boolean was not used"):
        score(clean()["sensors"], model="boolean")


@pytest.mark.parametrize(
    ("text", "sectors"),
    [
        ("NE", [(45, None)]),
        ("south-west", [(225, None)]),
        ("North North West", [(337.5, None)]),
        ("-45", [(-45, None)]),
        ("22,5°", [(22.5, None)]),
        ("45-135", [(90, 90)]),
        ("350 - 20", [(5, 30)]),
        ("-30-30", [(0, 60)]),
        ("NW-NE", [(0, 90)]),
        ("0-360", [(180, 360)]),
        ("90; S;", [(90, None), (180, None)]),
    ],
)
def test_directions_as_openstreetmap_has_them(text, sectors):
    found = [(azimuth, None if math.isnan(fov) else fov) for azimuth, fov in values.sectors(text)]
    assert found == sectors


@pytest.mark.parametrize(("azimuth", "seen"), [("N", 20), ("0-45", 10), ("S", 0), ("N;0-45", 30)])
def test_a_direction_decides_what_is_seen(azimuth, seen):
    camera = layer([(0, 0)], azimuth=[azimuth])
    site = mepgeo.Site(camera, model=mepgeo.Boolean(100, fov=90))
    across = layer([LineString([(-50, 10), (50, 10)])])
    assert site.exposure(across) == pytest.approx([seen], abs=0.01)


def test_a_camera_without_a_direction_sees_all_round():
    cameras = layer([(0, 0), (0, 0)], azimuth=["S", None])
    with warns("row 1: a fov but no azimuth"):
        site = mepgeo.Site(cameras, model=mepgeo.Boolean(100, fov=90))
    assert site.exposure(layer([LineString([(-50, 10), (50, 10)])])) == pytest.approx([100])


def test_a_heading_with_its_unit():
    sensors = clean()["sensors"]
    assert score(sensors.assign(**{"Radius (m)": 30})) == score(sensors.assign(radius=30))
    with warns("converted from ft to metres"):
        in_feet = score(sensors.assign(**{"Radius (ft)": 100}))
    assert in_feet == pytest.approx(score(sensors.assign(radius=30.48))) and in_feet > 0


@pytest.mark.parametrize(
    "cell",
    [
        [90, 270],
        np.array([90.0, 270]),
        np.array(["E", "W"]),
        "(2:90,270)",
        "90, 270",
        "E,W",
        "{90,270}",
    ],
    ids=str,
)
def test_a_list_of_directions(cell):
    assert [azimuth for azimuth, _ in values.sectors(cell)] == [90, 270]


def test_an_odd_direction_falls_back_and_stops_nothing():
    sensors = layer(
        [(0, 0), (50, 0), (99, 0)], own=["N", "forward", "both"], other=["S", "0-90", None]
    )
    options = {"model": mepgeo.Boolean(10, fov=180), "field_map": {"azimuth": ["own", "other"]}}
    with warns("rows 1 and 2: own 'forward' is not a direction"), warns("row 2: a fov but no"):
        covered = mepgeo.Site(sensors, **options).coverage()
    assert list(covered["area_m2"] / (100 * math.pi)) == pytest.approx([0.5, 0.25, 1], rel=1e-3)
    with refused("is not a direction"):
        mepgeo.Site(sensors[1:], **options)
