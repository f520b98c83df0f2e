"""The built zip, in a fresh profile, through qgis_process."""

import json
import shutil
import subprocess
import warnings
import zipfile
from pathlib import Path

import geopandas
import pytest
import rasterio
import shapely

import mepgeo

ROLES = ("sensors", "obstacles", "area", "start", "goal")


@pytest.fixture(scope="session")
def plugin(plugin_zip, pytestconfig):
    """The unpacked zip: always in the same place, so that compiled kernels are found again."""
    folder = pytestconfig.cache.mkdir("qgis_plugin")
    shutil.rmtree(folder)
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder)
    return folder / "mepgeo_qgis"


@pytest.fixture
def qgis(qgis_process, plugin, environment, tmp_path):
    plugins = Path(environment["QGIS_CUSTOM_CONFIG_PATH"]) / "profiles/default/python/plugins"
    plugins.mkdir(parents=True)
    (plugins / plugin.name).symlink_to(plugin)

    def call(*arguments, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        command = [qgis_process, *arguments, *(["--", *values] if values else [])]
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=1800
        )

    assert call("plugins", "enable", plugin.name).returncode == 0
    return call


@pytest.fixture
def site(plugin):
    return {role: f"{plugin}/examples/helsinki.gpkg|layername={role}" for role in ROLES}


def results(qgis, algorithm, site, **parameters):
    layers = {role.upper(): layer for role, layer in site.items()}
    done = qgis("--json", "run", algorithm, **layers, **parameters)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)["results"]


def library_path(site, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ground = mepgeo.Site(
            site["sensors"], obstacles=site["obstacles"], area=site["area"], **options
        )
        return ground.solve(site["goal"]).paths(site["start"]).iloc[0]


def test_before_set_up_it_lists_its_algorithms_and_points_to_set_up(qgis, site, environment):
    del environment["MEPGEO_PYTHON"]
    listed = json.loads(qgis("--json", "list").stdout)["providers"]["mep"]["algorithms"]
    assert {"mep:minimalexposurepath", "mep:setup"} <= set(listed)

    done = qgis("run", "mep:sensorintensity", SENSORS=site["sensors"], OUTPUT_INTENSITY="map.tif")
    assert done.returncode != 0
    assert "mep:setup" in done.stderr and "Traceback" not in done.stderr


def test_it_gives_the_librarys_path(qgis, site, tmp_path):
    answer = results(
        qgis,
        "mep:minimalexposurepath",
        site,
        INTENSITY=1,
        CELL_SIZE=2,
        OUTPUT_PATH="path.gpkg",
        OUTPUT_FIELD="field.tif",
    )
    expected = library_path(site, intensity="max")
    [path] = geopandas.read_file(tmp_path / "path.gpkg").itertuples()
    assert answer["EXPOSURE"] == path.exposure == pytest.approx(expected.exposure, rel=1e-9)
    assert path.geometry.equals_exact(expected.geometry, 1e-6)
    with rasterio.open(answer["OUTPUT_FIELD"]) as field:
        assert field.res == pytest.approx((2, 2)) and field.crs.to_epsg() == 3067
        [[at_start]] = field.sample([path.geometry.coords[0]])
    assert at_start == pytest.approx(path.exposure, rel=0.05)


@pytest.mark.parametrize(("word", "metres"), [("true", 0), ("False", 10), ("automatic", 10)])
def test_a_switch_takes_words(qgis, tmp_path, word, metres):
    """A route of 10 m lies behind a shed, in the range of one sensor."""
    shapes = {
        "sensors": shapely.Point(0, 0),
        "obstacles": shapely.box(5, -9, 6, 9),
        "routes": shapely.LineString([(10, -5), (10, 5)]),
    }
    for role, shape in shapes.items():
        geopandas.GeoSeries([shape], crs=3067).translate(4e5, 7e6).to_file(tmp_path / f"{role}.shp")
    layers = {role: f"{role}.shp" for role in shapes}
    settings = {"MODEL": 0, "RADIUS": 20, "OCCLUSION": word, "OUTPUT_ROUTES": "scored.gpkg"}
    answer = results(qgis, "mep:scoreroutes", layers, **settings)
    assert answer["EXPOSURE"] == pytest.approx(metres, rel=2e-3)


def test_the_example_model_chains_native_algorithms_with_ours(qgis, site, plugin, tmp_path):
    outputs = {"solve:Path": "path.gpkg", "record:Zone": "zone.gpkg"}
    results(qgis, plugin / "examples/qgis/power_cut.model3", site, DISTANCE=150, **outputs)

    [zone] = geopandas.read_file(tmp_path / "zone.gpkg").itertuples()
    sensors = geopandas.read_file(plugin / "examples/helsinki.gpkg", layer="sensors")
    working = sensors[sensors.disjoint(zone.geometry)]
    assert 0 < len(working) < len(sensors)
    expected = pytest.approx(library_path(site | {"sensors": working}).exposure, rel=1e-9)
    assert geopandas.read_file(tmp_path / "path.gpkg").exposure.item() == expected
    assert zone.exposure == expected
