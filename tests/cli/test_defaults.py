"""Small sites that careless defaults would call safe, as a user types them."""

import math
import shlex
from pathlib import Path

import pytest
from support.layers import command

FAULTS = Path(__file__).parent / "faults"
CAMERAS = "--crs local --model camera"


@pytest.fixture
def run(capsys, monkeypatch):
    def first_row(folder, line):
        monkeypatch.chdir(FAULTS / folder)
        status, result = command(capsys, *shlex.split(line))
        assert status == 0, result
        return result["paths"][0]

    return first_row


def test_a_wide_lens_sees_as_far_as_its_data_sheet_nearly(run):
    row = run("camera-range", f"score --sensors hik.csv {CAMERAS} --routes at45.csv")
    assert row["exposure"] == pytest.approx(2688 / math.radians(103) * 2 * math.asinh(10 / 45))


@pytest.mark.parametrize("more", ["", "--target-height 1.7", "--param tilt=10"])
def test_a_camera_does_not_see_under_its_pole(run, more):
    ends = "--area area.csv --start 48,-24 --goal 48,24 --target walker"
    line = f"solve --sensors cameras.csv {CAMERAS} {ends} {more}"
    assert run("camera-sees-under-its-pole", line)["exposure"] == 0


def test_a_passer_by_raises_no_alarm(run):
    line = f"solve --sensors cameras.csv --obstacles fence.csv {CAMERAS} --target walker "
    line += "--start outside --goal 0,0 --detection-rate 0.004 --response-time 30"
    assert run("passer-by-raises-the-alarm", line)["p_timely"] == 0
    assert run("passer-by-raises-the-alarm", f"{line} --alarm-zone everywhere")["p_timely"] > 0.5


def test_a_tilted_camera_sees_its_picture(run):
    line = f"score {CAMERAS} --target-height 1.7"
    row = run("tilt-is-no-frustum", f"{line} --sensors tilt45.csv --routes in_picture.csv")
    assert row["seen_m"] == pytest.approx(row["length_m"])
    row = run("tilt-is-no-frustum", f"{line} --sensors tilt0.csv --routes under_picture.csv")
    assert row["exposure"] == 0


@pytest.mark.parametrize(("target", "speed", "delay"), [("vehicle", 5, 600), ("walker", 1.4, 30)])
def test_only_a_body_that_fits_a_door_has_its_delay(run, target, speed, delay):
    line = "solve --sensors cam.geojson --field-map height= --model camera --obstacles "
    line += f"walls.geojson --target {target} --start 480005,5519990 --goal 480005,5520005"
    row = run("vehicle-through-a-door", line)
    assert row["duration_s"] == pytest.approx(delay + row["length_m"] / speed)


def test_a_walker_breaks_a_beam_at_the_knee(run):
    line = "solve --sensors beam.geojson --area lane.geojson --target walker "
    row = run("walker-is-a-point", f"{line} --start 480008,5520001 --goal 480008,5520059")
    assert row["seen_m"] == pytest.approx(0.6 + 2 * 5 * math.tan(math.radians(0.5)), rel=1e-3)


@pytest.mark.parametrize("more", ["", "--detection-rate 0.004"])
def test_a_beam_beside_a_camera_is_as_sure_as_a_beam(run, more):
    line = "solve --sensors sensors.geojson --area lane.geojson --target walker "
    row = run("beam-beside-a-camera", f"{line} --start 480005,5520001 --goal 480005,5520059 {more}")
    assert row["p_detect"] == pytest.approx(-math.expm1(-row["seen_s"] / 0.15), rel=1e-3)
    assert 0.93 < row["p_detect"] < 0.97
