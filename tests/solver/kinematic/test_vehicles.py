"""A vehicle's paths, against closed forms, the planar path and an independent check."""

import math
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from shapely import LineString, box
from support.layers import X, Y, clean, layer, solved
from support.looks import take_one_look
from support.motions import even, exposure, moving, trip, vertices

import mepgeo
from benchmarks import ours
from benchmarks.hunt.motions import FAMILIES, moving_site, yard
from benchmarks.hunt.variants import on_other_lattice
from benchmarks.independent.motion import Drive
from mepgeo.model.settings import Settings

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")]

U_TURN = {"turn_radius": 10, "start_heading": 0, "goal_heading": 180}


def near(value, share=2e-4):
    return pytest.approx(value, rel=share)


@pytest.mark.parametrize("apart", [0, 7, 20, 33])
def test_a_u_turn_has_dubins_length(apart):
    three_arcs = 10 * (math.pi + 4 * math.acos(min((apart + 20) / 40, 1)))
    assert exposure(even((40, 30), (40 + apart, 30)), **U_TURN) == near(
        three_arcs + max(apart - 20, 0)
    )


def test_a_three_point_turn_takes_half_a_circle():
    found = trip(even((40, 30), (40, 30)), reverse=True, **U_TURN)
    assert found.paths["exposure"][0] == near(10 * math.pi)
    assert found.paths["cusps"][0] == len(found.cusps) >= 2
    assert "forward and reverse" in found.finding


def test_a_free_heading_at_the_goal_gives_an_arc_and_a_tangent():
    arc = math.pi - math.acos(10 / 40)
    found = exposure(even((20, 30), (70, 30)), turn_radius=10, start_heading=0)
    assert found == near(10 * arc + math.sqrt(40**2 - 10**2))


def test_each_end_may_have_its_own_heading():
    layers = even((20, 30), (70, 30))
    layers["start"] = layer([(20, 30)] * 3, heading=["90", "W", None])
    layers["goal"] = layer([(70, 30), (21, 60)], heading=[90, 180])
    found = trip(layers, turn_radius=8, start_heading=-270).paths["exposure"]
    assert found[0] == near(50) and found[2] == near(50)
    assert 52 < found[1] <= 50 + 4 * math.pi * 8


def test_a_heading_is_from_true_north_in_longitude_and_latitude():
    layers = even((40, 30), (47, 30))
    turned = {name: each.to_crs(4326) for name, each in layers.items()}
    found = trip(turned, **U_TURN).paths
    assert found["exposure"][0] == near(exposure(layers, **U_TURN), 1e-3)
    assert moving(turned, **U_TURN).score(found)["status"][0] == "ok"


def test_as_the_radius_shrinks_the_path_tends_to_the_planar_one():
    layers, plain = clean(), solved(clean())["exposure"][0]
    found = [
        exposure(layers, (), "standard", turn_radius=radius, start_heading=270) / plain - 1
        for radius in (2, 0.2, 0.001)
    ]
    assert found[0] > found[1] > found[2] > -1e-4 and found[2] < 2e-4


def test_a_tiny_radius_keeps_to_the_edges_of_shadows():
    site = replace(yard(np.random.default_rng(4)), occlusion=True)
    driven = ours.solve_moving(Drive(site, 0.01, False, (0, 180)), Settings())
    assert driven.exposure == near(ours.solve(site, Settings()).exposure, 1.5e-3)


@pytest.mark.parametrize("gate", [2.04, 1.96])
def test_a_gate_far_narrower_than_the_lattice_is_used_if_the_body_fits(gate):
    fence = [
        LineString([(50, -1), (50, 40 - gate / 2)]),
        LineString([(50, 40 + gate / 2), (50, 70)]),
    ]
    found = trip(even((10, 10), (90, 10), *fence), turn_radius=9, body_radius=1, start_heading=90)
    x, y, _ = vertices(found).T
    assert (abs(np.interp(50, x, y) - 40) < 0.03) == (gate > 2)


def corner(width):
    """Two lanes at a right angle. An arc fits if its radius is under width / (1 - 1 / √2)."""
    return even((2, 80 - width / 2), (100 - width / 2, 2), box(-1, -1, 100 - width, 80 - width))


def test_a_corner_is_driven_when_an_arc_just_fits():
    assert exposure(corner(3), (), "standard", turn_radius=0.97 * 3 / (1 - math.sqrt(0.5))) < 175


@pytest.mark.parametrize("end", ["start_heading", "goal_heading"])
def test_a_radius_far_larger_than_the_site_leaves_one_arc(end):
    assert exposure(even((10, 40), (90, 40)), turn_radius=5000, **{end: 89.7}) == near(80)


def test_a_corner_that_is_too_tight_is_named():
    with pytest.raises(mepgeo.UnreachableError, match=r"too tight to drive.*reverse=True") as error:
        trip(corner(3), turn_radius=11)
    x, y = map(float, str(error.value).split("than ")[1].split(", ")[:2])
    assert math.dist((x % 1000, y % 1000), (98.5, 78.5)) < 8
    assert trip(corner(3), turn_radius=11, reverse=True).paths["cusps"][0] >= 2


def test_a_heading_that_cannot_be_reached_is_named():
    lane = even((5, 2), (80, 2), area=(0, 0, 100, 4))
    with pytest.raises(mepgeo.UnreachableError, match="arrive with the goal's heading"):
        trip(lane, turn_radius=8, goal_heading=270)


def test_a_fence_and_a_zone_cost_a_vehicle_their_time():
    layers = even((10, 40), (90, 40), LineString([(30, -1), (30, 81)]), delay=[5.0])
    slow = layer([box(50, -1, 60, 81)], speed_factor=[0.5])
    given = {"turn_radius": 6, "breach": True, "zones": slow, "speed": 2, "start_heading": 80}
    assert exposure(layers, **given) == near(80 + 10 + 10, 1e-3)


def test_the_field_does_not_step_over_a_ditch_that_is_narrower_than_a_cell(tmp_path):
    ditch = layer([box(50, -1, 50.1, 81)], speed_factor=[0.002])
    outputs = mepgeo.Outputs(field=tmp_path / "f.tif", cell_size=1)
    trip(even((10, 40), (90, 40)), outputs=outputs, turn_radius=6, zones=ditch)
    with rasterio.open(tmp_path / "f.tif") as field:
        (beyond,) = field.sample([(X + 10.5, Y + 40.5)])
    assert beyond[0] == near(79.4 + 0.1 / 0.002, 0.03)


def test_a_long_line_into_slow_ground_does_not_hide_the_best_way():
    """A trip with wider turns is lawful too, and turning the site changes nothing."""
    problem = moving_site(99906)
    turned = ours.solve_moving(replace(problem, site=on_other_lattice(problem.site)), Settings())
    wider = ours.solve_moving(replace(problem, radius=1.15 * problem.radius), Settings())
    assert turned.exposure < 1.001 * wider.exposure


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_random_trips_are_lawful_and_truly_reported(seed):
    problem = moving_site(seed)
    answer = ours.solve_moving(problem, Settings("draft"))
    assert problem.faults(answer.xy) == []
    assert answer.exposure == pytest.approx(problem.exposure(answer.xy), rel=2e-3, abs=1e-3)


def test_sensors_that_are_closer_than_the_first_cells_are_looked_at_again_and_doubted(monkeypatch):
    """Rings 50 m across lie in 2.4 km of ground. A trip with wider turns is lawful too."""
    problem = moving_site(99012)
    found = ours.solve_moving(problem, Settings())
    take_one_look(monkeypatch)
    wider = ours.solve_moving(replace(problem, radius=1.15 * problem.radius), Settings())
    assert problem.faults(found.xy) == []
    assert found.exposure < 1.05 * wider.exposure
    assert found.error > 0.005 * found.exposure  # twice what is allowed with no doubt


def test_a_lane_that_can_only_just_be_driven_is_not_left_for_a_detour():
    lanes = moving_site(630006)
    found = ours.solve_moving(lanes, Settings())
    detour = ours.solve_moving(replace(lanes, radius=1.1 * lanes.radius), Settings("draft"))
    assert not lanes.faults(found.xy)
    assert found.exposure < 0.7 * detour.exposure


def test_a_way_along_a_wall_is_priced_by_its_own_intensity():
    """The edge is dim at both ends and bright between, and the middle of the yard is better."""
    sensors = layer([(50, 78), (50, 2), (50, 52)], model=["attenuated"] * 3, mu=[2.0] * 3)
    layers = even((1, 76), (99, 76)) | {"sensors": sensors.assign(**{"lambda": [90.0, 9, 9]})}
    plain = solved(layers)["exposure"][0]
    assert plain < exposure(layers, turn_radius=4, start_heading=90) < 1.15 * plain


def test_the_cores_do_not_change_the_trip(monkeypatch):
    found = []
    for threads in ("1", "6"):
        monkeypatch.setenv("MEPGEO_THREADS", threads)
        found.append(ours.solve_moving(replace(moving_site(0), reverse=True), Settings("draft")).xy)
    assert np.array_equal(*found)
