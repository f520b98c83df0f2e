"""The command: its flags, what it prints, and its exit status."""

import json
import os
import subprocess
import sys

import geopandas as gpd
import pytest
import rasterio
from shapely import box
from support.layers import EXAMPLES, ROUTE, X, Y, clean, command, layer, quietly, save, solved

import mepgeo
from mepgeo.cli import main


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return save(clean(), tmp_path_factory.mktemp("site") / "site.gpkg")


def test_solve_writes_what_it_reports(site, tmp_path, capsys):
    path, field = tmp_path / "path.gpkg", tmp_path / "field.tif"
    status, result = command(capsys, "solve", site, "--path", path, "--field", field)
    assert (status, result["warnings"]) == (0, [])
    assert result["seconds"]["solve"] > 0
    (row,), written = result["paths"], gpd.read_file(path)
    assert written.drop(columns="geometry").to_dict("records") == [row]
    assert row["exposure"] == solved(clean()).exposure[0]
    (parts,) = result["error_parts"]
    assert parts.pop("lower_bound") == 0 and len(parts) == 5
    assert sum(parts.values()) == pytest.approx(row["error_estimate"])
    with rasterio.open(field) as raster:
        assert next(raster.sample([(X + 5, Y + 40)]))[0] == pytest.approx(row["exposure"], rel=0.03)
    scored = command(capsys, "score", site, "--routes", path)[1]["paths"][0]
    assert scored.pop("status") == "ok"
    assert scored == pytest.approx({name: row[name] for name in scored}, rel=1e-6)


def test_flags_agree_with_the_library_without_an_area(tmp_path, capsys):
    layers = {role: clean(at=(-X, Y), crs=3857)[role] for role in ("sensors", "obstacles")}
    layers["sensors"] = layers["sensors"][["geometry"]].assign(POWER=[1, 2, 3])
    for role, frame in layers.items():
        frame.to_file(tmp_path / f"{role}.shp")
    layers |= {"start": [(-X - 200, Y)], "goal": (-X + 95, Y + 50)}
    status, result = command(
        capsys,
        *(
            "solve",
            "--sensors",
            tmp_path / "sensors.shp",
            "--obstacles",
            tmp_path / "obstacles.shp",
        ),
        *("--start", f"{-X - 200},{Y}", f"--goal={-X + 95}, {Y + 50}", "--intensity", "max"),
        *("--model", "attenuated", "--param", "mu=2", "--field-map", "lambda=POWER"),
    )
    options = {"model": mepgeo.Attenuated(mu=2), "field_map": {"lam": "POWER"}, "intensity": "max"}
    with quietly():
        assert (status, result["paths"][0]["exposure"]) == (
            0,
            solved(layers, **options).exposure[0],
        )


def test_obstacles_repeat_and_replace_the_sites(site, tmp_path, capsys):
    words = []
    for name, wall in (("a", box(70, 0, 71, 40)), ("b", box(70, 40, 71, 80))):
        layer([wall]).to_file(tmp_path / f"{name}.geojson")
        words += ["--obstacles", tmp_path / f"{name}.geojson"]
    assert command(capsys, "solve", site, *words[:2], "--start", f"{X + 50},{Y + 40}")[0] == 0
    status, result = command(capsys, "solve", site, *words, "--path", tmp_path / "p.gpkg")
    assert status == 3 and "unreachable" in result["error"]
    assert [(row["status"], row["exposure"]) for row in result["paths"]] == [("unreachable", None)]
    assert not (tmp_path / "p.gpkg").exists()


def test_one_failed_start_stops_no_other(site, tmp_path, capsys):
    starts = ["--start", f"{X + 50},{Y + 40}", "--start", f"{X + 5},{Y + 5}"]
    status, result = command(capsys, "solve", site, *starts, "--path", tmp_path / "p.shp")
    assert status == 0 and "inside an obstacle" in result["warnings"][0]
    assert gpd.read_file(tmp_path / "p.shp").status.tolist() == ["inside_obstacle", "ok"]


def test_rasters_need_no_start(tmp_path, capsys):
    path = save({r: f for r, f in clean().items() if r != "start"}, tmp_path / "site.gpkg")
    one, other = tmp_path / "one.tif", tmp_path / "other.tif"
    words = ["--field", tmp_path / "v.tif", "--intensity-raster", one, "--cell-size", 2]
    assert command(capsys, "solve", path, *words)[1]["paths"] == []
    assert command(capsys, "intensity", path, "--out", other, "--cell-size", 2)[0] == 0
    assert one.read_bytes() == other.read_bytes()
    assert "No start given" in command(capsys, "solve", path)[1]["error"]


def test_the_published_scheme(site, capsys):
    words = ["--scheme", "fixed-step", "--directions", 24, "--points-per-sensor", 300]
    (row,) = command(capsys, "solve", site, *words)[1]["paths"]
    assert row["exposure"] == pytest.approx(solved(clean()).exposure[0], rel=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--start", "1,2,3"], "takes a file or X,Y"),
        (["--start", f"{X + 50},{Y + 40}"], "inside an obstacle"),
        (["--goal", f"{X - 50},{Y}"], "outside the area"),
        (["--param", "mu"], "NAME=VALUE"),
        (["--param", "radius=far"], "not a number"),
        (["--param", "mu=1", "--param", "mu=2"], "two values"),
        (["--model", "atenuated"], "Did you mean 'attenuated'"),
        (["--area", "a.shp", "--area", "b.shp"], "given twice"),
        (["--obstacles", ""], "name is empty"),
        (["--area", ""], "name is empty"),
        (["--dt", "1"], "--scheme fixed-step"),
        (["--speed", "-1"], "speed must be"),
        (["--accuracy", "best"], "invalid choice"),
        (["--nonsense"], "--nonsense"),
    ],
)
def test_bad_input(site, capsys, words, message):
    status, result = command(capsys, "solve", site, *words)
    assert status == 2 and message in result["error"]


def test_text_output(site, capsys):
    assert main(["solve", str(site)]) == 0
    assert capsys.readouterr().out.split()[:4] == ["start", "exposure", "length_m", "status"]
    assert main(["solve"]) == 2
    assert capsys.readouterr() == (
        "",
        "error: No sensors given. Give --sensors, or a site's GeoPackage.\n",
    )


def test_progress_as_json(site, capsys):
    assert main(["solve", str(site), "--param=alpha=1", "--progress", "json"]) == 0
    lines = list(map(json.loads, capsys.readouterr().err.splitlines()))
    fractions = [line["progress"] for line in lines if "step" in line]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)
    assert sum("warning" in line for line in lines) == 1


def test_score_keeps_the_routes_and_their_attributes(site, tmp_path, capsys):
    ROUTE.assign(status="planned").to_crs(4326).to_file(tmp_path / "drawn.geojson")
    words = ["--routes", tmp_path / "drawn.geojson", "--out", tmp_path / "scored.gpkg"]
    assert command(capsys, "score", site, *words)[0] == 0
    scored = gpd.read_file(tmp_path / "scored.gpkg")
    assert scored.loc[0, ["status", "route_status"]].tolist() == ["ok", "planned"]
    assert scored.hausdorff_distance(ROUTE)[0] < 0.01


@pytest.mark.slow
def test_the_map_has_its_credit_and_takes_text_as_text(tmp_path, capsys):
    matplotlib = pytest.importorskip("matplotlib")
    words = ["--plot", tmp_path / "m.svg", "--title", r"$\bad{ cost$", "--accuracy", "draft"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert command(capsys, "solve", EXAMPLES / "helsinki.gpkg", *words)[0] == 0
    drawing = (tmp_path / "m.svg").read_text(encoding="utf-8")
    for text in ("© OpenStreetMap contributors", r"$\bad{ cost$", "200 m", "Obstacle", "Path"):
        assert text in drawing


@pytest.mark.slow
def test_a_plain_run_imports_only_what_it_needs(site):
    def imported(*words):
        program = [sys.executable, "-X", "importtime", "-m", "mepgeo", *words]
        run = subprocess.run(program, capture_output=True, text=True, check=True)
        return {line.split("|")[-1].strip() for line in run.stderr.splitlines()}

    assert "numpy" not in imported("solve", "--help")
    assert not {"matplotlib", "rasterio"} & imported("solve", site)


@pytest.mark.slow
def test_a_map_with_no_home_folder_prints_only_json(tmp_path):
    site = save(clean(), tmp_path / "site.gpkg")
    words = ["solve", site, "--plot", tmp_path / "map.svg", "--progress", "json"]
    unusable = os.environ | {"MPLCONFIGDIR": str(site / "folder")}
    run = subprocess.run(
        [sys.executable, "-m", "mepgeo", *words], env=unusable, capture_output=True
    )
    assert run.returncode == 0
    assert [json.loads(line) for line in run.stderr.splitlines()][-1]["step"] == "Done"
