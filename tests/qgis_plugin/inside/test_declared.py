"""What a file declares reaches the command through QGIS's copy of its layer."""

import shutil
from pathlib import Path

import pytest
from qgis.core import QgsProject, QgsVectorLayer
from support import Run, close_to, layer


@pytest.fixture
def opened(tmp_path):
    def added(folder, source):
        samples = Path(__file__).parents[2] / "cli" / "misreads"
        shutil.copytree(samples / folder, tmp_path, dirs_exist_ok=True)
        return QgsProject.instance().addMapLayer(QgsVectorLayer(f"{tmp_path}/{source}", folder))

    return added


def score(**given):
    routes = layer("Walks", "LineString", "LINESTRING(-30 60,30 60)")
    given = {
        "ROUTES": routes,
        "MODEL": 0,
        "RADIUS": 200,
        "OUTPUT_ROUTES": "TEMPORARY_OUTPUT",
    } | given
    return Run("mep:scoreroutes", given)["EXPOSURE"]


def test_a_coded_domain(opened):
    cameras = opened("coded-domain", "site.gdb")
    assert score(SENSORS=cameras, FOV=90) == 0
    south = layer("Walks", "LineString", "LINESTRING(-9 -20,9 -20)")
    assert score(SENSORS=cameras, FOV=90, ROUTES=south) == close_to(18)


def test_a_solid_has_its_height(opened):
    given = {
        "SENSORS": layer("Masts", "Point", "POINT(0 0)"),
        "OCCLUSION": True,
        "TARGET_HEIGHT": 1,
    }
    given["OBSTACLES"] = opened("multipatch-buildings", "buildings.shp")
    assert [score(HEIGHT=height, **given) for height in (2, 20)] == close_to([30, 60])


def test_a_recorded_patrol_keeps_its_times(opened):
    patrols = opened("patrol-gpx-times-ignored", "patrol.gpx|layername=tracks")
    post = layer("Walks", "LineString", "LINESTRING(20 -1,20 1)")
    far = layer("Masts", "Point", "POINT(0 -99)")
    given = {"SENSORS": far, "PATROLS": patrols, "ROUTES": post, "RADIUS": 15}
    assert score(**given) == close_to(2 * (580 + 30) / 800)
