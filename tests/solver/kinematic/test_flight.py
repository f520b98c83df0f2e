"""Flights, against closed forms and the planar path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from shapely import LineString, box
from support.layers import X, Y, clean, solved
from support.looks import take_one_look
from support.motions import even, exposure, moving, trip, vertices
from support.terrains import masts, ridge, sampled

import mepgeo
from benchmarks import ours
from benchmarks.hunt.motions import moving_site
from benchmarks.hunt.variants import on_other_lattice
from mepgeo.model.settings import Settings

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")]

ENDS, WALL = ((10, 40), (90, 40)), LineString([(50, -1), (50, 81)])


def near(value, share=2e-4):
    return pytest.approx(value, rel=share)


def test_past_one_sensor_a_flight_is_a_circular_arc():
    """Under 1 / d², inversion makes exposure the straight distance."""
    layers = even((70, 30), (15, 52), area=(-100, -100, 200, 200))
    layers["sensors"] = masts([(40, 40)], 0.0, model="attenuated", mu=2.0, **{"lambda": 1.0})
    a, b = np.array([30, -10, 8]), np.array([-25, 12, 8])
    expected = np.linalg.norm(a / (a @ a) - b / (b @ b))
    assert exposure(layers, (), "standard", altitude=(8, 200)) == near(expected, 5e-4)


@pytest.mark.parametrize("wall", [WALL, box(50, -1, 50.001, 81)], ids=["line", "sliver"])
def test_the_thinnest_wall_is_flown_over_or_closes_the_way(wall):
    layers = even(*ENDS, wall, height=[32.0])
    found = trip(layers, altitude=(2, 40))
    assert found.paths[["exposure", "length_m"]].iloc[0].tolist() == near([100, 100])
    assert vertices(found)[[0, -1], 2] == near([2, 2]) and "climbs 30 m" in found.finding
    with pytest.raises(mepgeo.UnreachableError, match="top of the band"):
        trip(layers, altitude=(2, 31.9))


def test_a_crack_between_buildings_is_no_way_through():
    blocks = (box(45, -1, 55, 39.997), box(45, 40.003, 55, 81))
    found = exposure(even(*ENDS, *blocks, height=[14.0, 20.0]), altitude=(2, 40))
    assert found == near(10 + 2 * math.hypot(35, 12), 1e-3)


def test_a_body_keeps_its_distance_above_a_roof():
    found = exposure(
        even(*ENDS, box(45, -1, 55, 81), height=[12.0]), altitude=(2, 40), body_radius=2
    )
    assert found == near(14 + 2 * math.hypot(33, 12), 1e-3)


def test_an_obstacle_under_the_band_is_no_obstacle_even_at_an_end():
    assert exposure(even(*ENDS, box(0, 30, 60, 50), height=[4.0]), altitude=(5, 9)) == near(80)


def test_a_limit_on_the_climb_sets_the_length():
    layers = even(*ENDS, WALL, height=[32.0])
    found = trip(layers, (), "standard", altitude=(2, 40), max_climb=20)
    assert found.paths["exposure"][0] == near(60 / math.sin(math.radians(20)), 5e-3)
    steps = np.diff(vertices(found), axis=0)
    assert (np.abs(steps[:, 2]) <= math.tan(math.radians(20)) * np.hypot(*steps.T[:2]) + 1e-6).all()


def test_a_flight_keeps_above_a_ridge_and_under_a_surface(tmp_path):
    layers, land = even(*ENDS), {"terrain": sampled(tmp_path / "dem.tif", ridge)}
    assert exposure(layers, land, altitude=(1, 20)) == near(math.hypot(31, 6) + math.hypot(49, 6))
    assert exposure(layers, land, altitude=(1, 1)) == near(60 + 2 * math.hypot(10, 6), 1e-3)
    assert exposure(layers, land, altitude=(1, 20), min_elevation=210) == near(80)
    with pytest.raises(mepgeo.UnreachableError, match=r"max_elevation=205.* than \d+3[6-8]\."):
        trip(layers, land, altitude=(1, 20), max_elevation=205)
    with pytest.raises(mepgeo.UnreachableError, match=r"201.0 m at the start.* negative"):
        trip(layers, land, altitude=(1, 20), max_elevation=0)


def test_a_band_of_no_depth_gives_the_planar_path():
    layers = clean()
    layers["sensors"] = layers["sensors"].assign(height=[3.0, 9, 20])
    plain = solved(layers, target=mepgeo.Target(target_height=5), occlusion=True)["exposure"][0]
    found = [
        exposure(layers, {"occlusion": True}, "standard", altitude=(5, 5 + depth))
        for depth in (0, 0.001, 20)
    ]
    assert found[:2] == near([plain, plain]) and found[2] < 1.0001 * plain


def test_a_wall_hides_a_flight_only_below_the_line_over_it():
    layers = even(*ENDS, box(20, -1, 20.01, 81), height=[10.0]) | {
        "sensors": masts([(10, 40)], 5.0)
    }
    site = moving(layers, {"occlusion": True}, altitude=(0, 100))
    rising = LineString([(X + 50, Y + 40, 0), (X + 50, Y + 40, 60)])
    assert site.score([rising])[["exposure", "seen_m", "length_m"]].iloc[0].tolist() == near(
        [35, 35, 60]
    )


def test_a_flight_rises_over_a_dome_of_range():
    """Two tangents and an arc are unseen."""
    layers = even((10, 2), (90, 2), area=(0, 0, 100, 4))
    layers["sensors"] = masts([(50, 2)], 0.0, radius=20.0)
    found = trip(layers, altitude=(0, 50))
    assert found.paths["exposure"][0] < 1e-3 and "unseen" in found.finding
    assert found.paths["length_m"][0] == near(2 * math.sqrt(1200) + 20 * math.pi / 3, 0.01)


def test_an_unknown_timing_averages_what_is_seen_aloft():
    camera = masts([(50, 10)], 5.0, radius=30.0, azimuth=0.0, fov=40.0, sweep=100.0)
    site = moving(even(*ENDS) | {"sensors": camera}, {"timing": "unknown"}, altitude=(0, 100))
    rising = LineString([(X + 50, Y + 28, 5), (X + 50, Y + 28, 60)])
    assert site.exposure([rising]) == near(0.4 * 24)


def test_the_field_has_a_band_for_each_level(tmp_path):
    layers = even(*ENDS, box(60, 60, 70, 70), height=[12.0])
    trip(layers, outputs=mepgeo.Outputs(field=tmp_path / "f.tif", cell_size=1), altitude=(2, 30))
    with rasterio.open(tmp_path / "f.tif") as field:
        heights = np.array([float(name.split()[2]) for name in field.descriptions])
        open_air, roof = field.sample([(X + 50.5, Y + 40.5), (X + 65, Y + 65)])
    assert heights[[0, -1]].tolist() == [2, 30] and len(heights) > 3
    assert open_air == near(np.hypot(39.5, heights - 2), 0.06)
    assert (np.isnan(roof) == (heights < 12)).all()


def test_a_lower_band_that_holds_the_best_flight_gives_it_too():
    """That flight climbs in a wall's shadow, which is thinner than a cell, and skims the roof."""
    wide = ours.solve_moving(problem := moving_site(39), Settings("draft"))
    assert wide.xy[:, 2].max() > 30
    for spare in (1, 9):
        lower = replace(problem, band=(problem.band[0], wide.xy[:, 2].max() + spare))
        assert ours.solve_moving(lower, Settings("draft")).exposure == near(wide.exposure, 5e-3)


def test_another_look_finds_a_small_shadow_that_switchbacks_can_use(monkeypatch):
    """Each flight in a shallower band is lawful too. Its lattice finds such a shadow."""
    problem = moving_site(94016)
    low, high = problem.band
    found = ours.solve_moving(problem, Settings())
    take_one_look(monkeypatch)
    lower = ours.solve_moving(replace(problem, band=(low, low + 0.8 * (high - low))), Settings())
    assert found.exposure < 1.005 * lower.exposure
    assert found.error < 0.02 * found.exposure


def test_a_fish_finds_shadows_of_the_bed_that_are_finer_than_the_cells(monkeypatch):
    """A useless sliver of area moves the lattice, and leaves the least exposure as it is."""
    take_one_look(monkeypatch)
    problem = moving_site(99537)
    moved = replace(problem, site=on_other_lattice(problem.site))
    first, second = (ours.solve_moving(each, Settings()) for each in (problem, moved))
    assert second.exposure == near(first.exposure, 4e-3)
