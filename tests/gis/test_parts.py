"""Files of several parts, and several files as one layer."""

import json
import zipfile

import pytest
from support.layers import clean, command, quietly, refused, same_as_clean, score, warns
from support.work import Here

import mepgeo
from mepgeo.gis.sources import read

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")


def pin(name, data=""):
    point = "<Point><coordinates>10,50</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{data}{point}</Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


RADIUS = '<ExtendedData><Data name="radius"><value>7</value></Data></ExtendedData>'
RING = "<LinearRing><coordinates>9,49 11,49 11,51 9,49</coordinates></LinearRing>"
KML = (
    '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Survey</name>'
    + "<description><![CDATA[<Folder><name>no folder</name>]]></description><!-- <Folder> -->"
    + folder(
        "Cameras &amp; co", pin("a"), folder("North", pin("b", RADIUS), folder("Roof", pin("c")))
    )
    + folder("Empty")
    + folder(
        "Yard",
        f"<Placemark><Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon></Placemark>",
    )
    + folder("Spare", folder("Roof", pin("d")))
    + "</Document></kml>"
)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("picked", "names"), [("Cameras & co", "abc"), ("north", "bc"), ("Roof", "cd"), (None, "abcd")]
)
def test_a_kml_folder_holds_its_subfolders(picked, names, zipped, tmp_path):
    (file := tmp_path / "doc.kml").write_text(KML)
    if zipped:
        with zipfile.ZipFile(file := tmp_path / "site.kmz", "w") as archive:
            archive.writestr("doc.kml", KML)
    with warns("are all used"):
        table = read(f"{file}|layername={picked}" if picked else file, "sensors").table
    assert "".join(table["Name"]) == names
    assert "b" not in names or list(table["radius"].dropna()) == [7]


def test_for_the_area_a_folder_of_polygons_is_suggested(tmp_path):
    (tmp_path / "doc.kml").write_text(KML)
    with refused(r"several layers.*layername=Yard"):
        read(tmp_path / "doc.kml", "area")


def gpx(folder, *content):
    opening = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    (folder / "walk.gpx").write_text(f"{opening}{''.join(content)}</gpx>")
    return folder / "walk.gpx"


def points(tag, *lats):
    return "".join(f'<{tag} lat="{lat}" lon="10"/>' for lat in lats)


def lengths(routes):
    site = mepgeo.Site([(10, 50)], crs=4326, model=mepgeo.Boolean(1))
    return list((site.score(routes)["length_m"] / 111.23).round(2))


def test_gpx_routes_and_tracks_are_both_scored(tmp_path):
    route, track = points("rtept", 50, 50.001), points("trkpt", 50, 50.002)
    assert lengths(gpx(tmp_path, f"<rte>{route}</rte><trk><trkseg>{track}</trkseg></trk>")) == [
        1,
        2,
    ]


def test_a_part_of_one_point_does_not_lose_the_line(tmp_path):
    parts = [[50, 50.002], [50.005], [50.01, 50.011]]
    track = "".join(f"<trkseg>{points('trkpt', *lats)}</trkseg>" for lats in parts)
    lines = {"type": "MultiLineString", "coordinates": [[[10, y] for y in lats] for lats in parts]}
    (tmp_path / "walk.geojson").write_text(json.dumps(lines))
    for file in (gpx(tmp_path, f"<trk>{track}</trk>"), tmp_path / "walk.geojson"):
        with warns("a single point, which was left out"):
            assert lengths(file) == [3]


def two_layers():
    sensors = clean()["sensors"].assign(radius=[500, 500, None])
    other = sensors[1:].to_crs(4326).rename(columns={"mu": "MU ", "radius": "Radius (km)"})
    return sensors[:1], other


def test_layers_of_sensors_in_other_crss_and_with_other_headings_are_one_network():
    assert score(list(two_layers())) == same_as_clean()
    first, other = two_layers()
    with refused("feature layer #2:2: mu must be"):
        score([first, other.assign(**{"MU ": [1, -1]})])


def test_sensors_repeat_in_the_command_and_in_a_batch(tmp_path, capsys):
    files = [tmp_path / "one.gpkg", tmp_path / "other.geojson"]
    for frame, file in zip(two_layers(), files, strict=True):
        frame.assign(**{file.stem: 1}).to_file(file)
    layers = clean()
    ends = {
        name: "{},{}".format(*layers[name].get_coordinates().iloc[0]) for name in ("start", "goal")
    }
    flags = [
        "--sensors",
        files[0],
        "--sensors",
        files[1],
        "--start",
        ends["start"],
        "--goal",
        ends["goal"],
    ]
    ranked = command(capsys, "critical", *flags, "--workers", 1)[1]
    assert sorted(row["sensor"] for row in ranked["sensors"]) == ["one:1", "other:0", "other:1"]
    rows = [{"sensors": f"{files[0]};{files[1]}", "filter": text} for text in (None, "other = 1")]
    with quietly():
        summary = mepgeo.run_batch(rows, tmp_path / "out", defaults=ends, executor=Here())
    assert list(summary["sensors"]) == [3, 2]
    assert summary["exposure"][0] == ranked["exposure"]
