"""Two sites side by side, in lanes whose chances can be worked out on paper."""

import json
import math
import shutil

import matplotlib.figure
import pandas as pd
import pyogrio
import pytest
from shapely import LineString, box
from support.layers import X, Y, command, layer, quietly, refused
from support.reports import Page, report

import mepgeo

LANE = layer([box(0, -5, 100, 5)])
ENDS = {"start": (X + 50, Y)}


def across(*xs, **columns):
    return layer([LineString([(x, -5), (x, 5)]) for x in xs], **columns)


def lane(beams, goal=None, **options):
    """The target starts in the middle, and there is an asset at each end."""
    site = mepgeo.Site(area=LANE, detectors=beams, **options)
    site._file["goal"] = layer([(1, 0), (99, 0)], name=["West", "East"]) if goal is None else goal
    return site


def compared(a, b, out=None, **options):
    with quietly():
        return mepgeo.compare(a, b, out, **ENDS | options, accuracy="draft", executor=1)


def test_each_row_is_what_assess_gives_and_one_that_gets_worse_is_named():
    a = lane(across(20, 80, pd=[0.5, 0.5]))
    # The assets are in the other order, and one is known only by its place.
    goal = layer([(99, 0), (1, 0), (90, 0)], name=["East", "", "Shed"])
    b = lane(across(80, 20, 70, pd=[0.5, 0.25, 0.5], price=[9, 9, 30]), goal)
    found = compared(a, b)
    rows = found.rows
    assert rows["outcome"].tolist() == ["worse", "better", "only_b"]
    assert rows["b"].tolist() == pytest.approx([0.25, 0.75, 0.75])
    with quietly():
        alone = mepgeo.assess(b, **ENDS, accuracy="draft", executor=1).rows
    assert rows["exposure_b"].tolist() == alone["exposure"][[1, 0, 2]].tolist()
    assert "gets worse, from 50.0% to 25.0%" in found.finding and len(found.worse) == 1
    assert "Only B has “Shed”." in found.finding
    assert found.changes["action"].tolist() == ["add", "alter", "add"]
    assert (found.cost, found.unpriced) == (pytest.approx(10 * 30), 2)

    swapped = lane(across(20, 80, pd=[0.5, 0.9], price=[9, 12], product=["", "Radar"]))
    assert compared(a, swapped).cost == pytest.approx(10 * 12)


def test_changes_are_found_whatever_the_order_the_layers_the_spelling_and_the_crs():
    def site(sensors, fences, crs):
        layers = ([it.to_crs(crs) for it in sensors], fences.to_crs(crs), LANE.to_crs(crs))
        return mepgeo.Site(*layers, model=mepgeo.Boolean(8, fov=90))

    old = layer([(10, 4), (30, 4), (60, 4), (70, 4), (90, 4)], azimuth=[180, 225, 180, 180, 180])
    old["name"] = ["Kept", "", "Turned", "", "Gone"]
    new = [
        layer([(73, 0), (60, 4)], azimuth=[180, 200], name=["", "Turned"]),
        layer([(60, 4), (30, 4), (10, 4)], Azimuth=["S", "SW", "S"], name=["New", "", "Kept"]),
    ]
    halves = layer([LineString([(95, 5), (95, 2)]), LineString([(95, -5), (95, 2)])], delay=[40, 5])
    a, b = site([old], across(95, delay=[5]), "EPSG:32633"), site(new, halves, "EPSG:4326")
    found = compared(a, b, start=layer([(50, 0)]), goal=layer([(99, 0)]))
    assert found.changes[["action", "name"]].fillna("").values.tolist() == [
        ["add", "New"],
        ["aim", "Turned"],
        ["move", ""],
        ["remove", "Gone"],
        ["harden", ""],
    ]
    assert found.changes["description"][2].endswith("moved by 5 m.")
    assert found.changes["quantity"][4] == pytest.approx(3, rel=1e-3)
    assert found.cost is None and "the cost is not known" in found.finding


def test_sites_in_two_units_are_brought_into_one_or_are_not_compared():
    discs = {"sensors": layer([(70, 0)]), "model": mepgeo.Boolean(1000), "target": "walker"}
    plain = lane(None, layer([(51, 0)]), **discs)
    counting = lane(across(50.5, pd=[0.5]), layer([(51, 0)]), **discs)
    rows = compared(plain, counting).rows  # a sensor detects once a second, for 1 m at 1.4 m/s
    missed = math.exp(-rows["length_m_a"][0] / 1.4)
    assert rows[["a", "b"]].values[0] == pytest.approx([1 - missed, 1 - missed / 2], rel=1e-3)

    guarded = counting.replace(response_time=0.1)
    found = compared(guarded, counting)
    assert found.rows["outcome"][0] == "unlike" and "cannot be compared" in found.finding


def test_a_looser_setting_is_not_taken_for_a_better_site():
    slow = lane(across(40, 60, pd=[0.9, 0.9]), detection=mepgeo.Detection(response_time=200))
    found = compared(slow, slow.replace(response_time=5))
    assert set(found.rows["outcome"]) == {"better"}
    assert found.finding.startswith("B has better figures than A, but not on equal terms.")
    assert "response_time from 200 s to 5 s" in found.caveats[0]

    fenced = slow.replace(obstacles=across(80, 90, delay=[5, 5]))
    found = compared(fenced, fenced.replace(obstacles=across(80, 90, delay=[5, None])))
    assert "not on equal terms" in found.finding and "no way in" in found.caveats[0]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """B holds a plan, one of whose rows has since been undone."""
    a, b = (tmp_path_factory.mktemp("sites") / name for name in ("old.gpkg", "new.gpkg"))
    shared = {"area": LANE, "start": layer([(50, 0)]), "goal": layer([(99, 0)], name=["<b>Safe"])}
    beams, fences = across(60, 70, pd=[0.5, 0.5], price=[1, 1]), across(80, 90, delay=[5, 5])
    with quietly():
        mepgeo.save_site(a, None, fences, **shared, detectors=beams[:1], targets="walker")
        hardened = fences.assign(delay=[50, 5])
        mepgeo.save_site(b, None, hardened, **shared, detectors=beams, targets="crawler")
    plan = across(70, 80, 90, action=["add", "harden", "harden"], price=[700, 80, 9000])
    plan["role"] = ["detectors", "obstacles", "obstacles"]
    plan.assign(attributes=json.dumps({"delay": 50})).to_file(b, layer="changes")
    curve = pd.DataFrame({"cost": [0, 780], "protection": [0.5, 0.75]})
    pyogrio.write_dataframe(curve, b, layer="spending")
    return a, b


def test_the_command_prices_only_those_rows_of_a_plan_that_are_differences(files, tmp_path, capsys):
    words = ["compare", *files, "--workers", 1, "--changes", tmp_path / "changes.gpkg"]
    status, found = command(capsys, *words, "--rows", tmp_path / "rows.csv")
    assert (status, found["cost"], found["unpriced"], found["warnings"]) == (0, 780, 0, [])
    assert [row["target"] for row in found["rows"]] == ["walker", "crawler"]
    assert [row["b"] for row in found["rows"]] == pytest.approx([0.75, 0.75])
    assert pyogrio.read_dataframe(tmp_path / "changes.gpkg")["price"].tolist() == [700, 80]

    kept = f"{files[0]}|layername=goal"
    assert command(capsys, "compare", *files, "--rows", kept, "--overwrite")[0] == 2
    assert command(capsys, "compare", files[0], "lost.gpkg")[1]["error"].startswith("Site B: ")


@pytest.mark.slow
def test_the_reports_and_the_maps(files, tmp_path):
    a, b = (shutil.copy(file, tmp_path) for file in files)
    found = compared(a, b, tmp_path / "de.html", language="de", length_units="ft")
    page = Page(tmp_path / "de.html")
    assert "B ist besser als A." in page.text and "<b>Safe" in page.text
    assert page.row("700")[-2] == "32,8 ft" and "Was jeder Betrag" in page.text

    whole, page = report(tmp_path, a, compare=b, accuracy="draft")
    assert whole.comparison.cost == 780 and page.row("Sum of the prices")[-1] == "780"
    assert whole.comparison.rows["outcome"].tolist() == ["better"]
    assert "--compare new.gpkg" in page.text
    with refused("not both"):
        mepgeo.report(a, compare=b, add=1)

    axes = matplotlib.figure.Figure().subplots(1, 2)
    found.plot(ax=axes)
    assert [each.get_title("left")[:6] for each in axes] == ["A: old", "B: new"]
    assert all(each.get_xlim()[0] < X + 50 < each.get_xlim()[1] for each in axes)
