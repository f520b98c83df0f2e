"""Zones that hold land-cover classes or costs. The strip is 40 m, and its middle 10 m are slow."""

import numpy as np
import pandas as pd
import pytest
from shapely import box
from support.layers import CRS, UNIFORM, X, Y, command, layer, refused, warns
from support.terrains import line, sampled

import mepgeo

CLASSES = {10: 0.25, 30: 1}
SLOW = 30 + 10 / 0.25


def raster(folder, middle, rest, **profile):
    def cells(x, y):
        return np.where((x > 20) & (x < 30), middle, rest)

    return sampled(folder / "zones.tif", cells, **profile)


def crossing(zones, **target):
    site = mepgeo.Site(layer([(0, 0)]), model=UNIFORM, target=mepgeo.Target(zones=zones, **target))
    return site.exposure(line((0, 5), (40, 5)))[0]


def test_classes_of_a_raster_and_of_polygons(tmp_path):
    cover = raster(tmp_path, 10, 30, dtype="uint8")
    table = pd.DataFrame({"class": ["Trees", "Grass"], "code": [10, 30], "Speed factor": [0.25, 1]})
    table.to_excel(tmp_path / "classes.xlsx", index=False)
    for classes in (CLASSES, table, tmp_path / "classes.xlsx"):
        assert crossing(cover, zone_classes=classes) == pytest.approx(SLOW)
    for column in ({"class": [" trees"]}, {"CODE": [10.0]}):
        wood = layer([box(20, 0, 30, 9)], **column)
        assert crossing(wood, zone_classes=table) == pytest.approx(SLOW)


def test_a_raster_of_costs(tmp_path):
    assert crossing(raster(tmp_path, 4, 1, dtype="int16"), friction=True) == pytest.approx(SLOW)
    with refused("holds 0 .*Set it to 0.1 or more"):
        crossing(raster(tmp_path, 4, 0), friction=True)
    with refused("is for a raster of costs"):
        crossing(layer([box(20, 0, 30, 9)], speed_factor=[2]), friction=True)
    with warns("friction had no effect"):
        crossing(None, friction=True)


@pytest.mark.parametrize(("middle", "rest"), [(10, 30), (2, 5), (41, 41), (1, 80), (50.5, 100)])
def test_what_cannot_be_speeds_is_refused(tmp_path, middle, rest):
    with refused("friction=True"):
        crossing(raster(tmp_path, middle, rest))


def test_a_faulty_table_is_refused(tmp_path):
    cover = raster(tmp_path, 10, 30)
    with refused("classes that are not in the zone classes: 30. Add a row"):
        crossing(cover, zone_classes={10: 0.5})
    with refused("row 1: speed_factor is 80"):
        crossing(cover, zone_classes={10: 0.5, 30: 80})
    with refused("row 2: the class 10 has two speeds"):
        crossing(cover, zone_classes=pd.DataFrame({"id": [10, 30, 10], "speed_factor": [1, 1, 2]}))
    (tmp_path / "t.csv").write_text("a,b\n10,1\n")
    with refused("head its two columns class and speed_factor"):
        crossing(cover, zone_classes=tmp_path / "t.csv")


@pytest.mark.slow
def test_classes_are_saved_in_a_site_and_reach_a_batch(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(CLASSES.items(), columns=["class", "speed_factor"]).to_csv(
        "classes.csv", index=False
    )
    target = mepgeo.Target(zones=raster(tmp_path, 10, 30), zone_classes="classes.csv")
    ends = {"start": (X, Y + 5), "goal": (X + 40, Y + 5), "crs": CRS}
    ground = {"sensors": layer([(0, 0)]), "area": layer([box(0, 0, 40, 9)])}
    for _ in range(2):
        saved = mepgeo.save_site("site.gpkg", **ground, **ends, model=UNIFORM, target=target)
    assert saved["zone_classes"] == ["zone_classes"]
    result = command(capsys, "report", "site.gpkg", "--out", "r.html", "--workers", 1)[1]
    assert result["exposure"] == pytest.approx(SLOW, rel=1e-4)
    rows = [{"name": "classes"}, {"name": "costs", "friction": "yes"}]
    summary = mepgeo.run_batch(rows, "out", defaults={"site": "site.gpkg"}, executor=1)
    assert summary["exposure"].tolist() == pytest.approx([SLOW, 30 * 30 + 10 * 10], rel=1e-4)
    words = ["--zone-classes", "classes.csv", "--path", "site.gpkg|layername=zone_classes"]
    assert "is an input" in command(capsys, "solve", "site.gpkg", *words, "--overwrite")[1]["error"]
