"""Files as people really have them, each beside a clean twin that must give the same result."""

import math
import shlex
import shutil
from pathlib import Path

import pytest
from support.layers import command

UTM, LOCAL = "--crs EPSG:32633 --model boolean", "--crs local --model boolean"
SCORE = "score --routes route.geojson"
WALLS = f"{SCORE} {UTM} --sensors sensors.csv --occlusion --target-height 1.7 --obstacles {{}}"
CAMERAS = f"{SCORE} --crs EPSG:32633 --model camera --sensors {{}}"
GATE = f"solve --sensors cam.csv {LOCAL} --param radius=10 --start=0,20 --goal=0,5 --obstacles {{}}"
PATROL = f"{SCORE} --model boolean --param radius=15 --patrols {{}}"
FIELD = f"solve --sensors sensors.csv {UTM} --area area.geojson"
LAKE = f"{FIELD} --start 500020,5000060 --goal 500180,5000060 --zones {{}}"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    def result(folder, line, status=0):
        if not (tmp_path / folder).exists():
            shutil.copytree(Path(__file__).parent / "misreads" / folder, tmp_path / folder)
        monkeypatch.chdir(tmp_path / folder)
        found, answer = command(capsys, *shlex.split(line))
        assert found == status, answer
        row = next(iter(answer.get("paths", ())), {})
        return row | {"said": " ".join([answer.get("error", ""), *answer["warnings"]]).strip()}

    return result


@pytest.mark.parametrize(
    ("folder", "line", "file", "twin", "said"),
    [
        ("building-height-minus-one", WALLS, "buildings.geojson", "twin.geojson", "as unknown"),
        ("building-min-height", WALLS, "buildings.geojson", "twin.geojson", "begins 15 m up"),
        ("feet-and-inches", WALLS, "buildings.geojson", "twin.geojson", "converted to metres"),
        (
            "multipatch-buildings",
            WALLS.replace("--target-height 1.7", ""),
            "buildings.shp",
            "twin.geojson",
            "footprint",
        ),
        (
            "building-height-column-unused",
            WALLS,
            "buildings.geojson --field-map obstacle_height=height_roof",
            "twin.geojson",
            "",
        ),
        ("corridor-mode-lens", CAMERAS, "cameras.csv", "cameras_twin.csv", ""),
        ("datasheet-megapixels", CAMERAS, "cameras.csv", "twin.csv", ""),
        (
            "feet-heading-as-metres",
            f"{CAMERAS} --target-height 1.7",
            "cameras.csv",
            "twin.csv",
            "from ft",
        ),
        (
            "coded-domain",
            f"{SCORE} {UTM} --param radius=40 --param fov=90 --sensors {{}}",
            "site.gdb",
            "twin.csv",
            "",
        ),
        (
            "kmz-attributes-in-description",
            f"{SCORE} --model boolean --param radius=50 --sensors {{}}",
            "cameras.kmz",
            "twin.kmz",
            "",
        ),
        (
            "canopy-water-code",
            f"{FIELD.replace('solve', SCORE)} --target-height 1.7 --canopy {{}}",
            "canopy.tif",
            "canopy_clean.tif",
            "holds 101",
        ),
        (
            "dem-undeclared-minus-999",
            f"{FIELD} --start 500150,5000020 --goal 500150,5000180 --dem {{}}",
            "dem.tif",
            "dem_declared.tif",
            "voids under 4,800",
        ),
        (
            "depth-raster-upside-down",
            f"{SCORE} {UTM} --sensors receivers.csv --target-height 1 --dem {{}}",
            "depth.tif",
            "elevation.tif",
            "holds depths",
        ),
        (
            "dxf-block-angle",
            f"score {LOCAL} --param radius=25 --param fov=60 --routes route.csv --sensors {{}}",
            "plan.dxf --field-map azimuth=BlockAngle",
            "twin.csv",
            "",
        ),
        (
            "dxf-nested-cameras",
            f"score {LOCAL} --param radius=10 --routes route.csv --sensors {{}}",
            "plan.dxf",
            "plan_exploded.dxf",
            "",
        ),
        ("dxf-hidden", GATE, "invisible.dxf", "walls.csv", "1 invisible"),
        ("dxf-hidden", GATE, "frozen.dxf", "walls.csv", "on hidden layers"),
        ("dxf-hidden", GATE, "xclip.dxf", "walls.csv", "1 clipped away"),
        (
            "dxf-invisible-entities",
            f"solve --sensors sensors.csv {LOCAL} --area area.csv --start 5,10 --goal 35,10 "
            "--obstacles {}",
            "plan.dxf",
            "plan_twin.dxf",
            "1 invisible",
        ),
        ("patrol-gpx-segments", PATROL, "patrol.gpx", "twin.gpx", "gap of up to 3 m"),
        (
            "patrol-loop-not-closed",
            f"{PATROL} --timing known --depart 228",
            "round.gpx",
            "round_closed.gpx --param period=400",
            "ends 2 m from its start",
        ),
        (
            "patrol-gpx-times-ignored",
            PATROL.replace("boolean", "attenuated --param mu=0"),
            "patrol.gpx --param lambda=1",
            "twin.gpkg --sensors post.gpkg",
            "",
        ),
        (
            "route-gpx-missing-time",
            f"score --sensors sensors.csv {UTM} --timing unknown --routes {{}}",
            "walk.gpx",
            "twin.gpx",
            "a point has no time",
        ),
        (
            "gpx-gap-and-named-point",
            "score --sensors s.csv --model boolean --timing known --routes {}",
            "t.gpx",
            "named.gpx",
            "gap of up to 71.7 m",
        ),
    ],
)
@pytest.mark.slow
def test_a_file_gives_its_twins_result(run, folder, line, file, twin, said):
    own, clean = (run(folder, line.format(each)) for each in (file, twin))
    assert own["exposure"] == pytest.approx(clean["exposure"], rel=1e-4)
    assert own["length_m"] == pytest.approx(clean["length_m"], rel=1e-4)
    assert said in own["said"] if said else not own["said"]


def test_land_cover_needs_its_classes(run):
    folder = "landcover-codes-as-speed"
    assert "give --zone-classes FILE" in run(folder, LAKE.format("landcover.tif"), 2)["said"]
    Path("classes.csv").write_text("class;name;speed_factor\n10;trees;0,5\n30;grass;1\n80;lake;0\n")
    own = run(folder, LAKE.format("landcover.tif --zone-classes classes.csv"))
    assert own["exposure"] == pytest.approx(run(folder, LAKE.format("speed.tif"))["exposure"])


def test_a_column_that_may_be_a_height_or_a_tilt_is_told_of(run):
    said = run("building-height-column-unused", WALLS.format("buildings.geojson"))["said"]
    assert "--field-map obstacle_height=height_roof" in said
    line = "intensity tilt.osm --model camera --param pixels=1920 --param fov=90 --target walker "
    said = run("osm-tilt", f"{line} --field-map azimuth=camera:direction --coverage c.gpkg")["said"]
    assert "tilt=camera:angle" in said and "=building:levels" in said and "may pan" in said


def test_voids_are_where_there_is_no_ground(run):
    line = f"intensity --sensors mast.csv {UTM} --param radius=30 --param height=5 --overwrite "
    line += "--coverage c.gpkg --dem "
    assert not run("dem-false-and-missed-voids", f"{line} cm.tif --dem-units cm")["said"]
    assert (
        "has voids" in run("dem-false-and-missed-voids", f"{line} w2.vrt --area area.csv")["said"]
    )


def test_a_block_brings_its_lines_and_its_constant_attributes(run):
    line = f"solve --sensors cam.csv --obstacles ownlayer.dxf {LOCAL} --param radius=10"
    assert run("dxf-block-layer", f"{line} --start=-5,5 --goal=15,5")["length_m"] > 22
    line = f"solve const.dxf {LOCAL} --param radius=3 --start=-5,5 --goal=5,5"
    assert run("dxf-constant-attribute", line)["exposure"] == pytest.approx(
        2 * (10 - math.hypot(5, 5)), rel=1e-3
    )


@pytest.mark.parametrize(
    ("folder", "line", "metres"),
    [
        (
            "osm-entrance",
            "entrance.osm --param radius=10 --start=10,50.000315 --goal=10,50.000045",
            30,
        ),
        (
            "osm-indoor",
            "indoor.osm --param radius=20 --start=9.99986,50.0001 --goal=10.00014,50.0001",
            20,
        ),
    ],
)
@pytest.mark.slow
def test_an_entrance_is_open_and_an_indoor_camera_sees_no_street(run, folder, line, metres):
    row = run(folder, f"solve {line} --model boolean --occlusion")
    assert (row["exposure"], row["length_m"]) == (0, pytest.approx(metres, rel=0.01))
