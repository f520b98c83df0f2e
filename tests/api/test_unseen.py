"""An exposure of 0 is a finding: in words, as stretches of the start, and in the analyses."""

import math

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString, box
from support.grounds import discs, gated, uniform
from support.layers import Y, command, layer, quietly, save, site_of, strict

import mepgeo
from mepgeo.cli import main

pytestmark = strict

WEST = LineString([(10, 0), (10, 80)])


def watched_in_part():
    """One disc covers the start from y = 30 to 50."""
    return uniform() | {"sensors": discs([(10, 40)], 10), "start": layer([WEST])}


def stretches(layers, **options):
    return site_of(layers).solve(layers["goal"]).stretches(layers["start"], **options)


def test_the_command_says_that_there_is_an_unseen_route_and_from_how_much(tmp_path, capsys):
    site = save(watched_in_part(), tmp_path / "site.gpkg")
    assert main(["solve", str(site), "--stretches", str(tmp_path / "stretches.gpkg")]) == 0
    said = capsys.readouterr().out
    assert "There is an unseen route" in said and "60 m of the start's 80 m" in said
    assert gpd.read_file(tmp_path / "stretches.gpkg")["unseen"].sum() == 2
    assert "There is an unseen route" in command(capsys, "solve", site)[1]["finding"]


def test_unseen_stretches_end_where_the_view_begins_and_the_rest_has_its_least_exposure():
    found = stretches(watched_in_part(), stretch_length=5)
    assert list(found["from_m"]) == pytest.approx([0, 30, 35, 40, 45, 50], abs=5e-3)
    assert list(found["unseen"]) == [True, False, False, False, False, True]
    assert list(found["exposure"]) == pytest.approx([0, 0, 5, 5, 0, 0], abs=0.01)
    assert found.length.sum() == pytest.approx(80)


def test_a_stretch_out_of_view_is_not_unseen_if_every_way_from_it_is_watched():
    wall = layer([LineString([(0, 50), (50, 50)])])
    layers = uniform() | {"obstacles": wall, "start": layer([WEST])}
    found = stretches(layers | {"sensors": discs([(35, 65)], 15.5)})
    (unseen,) = found[found["unseen"]].geometry
    assert np.array(unseen.bounds[1::2]) - Y == pytest.approx([0, 50], abs=5e-3)
    through = 2 * math.sqrt(15.5**2 - 15**2)
    assert np.allclose(found[~found["unseen"]]["exposure"], through, rtol=1e-3)


def test_the_outline_of_a_polygon_is_cut_into_pieces():
    layers = uniform() | {"start": layer([box(10, 30, 30, 50)])}
    found = stretches(layers, stretch_length=10)
    assert len(found) == 8 and not found["unseen"].any()
    nearest = found.distance(layers["goal"].geometry[0])
    assert list(found["exposure"]) == pytest.approx(list(nearest), rel=1e-4)


def test_a_stretch_with_no_way_to_the_goal_keeps_its_row():
    layers = uniform() | {"obstacles": layer([box(5, 20, 15, 30)]), "start": layer([WEST])}
    found = stretches(layers, stretch_length=100)
    assert list(found["status"] == "ok") == [True, False, True]
    assert list(found["length_m"]) == pytest.approx([20, 10, 50], abs=5e-3)


@pytest.mark.slow
def test_corridor_ranks_unseen_routes_by_length():
    layers = gated((4, 6), (44, 46), (64, 66)) | {"sensors": discs([(95, 75)], 2)}
    with quietly():
        found = mepgeo.corridor(site_of(layers), layers["start"], layers["goal"], difference=10)
    assert "There is an unseen route" in found.finding and not found.routes["exposure"].any()
    shortest = [2 * math.hypot(40, aside) for aside in (4, 24, 34)]
    assert list(found.routes["length_m"]) == pytest.approx(shortest, rel=1e-3)


def test_critical_ranks_an_open_site_by_the_ground_behind_each_sensor():
    """The small disc guards the gate of a yard, and the large one only its own ground."""
    yard = LineString([(38, 60), (0, 60)]), LineString([(42, 60), (60, 60), (60, 80)])
    layers = uniform() | {"obstacles": layer(yard), "sensors": discs([(70, 15), (40, 60)], [9, 3])}
    with quietly():
        found = mepgeo.critical(site_of(layers), layers["start"], layers["goal"], executor=1)
    assert list(found.sensors["sensor"]) == [1, 0]
    behind = [60 * 20 + np.pi * 9 / 2, np.pi * 81]
    assert list(found.sensors["opens_m2"]) == pytest.approx(behind, rel=0.05)
