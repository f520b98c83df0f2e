"""Frustums and upright bodies, held against an independent projection."""

import numpy as np
import pandas as pd
import pytest
import shapely
from support.layers import layer, quietly
from support.pinhole import footprint_area, in_band, in_picture, sees

import mepgeo
from mepgeo.sensing.terrain.viewsheds import Viewsheds

YARD = shapely.box(-70, -70, 70, 70)
CAMERA = {"x": 0.0, "y": 0.0, "height": 6.0, "azimuth": 25.0, "fov": 90.0, "radius": 40.0}
CAMERA |= {"pixels": 1920, "vfov": np.degrees(2 * np.arctan(9 / 16))}
HEIGHTS = np.linspace(0, 1.7, 341)


def site_of(sensor, walls=(), model="camera", timing=None, **target):
    lines = [shapely.LineString([wall[:2], wall[2:4]]) for wall in walls]
    obstacles = layer(lines, None, (0, 0), height=[wall[4] for wall in walls]) if lines else None
    sight = {"occlusion": True, "opaque_lines": True} if lines else {}
    target = mepgeo.Target(**{"target_height": 1.7} | target)
    with quietly():
        return mepgeo.Site(
            pd.DataFrame([sensor]),
            obstacles,
            YARD,
            model=model,
            crs="local",
            target=target,
            timing=timing,
            **sight,
        )


def seen_by_both(site, xy):
    """By the polygons of level ground, and by the lines of sight that terrain needs."""
    scene = site._checked.scene()
    local = shapely.get_coordinates(site._checked.local(site._checked.read(xy, "start")).geometry)
    in_space = Viewsheds(scene.sightlines_of(scene.sensors), scene.size, np.inf, np.empty(0))
    return scene.intensity.at(local) > 0, in_space.at(local) > 0


def drawn(rng):
    sensor = CAMERA | {"height": rng.choice([0.5, 1.2, 3, 6]), "azimuth": rng.uniform(0, 360)}
    sensor |= {"fov": rng.uniform(20, 140), "vfov": rng.uniform(10, 100)}
    low = sensor["height"] < 2
    sensor |= {"tilt": rng.uniform(-25, 40) if low else rng.uniform(0, 90)}
    first = rng.uniform(-9, 9, (6, 2))
    walls = np.column_stack([first, first + rng.uniform(-5, 5, (6, 2)), rng.uniform(0.2, 4, 6)])
    return sensor | {"radius": rng.uniform(8, 25)}, walls


@pytest.mark.parametrize("tilt", [0, 15, 30, 45, 60, 75, 90])
@pytest.mark.slow
def test_a_footprint_is_that_of_a_pinhole_camera(tilt):
    camera = CAMERA | {"tilt": tilt}
    without_vfov = {name: value for name, value in camera.items() if name != "vfov"}
    covered = site_of(without_vfov).coverage()["area_m2"].sum()
    assert covered == pytest.approx(footprint_area(camera, 1.7, 700), rel=2e-3)


def test_a_camera_that_looks_straight_down_sees_a_rectangle():
    covered = site_of(CAMERA | {"tilt": 90}).coverage()["area_m2"].sum()
    assert covered == pytest.approx(2 * 4.3 * 2 * 4.3 * 9 / 16, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("model", ["camera", "boolean"])
@pytest.mark.parametrize("body", [0, 1e-4])
@pytest.mark.slow
def test_both_kinds_of_sight_match_the_projection_among_low_walls(seed, model, body):
    rng = np.random.default_rng(seed)
    sensor, walls = drawn(rng)
    xy = rng.normal(0, 0.45 * sensor["radius"], (3000, 2)) * rng.uniform(0.2, 1, (3000, 1))
    shape = in_picture if model == "camera" else in_band
    expected = sees(sensor, xy, HEIGHTS if body else 1.7, walls, shape)
    for found in seen_by_both(site_of(sensor, walls, model, body_radius=body), xy):
        assert (expected & ~found).sum() <= 1
        assert (found & ~expected).sum() <= (6 if body else 1)  # between two sampled heights


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_body_is_seen_where_any_part_of_it_is(seed):
    rng = np.random.default_rng(100 + seed)
    sensor, walls = drawn(rng)
    site = site_of(sensor, walls, body_radius=0.5)
    xy = rng.normal(0, 5, (400, 2))
    xy = xy[
        ~shapely.dwithin(
            shapely.multilinestrings(walls[:, :4].reshape(-1, 2, 2)), shapely.points(xy), 0.5
        )
    ]
    rim = 0.499 * np.exp(2j * np.pi * np.arange(90) / 90).view(float).reshape(-1, 2)
    parts = (xy[:, None] + rim).reshape(-1, 2)
    expected = sees(sensor, parts, HEIGHTS[::10], walls).reshape(len(xy), -1).any(axis=1)
    for found in seen_by_both(site, xy):
        assert (expected & ~found).sum() <= 1
        assert (found & ~expected).sum() <= 4


@pytest.mark.parametrize(("tilt", "sweep"), [(25, 120), (55, 360), (80, 90), (-5, 200)])
@pytest.mark.slow
def test_a_panning_frustum_counts_for_the_share_of_time_that_it_sees_a_point(tilt, sweep):
    camera = CAMERA | {"tilt": tilt, "fov": 70, "vfov": 42, "radius": 30}
    site = site_of(camera | {"sweep": sweep, "period": 20})
    xy = np.random.default_rng(tilt + 5).normal(0, 9, (300, 2))
    turns = (np.arange(2000) + 0.5) / 2000 * sweep + camera["azimuth"] - sweep / 2
    share = np.mean([sees(camera | {"azimuth": turn}, xy, 1.7) for turn in turns], axis=0)
    density = 1920 / np.radians(70) / np.hypot(np.hypot(*xy.T), 4.3)
    scene = site._checked.scene()
    local = shapely.get_coordinates(site._checked.local(site._checked.read(xy, "start")).geometry)
    assert share.max() > 0.1
    assert scene.intensity.at(local) / density == pytest.approx(share, abs=6e-3)


def test_a_target_that_knows_the_pan_meets_the_frustum_of_each_moment():
    camera = CAMERA | {"tilt": 50, "azimuth": 0, "fov": 70, "vfov": 42}
    site = site_of(camera | {"sweep": 360, "period": 4}, timing="known", speed=2)
    along = (np.arange(4000) + 0.5) / 200
    xy = np.column_stack([along - 10, np.full(len(along), 3.0)])
    seen = [
        sees(camera | {"azimuth": 45 * s}, p[None], 1.7)[0] for s, p in zip(along, xy, strict=True)
    ]
    density = 1920 / np.radians(70) / np.hypot(np.hypot(*xy.T), 4.3)
    assert sum(seen) > 100
    assert site.exposure([(-10, 3), (10, 3)])[0] == pytest.approx(density @ seen / 200, rel=5e-3)


def test_with_no_tilt_the_top_of_the_picture_meets_the_head_at_the_end_of_the_range():
    camera = CAMERA | {"azimuth": 0, "fov": 35, "vfov": 20, "radius": 50}
    top = np.arcsin(4.3 / 50)
    seen = site_of(camera).score([(0, 0), (0, 60)])["seen_m"].item()
    assert seen == pytest.approx(4.3 / np.tan(top) - 4.3 / np.tan(top + np.radians(20)), rel=1e-6)


def test_with_no_tilt_a_low_camera_sees_a_point_above_it_to_the_end_of_its_range():
    camera = CAMERA | {"azimuth": 0, "height": 0.5, "fov": 35, "vfov": 20, "radius": 50}
    bottom = np.arcsin(1.2 / 50)
    seen = site_of(camera).score([(0, 0), (0, 60)])["seen_m"].item()
    assert seen == pytest.approx(1.2 / np.tan(bottom) - 1.2 / np.tan(bottom + np.radians(20)))


@pytest.mark.parametrize("rise", [-0.15, 0.15])
def test_with_no_tilt_a_camera_looks_along_its_slope(tmp_path, rise):
    rows = "\n".join(" ".join([f"{100 + rise * y:g}"] * 20) for y in range(95, -100, -10))
    header = "ncols 20\nnrows 20\nxllcorner -100\nyllcorner -100\ncellsize 10\n"
    (tmp_path / "slope.asc").write_text(header + rows)
    camera = pd.DataFrame([CAMERA | {"azimuth": 0, "fov": 20, "vfov": 11, "radius": 60}])
    site = mepgeo.Site(camera, model="camera", crs="local", terrain=tmp_path / "slope.asc")
    assert site.score([(0, 25), (0, 55)])["seen_m"].item() == pytest.approx(30, abs=0.02)
    assert site.exposure([(0, 1), (0, 12)])[0] == 0


@pytest.mark.parametrize(
    ("sheet", "across", "high"),
    [
        ({"pixels": "2592x1944", "fov": 60}, 2592, 3 / 4),
        ({"pixels": "1080x1920", "fov": 60}, 1080, 16 / 9),
        ({"pixels": "1920x1080", "fov": 60, "vfov": 91.49284}, 1080, 16 / 9),
    ],
)
def test_the_picture_has_the_shape_of_its_pixels_and_may_be_on_its_side(sheet, across, high):
    site = site_of({"x": 0, "y": 0, "azimuth": 0, "height": 6, "tilt": 90} | sheet)
    width = 2 * 4.3 * np.tan(np.radians(30))
    assert site.coverage()["area_m2"].sum() == pytest.approx(width**2 * high, rel=1e-5)
    exposure = across / np.radians(60) * 2 * np.arcsinh(1 / 4.3)
    assert site.exposure([(0, -1), (0, 1)])[0] == pytest.approx(exposure, rel=1e-5)


def test_a_drone_is_not_seen_by_its_shadow_on_the_ground():
    camera = pd.DataFrame([CAMERA | {"tilt": 60}])
    for name, is_seen in (("walker", True), ("drone", False)):
        with quietly():
            target = mepgeo.Target(name, target_height=10)
            site = mepgeo.Site(camera, model="camera", crs="local", target=target)
        assert (site.exposure([(-9, 4), (9, 4)])[0] > 0) == is_seen
