"""The answers that follow a site's edits, on yards whose figures are known on paper."""

import math

import numpy as np
import pytest
import rasterio
import shapely
from shapely import LineString, box
from support.layers import CRS, X, Y, layer

import mepgeo
from mepgeo.api.assessing import drafts
from mepgeo.api.live import LiveSite, Selection
from mepgeo.cli import parsed
from mepgeo.gis import unchanged

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")


class Design:
    def __init__(self, folder):
        self.file, self.live = folder / "site.gpkg", LiveSite()

    def draw(self, **layers):
        for name, table in layers.items():
            table.to_file(self.file, layer=name)

    def answers(self, *flags, **choice):
        values = parsed(["solve", str(self.file), "--model=boolean", *flags])
        with self.live.serving():
            return list(self.live.answers(values, Selection(**choice)))


@pytest.fixture
def design(tmp_path):
    return Design(tmp_path)


def area_of(wkb):
    return shapely.from_wkb(wkb).area


def test_a_site_that_is_half_drawn_has_its_shadows_and_says_what_it_lacks(design):
    design.draw(sensors=layer([(0, 0)], radius=[100.0])[:0], area=layer([box(-20, -20, 20, 20)]))
    quick, coverage, full = design.answers()
    assert full["row"]["status"] == "no_sensors" and full["row"]["weak"]
    assert "Place one" in quick["finding"] and coverage["coverage"] == []

    # The shed hides the rest of a quarter of the yard: a triangle of 400 m², less one of 25 m².
    design.draw(sensors=layer([(0, 0)], radius=[100.0], name=["Mast"]))
    design.draw(obstacles=layer([box(5, -5, 10, 5)]))
    quick, coverage, full = design.answers("--occlusion")
    assert (full["route"], full["row"]["status"]) == (None, "no_goal")
    assert [(it["sensor"], area_of(it["wkb"])) for it in coverage["coverage"]] == [
        ("Mast", pytest.approx(1600 - 375, rel=1e-5))
    ]
    assert area_of(coverage["blind"]) == pytest.approx(375 - 50, rel=1e-5)

    design.draw(goal=layer([(-10, 0)]))
    full = design.answers("--occlusion", start=[X - 10, Y + 7])[-1]
    assert full["row"]["exposure"] == pytest.approx(7) and full["row"]["target"] is None


def test_an_asset_that_an_edit_has_made_the_weakest_is_shown_before_the_full_answer(design):
    goal = layer([(0, 0), (100, 0)], name=["West", "East"])
    design.draw(area=layer([box(-30, -30, 130, 30)]), goal=goal)
    design.draw(sensors=layer([(0, 0), (100, 0)], radius=[10.0, 20.0]))
    quick, _, full = design.answers()
    assert "1 more asset may prove weaker" in quick["finding"] and "more" not in full["finding"]
    assert [row["exposure"] for row in full["rows"]] == pytest.approx([10, 20], rel=1e-3)

    design.draw(sensors=layer([(0, 0), (100, 0)], radius=[10.0, 4.0]))
    shown = [(it["stage"], it.get("asset")) for it in design.answers()]
    assert shown == [("quick", 0), ("coverage", None), ("quick", 1), ("full", 1)]
    assert design.answers()[0]["row"]["asset"] == "East"
    assert [it.get("pending") for it in design.answers(asset=0)] == [0, None, 0]


def test_the_guards_are_timed_again_when_a_wall_or_their_post_moves(design):
    design.draw(sensors=layer([(0, 0)], radius=[60.0]), area=layer([box(-50, -50, 50, 50)]))
    design.draw(goal=layer([(0, 0)]))
    flags = (f"--guards={design.file}|layername=guards", "--detection-rate=0.05")
    for post, wall, metres in ((8, 1, 2 * math.hypot(4, 1)), (8, 3, 10), (-7, 3, 7)):
        design.draw(guards=layer([(post, 0)], speed=[1.0]))
        design.draw(obstacles=layer([LineString([(4, -wall), (4, wall)])]))
        row = design.answers(*flags)[-1]["row"]
        assert row["response_s"] == pytest.approx(metres, rel=1e-3)
    guards = mepgeo.Detection(detection_rate=0.05, guards=f"{design.file}|layername=guards")
    fresh = mepgeo.assess(mepgeo.Site.open(design.file, model="boolean", detection=guards)).rows
    assert row["p_interrupt"] == fresh["p_interrupt"][0] > 0


def test_a_draft_is_never_over_the_last_route_while_that_is_open(design, monkeypatch):
    def detour(question, problem, progress):
        """A solver that misses the straight way."""
        ends = shapely.get_coordinates([problem.starts[0], problem.goal])
        line = np.insert(ends, 1, ends.mean(axis=0) + np.array([0, 15]), axis=0)
        return [question.attempt(problem.scene, drafts.cheapest(problem, [line], drafts.NO_ROUTE))]

    monkeypatch.setattr(drafts, "attempted", detour)
    design.draw(start=layer([(-20, 0)]), goal=layer([(20, 0)]))
    drafted = []
    # The sensors move the site's origin, and then a fence is built across the straight way.
    for places, wall in (([0], 30), ([0, 9], 30), ([0, 9], 0)):
        design.draw(sensors=layer([(x, 1) for x in places], radius=[90.0] * len(places)))
        design.draw(obstacles=layer([LineString([(0, wall - 3), (0, wall + 3)])]))
        drafted.append(design.answers()[0]["row"]["exposure"])
    assert drafted == pytest.approx([50, 2 * 40, 2 * 50], rel=1e-4)


def test_a_raster_is_read_once_until_it_changes(design, tmp_path, monkeypatch):
    def planted(height):
        grid = {"width": 20, "height": 20, "count": 1, "dtype": "float32", "crs": CRS}
        place = rasterio.transform.from_origin(X - 50, Y + 50, 5, 5)
        with rasterio.open(tmp_path / "trees.tif", "w", transform=place, **grid) as raster:
            raster.write(np.where(np.arange(20) > 10, height, 0.0) * np.ones((1, 20, 1)))

    def exposure():
        flags = (f"--canopy={tmp_path / 'trees.tif'}", "--target-height=1", "--accuracy=draft")
        return design.answers(*flags)[-1]["row"]["exposure"]

    monkeypatch.setattr(unchanged, "_SETTLED", -np.inf)
    design.draw(sensors=layer([(0, 0)], radius=[90.0], height=[2.0]))
    design.draw(area=layer([box(-30, -30, 30, 30)]), start=layer([(20, -5)]), goal=layer([(20, 5)]))
    planted(9.0)
    assert exposure() == 0
    with monkeypatch.context() as patch:
        patch.delattr("mepgeo.gis.raster_input.opened")
        assert exposure() == 0
    planted(0.0)
    assert exposure() == pytest.approx(10, rel=1e-3)
