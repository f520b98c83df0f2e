"""A site reads only what is its own, and no input reaches a network."""

import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
from support.layers import CRS, X, Y, command, refused
from support.terrains import ACROSS, IN_VIEW, RIDGE_MAST, ridge, sampled, yard

import mepgeo
from mepgeo.inputs import consent

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")

SERVER = """
import http.server, sys
class Mock(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        open(sys.argv[1], "a").write(self.path)
        self.send_error(404)
    do_HEAD = do_POST = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), Mock)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("sent", "private", "cache"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(consent, "cache_root", lambda: tmp_path / "cache")
    sampled("private/dem.tif", ridge)


@pytest.fixture
def site():
    layers = yard(RIDGE_MAST)
    dem = sampled("sent/dem.tif", ridge)
    walker = mepgeo.Target(target_height=1)
    mepgeo.save_site(
        "sent/site.gpkg", **layers, terrain=mepgeo.Terrain(dem, curvature=0), target=walker
    )
    return "sent/site.gpkg"


@pytest.fixture
def mock(tmp_path):
    """A server on loopback that notes each request. GDAL keeps Python's lock while it waits."""
    words = [sys.executable, "-c", SERVER, tmp_path / "requests"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        yield f"http://127.0.0.1:{int(server.stdout.readline())}/a"
        server.terminate()
    assert not (tmp_path / "requests").exists()


def edited(site, name, value):
    with closing(sqlite3.connect(site)) as database, database:
        database.execute("UPDATE mepgeo_site SET value = ? WHERE name = ?", (value, name))
    return site


def vrt(source, relative=1):
    return f"""<VRTDataset rasterXSize="70" rasterYSize="60"><SRS>{CRS}</SRS>
    <GeoTransform>{X - 20}, 2, 0, {Y + 100}, 0, -2</GeoTransform>
    <VRTRasterBand dataType="Float64" band="1"><SimpleSource>
    <SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>
    </SimpleSource></VRTRasterBand></VRTDataset>"""


def vector_vrt(source):
    return f"""<OGRVRTDataSource><OGRVRTLayer name="sensors"><SrcLayer>a</SrcLayer>
    <SrcDataSource relativeToVRT="1">{source}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""


def seen(site, **options):
    return mepgeo.Site.open(site, **options).exposure(ACROSS)[0] == pytest.approx(IN_VIEW, rel=1e-3)


def test_a_sites_layers_are_its_own(site, capsys):
    Path("private/other.csv").write_text(f"name,x,y,height\nsecret,{X + 1},{Y + 40},11\n")
    before = Path(edited(site, "sensors", "../private/other.csv")).read_bytes()
    for words in (["solve"], ["site", "--title", "x"], ["report", "--out", "r.html"]):
        status, result = command(capsys, words[0], site, *words[1:])
        assert status == 2 and "not its own" in result["error"] and "secret" not in str(result)
    assert Path(site).read_bytes() == before
    assert command(capsys, "site", site, "--sensors", f"{site}|layername=cameras")[0] == 0
    assert seen(site)


def test_a_file_that_only_points_to_layers_is_no_site():
    RIDGE_MAST.to_file("private/a.gpkg")
    Path("sent/site.gpkg").write_text(vector_vrt("../private/a.gpkg"))
    with refused("a site's layers must be its own"):
        mepgeo.Site.open("sent/site.gpkg")
    assert mepgeo.Site("sent/site.gpkg").exposure(ACROSS) == pytest.approx(80)
    with zipfile.ZipFile("sent/site.zip", "w") as archive:
        archive.writestr("a.gpkg", vector_vrt(Path("private/a.gpkg").absolute()))
    with refused("which is not in it"):
        mepgeo.Site("sent/site.zip")


def test_a_virtual_table_is_refused():
    definition = "CREATE VIRTUAL TABLE sensors USING VirtualOGR('../private/a.csv')"
    with closing(sqlite3.connect("sent/site.gpkg")) as database, database:
        database.execute("CREATE TABLE other (a)")
        database.execute("PRAGMA writable_schema = ON")
        row = ("table", "sensors", "sensors", 0, definition)
        database.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, ?, ?)", row)
    with refused("rows are in another file"):
        mepgeo.Site.open("sent/site.gpkg")


@pytest.mark.parametrize("how", ["relative", "absolute", "vrt", "vrt named tif", "link"])
@pytest.mark.slow
def test_a_raster_outside_the_folder_needs_the_users_say(site, capsys, how):
    dem = Path("private/dem.tif").absolute()
    name = {"relative": "../private/dem.tif", "absolute": str(dem), "vrt": "a.vrt"}.get(
        how, "a.tif"
    )
    if how == "link":
        if sys.platform == "win32":
            pytest.skip("few users may make links")
        Path("sent/a.tif").symlink_to(dem)
    elif "vrt" in how:
        Path("sent", name).write_text(vrt("../private/dem.tif"))
    with refused("not its own.*If you trust it, give terrain="):
        mepgeo.Site.open(edited(site, "dem", name))
    assert command(capsys, "site", site)[0] == 0
    assert command(capsys, "site", site, "--title", "x")[0] == 2
    Path("rows.csv").write_text(f"name,site\na,{site}\n")
    assert "not its own" in mepgeo.run_batch("rows.csv", "out", executor=1)["message"][0]
    assert seen(site, terrain=Path("sent", name))
    assert not seen(site, unset=["dem", "curvature"])
    assert command(capsys, "site", site, "--dem", Path("sent", name))[0] == 0
    assert seen(site)
    with refused("not its own"):  # the say is for that site alone
        mepgeo.Site.open(shutil.copy(site, "sent/other.gpkg"))


def test_a_mosaic_in_the_folder_needs_no_say(site):
    Path("sent/a.vrt").write_text(vrt("dem.tif"))
    assert seen(edited(site, "dem", "a.vrt"))


@pytest.mark.parametrize(
    "name", ["site.gpkg.bak", "site (1).GPKG", "site", "site.zip", "alone.zip"]
)
@pytest.mark.slow
def test_a_copy_by_another_name_keeps_its_settings(site, name, capsys):
    copy = Path("private" if name == "site.zip" else "sent", name)
    if name == "site.zip":
        RIDGE_MAST.assign(height=99.0).to_file("sent/cameras.shp")
        shutil.make_archive("cache/site", "zip", ".", "sent")
        Path("private/dem.tif").unlink()
    if name == "alone.zip":
        with zipfile.ZipFile(copy, "w") as archive:
            archive.write(site, "site.gpkg")
    else:
        shutil.copy("cache/site.zip" if name == "site.zip" else site, copy)
    assert seen(copy) and mepgeo.save_site(copy)["target_height"] == ["1"]
    own, first = (command(capsys, "solve", each, "--accuracy", "draft")[1] for each in (copy, site))
    assert (own["paths"], own["warnings"]) == (first["paths"], first["warnings"])


def wms(address):
    return f"""<GDAL_WMS><Service name="TMS"><ServerUrl>{address}/${{z}}.png</ServerUrl></Service>
    <DataWindow><UpperLeftX>0</UpperLeftX><UpperLeftY>1e7</UpperLeftY><LowerRightX>1e7</LowerRightX>
    <LowerRightY>0</LowerRightY><TileLevel>9</TileLevel></DataWindow><Projection>{CRS}</Projection>
    <BandsCount>1</BandsCount></GDAL_WMS>"""


RASTERS = {
    "vsicurl": lambda at: {"a.vrt": vrt(f"/vsicurl/{at}.tif", 0)},
    "streaming": lambda at: {"a.vrt": vrt(f"/vsizip//vsicurl_streaming/{at}.zip/a.tif", 0)},
    "http": lambda at: {"a.tif": vrt(f"{at}.tif")},
    "nested": lambda at: {"a.vrt": vrt("b.tif"), "b.tif": vrt(f"/vsicurl/{at}.tif", 0)},
    "service": lambda at: {"a.tif": wms(at)},
    "service in a mosaic": lambda at: {"a.vrt": vrt("b.xml"), "b.xml": wms(at)},
    "mask": lambda at: {"dem.tif.msk": vrt(f"/vsicurl/{at}.tif", 0)},
}


@pytest.mark.parametrize("kind", RASTERS)
@pytest.mark.slow
def test_no_raster_reaches_a_network(site, mock, kind, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name, text in (files := RASTERS[kind](mock)).items():
        Path("sent", name).write_text(text)
    with refused("Cannot read the DEM"):
        mepgeo.Site.open(edited(site, "dem", next(iter(files)).removesuffix(".msk")))


def linked_crs(address):
    crs = {"type": "link", "properties": {"href": address, "type": "proj4"}}
    return json.dumps(json.loads(RIDGE_MAST.to_json()) | {"crs": crs})


LAYERS = {
    "a.vrt": lambda at: vector_vrt(f"/vsicurl/{at}.csv"),
    "a.gpkg": lambda at: vector_vrt(f"{at}.geojson"),
    "a.xml": lambda at: f"<OGRWFSDataSource><URL>{at}</URL></OGRWFSDataSource>",
    "a.geojson": linked_crs,
}


@pytest.mark.parametrize("name", LAYERS)
def test_no_layer_reaches_a_network(mock, name, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    Path(name).write_text(LAYERS[name](mock))
    with refused("only local files|only data|not followed"):
        mepgeo.Site(name)


def test_no_schema_is_fetched(mock):
    RIDGE_MAST.to_file("a.gml")
    schema = Path("a.xsd").read_text()
    include = f'<xs:include schemaLocation="{mock}.xsd"/><xs:import'
    Path("a.xsd").write_text(schema.replace("<xs:import", include, 1))
    assert mepgeo.Site("a.gml").exposure(ACROSS) == pytest.approx(80)


def test_xml_entities_are_refused(mock):
    Path("a.kml").write_text(f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{mock}">]><kml>&a;</kml>')
    with refused("declares XML entities"):
        mepgeo.Site("a.kml")


def test_gdal_is_left_as_it_was(site):
    mepgeo.Site.open(site)
    assert pyogrio.get_gdal_config_option("GDAL_HTTP_PROXY") is None
    assert len(gpd.read_file(site, layer="cameras")) == 1
