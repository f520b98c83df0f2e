"""Lengths, headings and data sheets as people word them, and the columns that go unused."""

import math

import numpy as np
import pytest
from shapely import LineString, box
from support.layers import layer, refused, strict, warns

import mepgeo
from mepgeo.gis.sources import read
from mepgeo.gis.text import units, values
from mepgeo.gis.text.data_sheets import sheet_value
from mepgeo.options.columns import LOOKALIKES, likely_columns, meanings
from mepgeo.options.outputs import FIGURES

UNITS = {"focal_length": "mm", "fov": "°"}
FOOT, INCH = 0.3048, 0.0254


@pytest.mark.parametrize(
    ("text", "inches"),
    [
        *((text, 118) for text in ("9'10\"", "9' 10\"", "9′10″", "9'-10\"", "9 ft 10 in", "9'10")),
        ("9’10”", 118),
        ("9'10''", 118),
        ("9'-6 1/2\"", 114.5),
        ("0'6\"", 6),
        ("10 ft (3 m)", 120),
        ("10 (ft)", 120),
    ],
)
def test_feet_and_inches(text, inches):
    assert values.number(text, "m") == pytest.approx(inches * INCH)


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        *((each, FOOT) for each in ("HeightFt", "HEIGHTFT", "heightFeet", "RANGEFT", "Ht_ft_AGL")),
        *((each, FOOT) for each in ("Height (ft AGL)", "FT_HEIGHT", "Mount height, in feet")),
        ("MountHeightIn", INCH),
        ("HeightCm", 0.01),
        ("building:levels", 3),
        *((each, None) for each in ("shaft", "LOFT", "aircraft", "in_use", "Height", "foot_path")),
    ],
)
def test_a_heading_names_its_unit(heading, metres):
    assert units.heading_factor(heading, "m") == metres


@pytest.mark.parametrize(
    ("name", "text", "value", "is_stated"),
    [
        ("pixels", "4MP (2688 x 1520)", 2688, False),
        ("pixels", "2688 (H) × 1520 (V) @ 25 fps", 2688, False),
        ("pixels", "3,840 x 2,160 px", 3840, False),
        ("pixels", "8MP 4K", 3840, False),
        ("pixels", "2 MP / 1080p", 1920, False),
        ("pixels", "Full HD", 1920, False),
        ("pixels", "4MP", 2560, True),
        ("pixels", "1,3 Megapixel", round(4 * math.sqrt(1.3e6 / 12)), True),
        ("pixels", "12 Mpx", 4000, True),
        ("pixels", "2560x1440, 1920x1080", 2560, True),
        ("focal_length", "2.8-12mm", 2.8, True),
        ("focal_length", "2,7 – 13,5 mm motorized", 2.7, True),
        ("focal_length", "2.8 to 12 mm, F1.4", 2.8, True),
        ("focal_length", "2.8-12", 2.8, True),
        ("focal_length", "f=4mm F/1.6", 4, False),
        ("focal_length", "f4 mm", 4, False),
        ("focal_length", "4 mm fixed lens", 4, False),
        ("fov", "103°–32°", 103, True),
        ("fov", "32 to 103 degrees", 103, True),
        ("fov", "H: 103°, V: 55°, D: 123°", 103, False),
        ("fov", "55° (V), 103° (H)", 103, False),
        ("fov", "horizontal FOV 108° to 30°, vertical FOV 56° to 17°", 108, True),
        ("fov", "103° x 55°", 103, False),
        ("fov", "±45°", 90, False),
        ("fov", "2.8 mm, horizontal FOV 103°", 103, False),
        ("fov", "H: 103°(Wide)~32°(Tele)", 103, True),
        ("vfov", "H: 103°, V: 55°", 55, False),
        ("sensor_width", '1/2" Progressive Scan CMOS', 8 * 16 / math.hypot(16, 9), False),
        ("sensor_width", '1"', 16 * 16 / math.hypot(16, 9), False),
        ("sensor_width", "5.6 mm x 3.1 mm", 5.6, False),
        ("radius", "up to 98 ft", 98 * FOOT, False),
        ("radius", "30 m (98 ft)", 30, False),
    ],
)
def test_a_data_sheet_as_it_is_worded(name, text, value, is_stated):
    found = sheet_value(name, text)
    assert values.number(found.value, UNITS.get(name, "m")) == pytest.approx(value)
    assert bool(found.reading) == is_stated


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pixels", "high"),
        ("focal_length", "2.8/4/6 mm"),
        ("focal_length", "wide"),
        ("fov", "D: 123°"),
        ("fov", "103°, 84°, 52°"),
        ("sensor_width", "CMOS"),
        ("radius", "20-30 m"),
    ],
)
def test_a_refusal_has_a_valid_example(name, text):
    with pytest.raises(ValueError, match="Write it as") as fault:
        sheet_value(name, text)
    example = str(fault.value).split(" as ")[-1].replace(",", " or").split(" or ")
    assert all(
        values.number(sheet_value(name, each).value, UNITS.get(name, "m")) > 0 for each in example
    )


ROUTE = layer([LineString([(-5, 20), (5, 20)])])


def test_a_unit_in_a_column_of_its_own():
    sheds = layer([(0, 0)] * 3, height=[10, 10, None], height_unit=["ft", "m", "ft"])
    with warns("converted to metres"):
        found = values.numbers(read(sheds, "obstacles"), "height", "m")
    assert found == pytest.approx([10 * FOOT, 10, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("domain", "is_read"),
    [
        ({"1": "South facing", "2": "2 - West"}, True),
        ({"10": "N", "20": "south-east"}, True),
        ({"180": "South facing", "270": "West facing"}, False),
        ({"S": "Süd"}, False),
    ],
)
def test_a_code_that_is_a_value_stays(domain, is_read):
    assert bool(meanings(domain)) == is_read


def camera(**columns):
    return layer([(0, 0)], azimuth=[0], **{name: [cell] for name, cell in columns.items()})


def test_the_result_states_how_a_figure_was_read(tmp_path):
    twin = mepgeo.Site(camera(pixels=2560, focal_length=2.8, sensor_width=5), model="camera")
    with warns("'4MP' is read as 2560x1440"), warns("is read as 2.8 mm, its widest view"):
        own = mepgeo.Site(
            camera(pixels="4MP", focal_length="2.8-12mm", sensor_width=5), model="camera"
        )
    assert own.exposure(ROUTE) == twin.exposure(ROUTE) > 0
    with warns("'4 MP' is read as 2560x1440"):
        sensors = camera(**{"Res (MP)": 4, "focal_length": 2.8, "sensor_width": 5})
        own = mepgeo.Site(sensors, model="camera", field_map={"pixels": "Res (MP)"})
    assert own.exposure(ROUTE) == twin.exposure(ROUTE)


def test_a_code_for_no_data_is_no_direction():
    sensors = layer([(0, 0), (0, 40)], azimuth=[0, -9999])
    with warns("row 1: azimuth '-9999' is not a direction"), warns("taken to see all round"):
        mepgeo.Site(sensors, model=mepgeo.Boolean(30, fov=90))


def site(sensors=None, obstacles=None, **options):
    sensors = camera(radius=40, fov=90, height=5, **sensors or {})
    shed = layer([box(10, 5, 15, 10)], **{name: [cell] for name, cell in (obstacles or {}).items()})
    return mepgeo.Site(sensors, shed, **{"model": "boolean", "occlusion": True} | options)


@pytest.mark.parametrize(
    ("column", "name"),
    [
        *(
            (each, "obstacle_height")
            for each in ("HEIGHTROOF", "measuredHeight", "num_floors", "Gebäudehöhe")
        ),
        *((each, "delay") for each in ("climb_s", "Breach time", "dealy")),
        ("blocks_sight", "opaque"),
    ],
)
def test_an_obstacles_unused_column_is_told_of(column, name):
    with pytest.warns(mepgeo.DoubtfulInputWarning, match=f"field_map={{'{name}': '{column}'}}"):
        site(obstacles={column: 1}, target="walker")


def test_no_other_height_is_offered_as_an_underside():
    columns = ["max_height", "mean_height", "minHeight", "base_height"]
    assert [each for each in columns if likely_columns("min_height", [each])] == ["base_height"]


def test_only_the_obstacles_that_lack_a_height_are_told_of():
    sheds = layer([box(10, 5, 15, 10), box(20, 5, 25, 10)], height=[3, None], storeys=[1, 2])
    with warns("row 1 has no height. If the attribute 'storeys'"):
        mepgeo.Site(camera(fov=90, height=5), sheds, model=mepgeo.Camera(1920), target="walker")


@pytest.mark.parametrize(("column", "name"), [("duty_cycle", "duty"), ("pan_range", "sweep")])
def test_a_cycle_by_another_name_is_told_of(column, name):
    with warns(f"has no {name}. If the attribute '{column}'"):
        site({column: 0.5}, target="walker")


def test_the_unused_columns_of_a_goal_and_a_patrol_are_told_of():
    timed = site(target="walker", detection=mepgeo.Detection(response_time=5))
    with warns("Goal has no task_time. If the attribute 'sabotage_s'"):
        timed.solve(layer([(0, 9)], sabotage_s=[60]), accuracy="draft")
    with warns("'task_time', which is not used"):
        site(target="walker").solve(layer([(0, 9)], task_time=[60]), accuracy="draft")
    with warns("Patrols has the attribute 'speed', which is not used"):
        patrols = mepgeo.Timing(patrols=ROUTE.assign(speed=1.2))
        mepgeo.Site(None, model=mepgeo.Boolean(5), timing=patrols)


@strict
def test_usual_columns_raise_no_alarm():
    usual = dict.fromkeys(("name", "weight", "source:height", "roof:levels", "material", "area"), 1)
    site({"BlockAngle": 9, "IRRadius": 30, "ip_address": 1}, usual | {"height": 3}, target="walker")
    ours = [*FIGURES, "BlockAngle", "BlockName", "Layer", "EntityHandle", "coordTimes", "length_m"]
    assert not [(name, each) for name in LOOKALIKES for each in likely_columns(name, ours)]


@pytest.mark.parametrize("code", [-1, -9999, 9999])
def test_a_height_that_cannot_be_is_unknown(code):
    behind = layer([LineString([(20, 18), (25, 18)])])
    with warns("taken as unknown"):
        seen = site({"azimuth ": 0}, {"height": code}, target=mepgeo.Target(target_height=1))
    assert np.isinf(seen._checked.obstacle_heights).all() and seen.exposure(behind) == 0


@pytest.mark.parametrize(
    ("columns", "mast", "length", "exposure"),
    [
        ({"min_height": 6}, 5, 20, 20),  # above all
        ({"building:min_level": 2}, 5, 20, 20),
        ({"min_height": 4}, 9, 20, 18),  # the mast looks down on it
        ({"min_height": 1}, 5, None, None),  # a walker does not fit
        ({"min_height": 9999}, 5, None, None),
        ({"min_height": 6, "max_height": 9}, 5, None, None),  # figures of its roof
    ],
)
@pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")
def test_a_target_passes_under_a_bridge(columns, mast, length, exposure):
    bridge = layer([box(9, -50, 11, 50)], height=[12], **{n: [it] for n, it in columns.items()})
    masts = layer([(0, 0), (20, 0)], radius=[99, 99], height=[mast, mast])
    options = {"model": "boolean", "intensity": "max", "occlusion": True}
    ground = mepgeo.Site(
        masts,
        bridge,
        layer([box(-1, -5, 21, 5)]),
        target=mepgeo.Target(target_height=1.7),
        **options,
    )
    if length is None:
        with pytest.raises(mepgeo.MepgeoError, match=r"obstacle|reach"):
            mepgeo.solve(ground, layer([(0, 1)]), layer([(20, 1)]))
    else:
        [row] = mepgeo.solve(ground, layer([(0, 1)]), layer([(20, 1)])).paths.itertuples()
        assert (row.length_m, row.exposure) == pytest.approx((length, exposure), rel=0.01)


def test_a_sheet_that_is_not_understood_names_its_feature():
    with refused("row 0: focal_length '2.8/4 mm' is not a number or"):
        mepgeo.Site(camera(pixels=1920, focal_length="2.8/4 mm", sensor_width=5), model="camera")
