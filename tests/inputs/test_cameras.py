"""The camera model against its data sheet, and the mistakes that cameras are mounted with."""

import math
import warnings

import numpy as np
import pytest
from shapely import LineString, box
from support.layers import X, Y, command, layer, quietly, refused, save, strict, warns

import mepgeo

NORTHWARD = layer([LineString([(0, 10), (0, 20)])])
STORE = box(40, 30, 60, 50)


def cameras(**columns):
    return layer([(0, 0)], **{name: [value] for name, value in ({"azimuth": 0} | columns).items()})


DENSITY = 1920 / math.radians(90)  # pixels a metre, at 1 m


def at_one_metre(sensors, model="camera"):
    """The pixels per metre at 1 m, from the exposure between 10 m and 20 m."""
    return mepgeo.Site(sensors, model=model).exposure(NORTHWARD)[0] / math.log(2)


@strict
@pytest.mark.parametrize(
    ("columns", "density"),
    [
        ({"pixels": 1920, "fov": 90}, DENSITY),
        ({"pixels": "2560 × 1440", "fov": 60}, 2560 / math.radians(60)),
        ({"pixels": "1080p", "fov": "90°"}, DENSITY),
        ({"pixels": 1920, "focal_length": 4, "sensor_width": 4.8}, 1920 * 4 / 4.8),
        ({"pixels": 1920, "focal_length": "4 mm", "Sensor size": "4.8 x 3.6 mm"}, 1920 * 4 / 4.8),
        ({"pixels": 1920, "focal_length": 4, "sensor_width": 4.8, "fov": 90}, 1920 * 4 / 4.8),
        ({"pixels": 1920, "azimuth": "315-45"}, DENSITY),
        ({"pixels": "1080x1920", "focal_length": 4, "sensor_width": 4.8}, 1920 * 4 / 4.8),
        ({"pixels": 3840, "fov": 180}, 3840 / math.pi),
    ],
)
def test_the_response_is_pixels_per_metre(columns, density):
    assert at_one_metre(cameras(**columns)) == pytest.approx(density, rel=1e-5)


@pytest.mark.parametrize(("format", "millimetres"), [('1/2.8"', 5.57), ("1/1.8 inch", 7.68)])
def test_an_optical_format_is_near_the_width_of_real_sensors(format, millimetres):
    density = at_one_metre(cameras(pixels=1920, focal_length=4, sensor_width=format))
    assert 1920 * 4 / density == pytest.approx(millimetres, rel=0.01)


def test_its_own_lens_comes_before_the_angle_for_all():
    usual = mepgeo.Camera(1920, fov=90, sensor_width=4.8)
    assert at_one_metre(cameras(focal_length=4), usual) == pytest.approx(1600, rel=1e-5)


@pytest.mark.parametrize(("radius", "reach"), [(None, DENSITY / 25), (25, 25), (math.inf, 90)])
def test_it_sees_as_far_as_it_detects_unless_it_has_a_range(radius, reach):
    site = mepgeo.Site(cameras(), model=mepgeo.Camera(1920, fov=90, radius=radius))
    walk = layer([LineString([(0, 10), (0, 90)])])
    assert site.exposure(walk)[0] == pytest.approx(DENSITY * math.log(reach / 10), rel=1e-5)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"fov": 90}, "camera model needs pixels"),
        ({"pixels": 1920}, "needs a fov, or a focal_length"),
        ({"pixels": 1920, "focal_length": 4}, "focal_length needs a sensor_width"),
        ({"pixels": 4, "fov": 90}, "pixels must be from 16"),
        ({"pixels": "sharp", "fov": 90}, "Write it as 2688x1520"),
        ({"resolution": 1920, "fov": 90}, "If the attribute 'resolution' holds it"),
    ],
)
def test_an_incomplete_data_sheet_is_refused(columns, message):
    with refused(message):
        mepgeo.Site(cameras(**columns), model="camera")


@pytest.mark.parametrize(("height", "above"), [(None, 0.0), (4.7, 3.0)])
def test_the_zones_are_rings_out_to_where_each_density_is_reached(height, above):
    model = mepgeo.Camera(1920, fov=90, radius=50, height=height, vfov=height and 360)
    target = mepgeo.Target(target_height=1.7) if height else None
    zones = mepgeo.Site(cameras(), model=model, target=target).coverage()
    limits = np.append(DENSITY / np.array([250, 125, 62.5, 25]), 50)
    assert list(zones["zone"]) == ["identify", "recognise", "observe", "detect", "beyond"]
    rings = np.diff(math.pi / 4 * (limits**2 - above**2), prepend=0)
    assert list(zones["area_m2"]) == pytest.approx(rings, rel=2e-3)


def test_other_sensors_keep_one_row_among_cameras():
    both = layer([(0, 0), (50, 0)], model=["camera", "boolean"], azimuth=[0, 0], radius=[None, 9])
    zones = mepgeo.Site(both, model={"pixels": 1920, "fov": 90}).coverage()
    assert list(zones["model"]) == ["camera"] * 4 + ["boolean"]
    assert list(zones["zone"].isna()) == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("column", "parameter"),
    [
        *[(name, "azimuth") for name in ("direction", "Bearing (deg)", "CamHeading", "pan", "DIR")],
        *[(name, "fov") for name in ("angle", "HFOV", "field of view")],
        *[(name, "radius") for name in ("RANGE_M", "max range")],
    ],
)
def test_a_likely_column_that_goes_unused_is_an_alert(column, parameter):
    with pytest.warns(mepgeo.DoubtfulInputWarning, match=f"'{parameter}':"):
        mepgeo.Site(layer([(0, 0)], **{column: [90]}), model=mepgeo.Boolean(10))


@strict
@pytest.mark.parametrize(
    "column", ["tilt_angle_note", "pan_speed", "panel", "directory", "price range"]
)
def test_other_columns_are_left_alone(column):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no height counts")
        site = mepgeo.Site(layer([(0, 0)], **{column: [9]}), model=mepgeo.Boolean(10))
    assert site.exposure(layer([LineString([(-20, 0), (20, 0)])]))[0] == pytest.approx(20)


def test_an_empty_column_of_the_right_name_does_not_hide_the_filled_one():
    sensors = layer([(0, 0)], azimuth=[None], direction=[90])
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="nothing in its attribute azimuth"):
        mepgeo.Site(sensors, model=mepgeo.Boolean(10))


def test_the_command_repeats_an_alert_after_its_result(tmp_path, capsys):
    layers = {"sensors": layer([(0, 0)], direction=[90]), "start": layer([(-20, 0)])}
    site = save(layers | {"goal": layer([(20, 0)])}, tmp_path / "site.gpkg")
    words = ["solve", str(site), "--model", "boolean", "--param", "radius=5"]
    [alert] = command(capsys, *words)[1]["alerts"]
    assert "--field-map azimuth=direction" in alert
    mepgeo.cli.main(words)
    assert capsys.readouterr().out.endswith(f"THE RESULT MAY BE WRONG. {alert}\n")


def on_the_store(xy, azimuth, **more):
    sensors, model = layer([xy], azimuth=[azimuth]), mepgeo.Camera(1920, fov=90, **more)
    target = mepgeo.Target("walker", target_height=1.7 if more else None)
    store = layer([STORE], **({"height": [6]} if more else {}))
    return mepgeo.Site(sensors, store, model=model, occlusion=True, target=target)


@pytest.mark.parametrize(
    ("xy", "azimuth"), [((50, 30), 0), ((50, 29.8), 20), ((50, 30.4), 340), ((40, 30), 45)]
)
def test_a_camera_that_is_aimed_into_its_own_wall_is_an_alert(xy, azimuth):
    with pytest.warns(mepgeo.DoubtfulInputWarning, match="aimed into its own wall"):
        on_the_store(xy, azimuth)


@strict
@pytest.mark.parametrize(
    ("xy", "azimuth", "more"),
    [
        ((50, 30), 180, {}),
        ((50, 30), 90, {}),  # along the wall
        ((40, 30), 90, {}),
        ((50, 30.4), 180, {}),
        ((50, 40), 0, {}),  # on the roof
        ((50, 27), 0, {}),  # on a pole, to watch the wall
        ((50, 30), 0, {"height": 8}),  # over the roof
    ],
)
def test_other_mountings_are_not(xy, azimuth, more):
    assert on_the_store(xy, azimuth, **more).coverage()["area_m2"].sum() > 1


@strict
@pytest.mark.parametrize("goal", [STORE, (50, 40), (40, 40)])
def test_cameras_on_the_wall_of_the_goal_need_no_warning(goal):
    sensors = layer([(40, 40)], azimuth=[270])
    site = mepgeo.Site(
        sensors,
        layer([STORE]),
        layer([box(0, 25, 45, 55)]) if goal == (40, 40) else layer([box(0, 0, 100, 80)]),
        model=mepgeo.Boolean(10, fov=170),
        occlusion=True,
        target="walker",
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*does not keep the clearance")
        assert site.solve(layer([goal])).paths((X + 5, Y + 40))["status"][0] == "ok"


@strict
def test_a_point_inside_a_building_means_that_building():
    site = mepgeo.Site([(0, 0)], [STORE], box(-5, -5, 100, 80), model=mepgeo.Attenuated(1, 0))
    assert site.solve((55, 45)).paths((10, 40))["exposure"][0] == pytest.approx(30, rel=1e-4)


def test_cameras_that_see_through_buildings_are_warned_of():
    with warns("see through buildings"):
        mepgeo.Site(cameras(), layer([STORE]), model=mepgeo.Camera(1920, fov=90), occlusion=False)


@pytest.mark.filterwarnings("error::mepgeo.MepgeoWarning")
@pytest.mark.parametrize("column", ["ir_range", "IR range (m)", "NightRange", "illuminator_range"])
def test_a_range_by_night_is_not_offered_as_the_range(column):
    site = mepgeo.Site(cameras(**{column: 15}), model=mepgeo.Camera(1920, fov=90))
    assert site.exposure(NORTHWARD)[0] == pytest.approx(DENSITY * math.log(2), rel=1e-5)


def test_new_cameras_with_no_tilt_are_written_as_they_were_solved():
    lens = mepgeo.Camera("2592x1944", focal_length=4, sensor_width=4.8, fov=75, height=5)
    ground = {"area": layer([box(-5, -60, 5, 120)]), "target": "walker"}
    ends = ((X, Y - 50), (X, Y + 110))
    with quietly():
        site = mepgeo.Site(cameras(), model=lens, **ground)
        found = mepgeo.place(
            site, *ends, candidates=layer([(-5, 60)]), executor=1, accuracy="draft"
        )
        both = mepgeo.Site([cameras(), found.sensors], model=lens, **ground)
        again = mepgeo.solve(both, *ends).paths["exposure"].item()
    assert found._added.lam == pytest.approx(2592 * 4 / 4.8)
    assert found._added.vfov == pytest.approx(site._checked.sensors.vfov)
    assert found.exposure > 1.1 * found.exposure_before
    assert again == pytest.approx(found.exposure, rel=0.01)


@pytest.mark.parametrize(
    ("model", "reach"),
    [
        (None, DENSITY / 25),
        ({"fov": 60}, 1.5 * DENSITY / 25),
        ({"focal_length": 6, "sensor_width": 4.8}, 96),
    ],
)
@pytest.mark.slow
def test_new_cameras_get_the_range_of_their_own_lens(model, reach):
    passage, pole = layer([box(-5, -60, 5, 120)]), layer([(-5, 60)])
    site = mepgeo.Site(cameras(), area=passage, model=mepgeo.Camera(1920, fov=90), target="walker")
    with quietly():
        ends = ((X, Y - 50), (X, Y + 110))
        found = mepgeo.place(
            site, *ends, model=model, candidates=pole, executor=1, accuracy="draft"
        )
    assert found._added.radius == pytest.approx([reach], rel=1e-3)
    again = mepgeo.Site(found.sensors, model="camera", area=passage)
    assert again._checked.sensors.lam == pytest.approx([25 * reach], rel=1e-3)
