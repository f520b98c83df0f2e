"""What the data says counts, unless the user says otherwise."""

import numpy as np
import pytest
from shapely import LineString, box
from support.layers import UNIFORM, layer, quietly, refused

import mepgeo

WALK = layer([LineString([(20, -2), (20, 2)])])
SHED = layer([box(8, -5, 12, 5)])
CAMERA = {"model": "camera", "pixels": 1920, "fov": 90, "azimuth": 90}


def sensors(*rows):
    names = {name for row in rows for name in row}
    return layer([(0, 0)] * len(rows), **{n: [row.get(n) for row in rows] for n in names})


def exposure(*rows, obstacles=None, **options):
    with quietly():
        return mepgeo.Site(sensors(*rows), obstacles, **options).exposure(WALK)[0]


@pytest.mark.parametrize("pans", [{}, {"sweep": 10, "azimuth": 90, "fov": 90}])
@pytest.mark.parametrize("target", [None, "walker"])
@pytest.mark.slow
def test_a_building_blocks_a_camera_and_no_other_model(target, pans):
    disc = {"model": "boolean", "radius": 30, "height": 3} | pans
    camera, shed = CAMERA | {"height": 3}, SHED.assign(height=2.9)
    both = {"obstacles": shed, "target": target}
    assert exposure(camera, **both) == 0
    assert exposure(disc, **both) == pytest.approx(4)
    assert exposure(camera, disc, **both) == pytest.approx(4 / 1.4)  # a mix counts detections
    assert exposure(camera, disc, occlusion=True, **both) == 0
    assert exposure(camera, occlusion=False, **both) == exposure(camera, target=target) > 0


def test_a_duty_counts_unless_timing_is_ignored():
    dozing = {"model": "boolean", "radius": 30, "duty": 0.1}
    assert exposure(dozing) == pytest.approx(0.4)
    assert exposure(dozing, timing="ignored") == pytest.approx(4)
    assert exposure({"radius": 30}, model=mepgeo.Boolean(30, duty=0.1)) == pytest.approx(0.4)


def test_a_sweep_counts_as_its_average():
    assert exposure(CAMERA | {"sweep": 360}) == pytest.approx(exposure(CAMERA) / 4)


def test_a_delay_counts_unless_breach_is_refused():
    pen = layer([box(10, -5, 20, 5).boundary], delay=[10.0])
    ends = layer([(0, 0)]), layer([(15, 0)])
    found = mepgeo.solve(mepgeo.Site(ends[0], pen, model=UNIFORM), *ends).paths
    assert found["exposure"].item() == pytest.approx(15 + 1.4 * 10, rel=1e-4)
    with quietly(), pytest.raises(mepgeo.UnreachableError):
        shut = mepgeo.Site(ends[0], pen, model=UNIFORM, target=mepgeo.Target(breach=False))
        mepgeo.solve(shut, *ends)


def test_heights_count_for_a_named_target_on_the_ground():
    beam = {"model": "boolean", "radius": 30, "azimuth": 90, "fov": 90, "height": 0.8}
    beam |= {"tilt": 0, "vfov": 1}
    assert exposure(beam, target="walker") == pytest.approx(4)
    assert exposure(beam, target="crawler") == 0
    assert exposure(beam, target="drone") == exposure(beam) == pytest.approx(4)
    with refused("row 1: no height, and heights count"):
        exposure(beam, CAMERA, target="walker")


def test_the_range_has_no_jump_in_the_angle_of_view():
    def reach(**lens):
        site = mepgeo.Site(sensors({"model": "camera", "pixels": 1920, "azimuth": 90} | lens))
        return site.score(layer([LineString([(0, 0), (500, 0)])]))["seen_m"].item()

    angles = np.array([20, 90, 140, 141, 180])
    assert [reach(fov=fov) for fov in angles] == pytest.approx(1920 / np.radians(angles) / 25)
    by_lens = reach(fov=103, focal_length=2.8, sensor_width=5.2)
    assert by_lens == pytest.approx(1920 * 2.8 / 5.2 / 25)
    assert reach(fov=103, focal_length=2.8, sensor_width=5.2, radius=67) == pytest.approx(67)
