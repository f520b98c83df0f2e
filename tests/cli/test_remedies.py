"""Each message's own flags are added to the command, and must then give the right answer."""

import re
import shlex

import geopandas as gpd
import pytest
import shapely
from support.layers import command
from support.plans import CROSSING, strip

FLAG = re.compile(r'--[a-z-]+(?: (?!or |to |and |had |must |in )(?:"[^"]*"|[^\s,;]+))?')
BOOLEAN = "--model boolean --param radius=15"
WALL = 'wkt\n"LINESTRING (10 8.5, 30 8.5, 30 9, 10 9, 10 8.5)"\n'
GAP = 'wkt\n"LINESTRING (20 0, 20 9.9)"\n"LINESTRING (20 10.1, 20 19)"\n'

# The sensors, obstacles and flags; words of the message; which of its flags to follow; the result
CASES = {
    "a misnamed column": (
        "x,y,Range (ft)\n20,10,49.2126",
        None,
        "--model boolean",
        "needs radius",
        [1],
        CROSSING,
    ),
    "a misspelt column": (
        "x,y,raduis\n20,10,15",
        None,
        "--model boolean --param radius=1",
        "no attribute named radius",
        [0],
        CROSSING,
    ),
    "a product as the model": (
        "x,y,model\n20,10,X7",
        None,
        BOOLEAN,
        "not a sensing model",
        [0],
        CROSSING,
    ),
    "an unused model": (
        "x,y,model,lambda,mu\n20,10,attenuated,1,0",
        None,
        BOOLEAN,
        "was not used",
        [0],
        CROSSING,
    ),
    "a direction": (
        "x,y,bearing\n20,10,N",
        None,
        f"{BOOLEAN} --param fov=90",
        "needs an azimuth",
        [0],
        0,
    ),
    "walls": ("x,y\n20,10", WALL, f"{BOOLEAN} --occlusion", "no obstacle blocks sight", [1], 0),
    "buildings": ("x,y\n20,10", WALL, f"{BOOLEAN} --occlusion", "no obstacle blocks sight", [2], 0),
    "no occlusion": (
        "x,y\n20,10",
        WALL,
        f"{BOOLEAN} --opaque-lines",
        "nothing blocks sight",
        [1],
        0,
    ),
    "a gap, by tolerance": (
        "x,y\n20,10",
        GAP,
        "--model attenuated --param lambda=1 --param mu=0",
        "squeezes",
        [0],
        2 * 481**0.5,
    ),
    "a gap, by clearance": (
        "x,y\n20,10",
        GAP,
        "--model attenuated --param lambda=1 --param mu=0",
        "squeezes",
        [1],
        44.08,
    ),
    "the published scheme": (
        "x,y\n20,10",
        None,
        f"{BOOLEAN} --directions 72",
        "published scheme",
        [1],
        CROSSING,
    ),
}


def said(result):
    return [*result["warnings"], result.get("error", "")]


def followed(capsys, words, about, which, without=()):
    """Run, then run again with the flags of the message `about` something."""
    (message,) = [text for text in said(command(capsys, *words)[1]) if about in text][-1:]
    flags = [shlex.split(flag.rstrip(".")) for flag in FLAG.findall(message)]
    words = [word for word in words if word not in without]
    status, result = command(capsys, *words, *(word for at in which for word in flags[at]))
    assert status == 0 and not [text for text in said(result) if about in text], result
    return result


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_a_remedy_gives_the_right_answer(name, tmp_path, capsys):
    sensors, obstacles, flags, about, which, right = CASES[name]
    (tmp_path / "s.csv").write_text(sensors)
    words = ["solve", "--sensors", tmp_path / "s.csv", *strip(tmp_path), *flags.split()]
    if obstacles:
        (tmp_path / "o.csv").write_text(obstacles)
        words += ["--obstacles", tmp_path / "o.csv"]
    result = followed(capsys, words, about, which)
    assert result["paths"][0]["exposure"] == pytest.approx(right, rel=2e-3, abs=1e-6)


@pytest.fixture
def site(tmp_path):
    """A file with a space in its path, whose layers are not named for their roles."""
    file = tmp_path / "my site.gpkg"
    for name, shape in (
        ("buildings", shapely.box(19, 0, 21, 15)),
        ("masts", shapely.Point(20, 16)),
    ):
        gpd.GeoSeries([shape], crs=32633).translate(5e5, 5e6).to_file(file, layer=name)
    return file


ENDS = ["--start", "500000,5000010", "--goal", "500040,5000010"]
UNIFORM = ["--model", "attenuated", "--param", "lambda=1", "--param", "mu=0"]


def test_a_file_that_is_no_site_suggests_its_layer_of_points(site, capsys):
    result = followed(capsys, ["solve", site, *ENDS, *UNIFORM], "is not a site", [0], [site])
    assert result["paths"][0]["exposure"] == pytest.approx(40)
    error = command(capsys, "solve", "--sensors", site, *ENDS, *UNIFORM)[1]["error"]
    assert error.endswith('my site.gpkg|layername=masts".')


def test_buildings_under_another_name(site, capsys):
    gpd.read_file(site, layer="masts").to_file(site, layer="sensors")
    result = followed(capsys, ["solve", site, *ENDS, *UNIFORM], "blocked nothing", [0])
    assert result["paths"][0]["exposure"] == pytest.approx(2 + 2 * 386**0.5, rel=1e-4)


def test_a_missing_crs_an_existing_file_and_too_many_cells(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("mepgeo.util.limits.CELLS", 10_000)
    (tmp_path / "s.csv").write_text("x,y\n500020,5000010\n")
    words = ["solve", "--sensors", tmp_path / "s.csv", *ENDS, *UNIFORM]
    for which in (0, 1):
        assert followed(capsys, words, "has no CRS", [which])["paths"][0][
            "length_m"
        ] == pytest.approx(40)
    words += ["--crs", "local", "--field", tmp_path / "f.tif"]
    followed(capsys, words, "Too many raster cells", [0])
    followed(capsys, [*words, "--cell-size", 2], "already exists", [1])


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.slow
def test_a_start_has_one_number_everywhere(from_file, tmp_path, capsys):
    (tmp_path / "s.csv").write_text("x,y\n20,10\n")
    (tmp_path / "starts.csv").write_text("x,y\n0,10\n0,5\n-50,10\n")
    (tmp_path / "one.csv").write_text("name,sensors\na,s.csv\n")
    starts = (
        [f"--start={tmp_path}/starts.csv"]
        if from_file
        else ["--start=0,10", "--start=0,5", "--start=-50,10"]
    )
    words = [*strip(tmp_path)[:4], *starts, "--goal", "40,10", *BOOLEAN.split()]
    (warning,) = command(capsys, "solve", "--sensors", tmp_path / "s.csv", *words)[1]["warnings"]
    assert warning.startswith("Start layer 'starts', start 3 (row 4):" if from_file else "Start 3:")
    command(
        capsys, "batch", tmp_path / "one.csv", *words, "--out", tmp_path / "out", "--workers", 1
    )
    paths = gpd.read_file(tmp_path / "out" / "paths.gpkg")
    assert list(paths["start"][paths["status"] != "ok"]) == [3]
