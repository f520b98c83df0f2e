import numpy as np
import pyogrio
import pytest
import shapely
from support.layers import command, refused, warns

import mepgeo
from mepgeo.gis.sources import read

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def node(number, x, y, tags=None):
    return (
        f'<node id="{number}" lat="{50 + y / 1e5}" lon="{10 + x / 1e5}">{tagged(tags or {})}</node>'
    )


def way(number, nodes, **tags):
    return (
        f'<way id="{number}">'
        + "".join(f'<nd ref="{n}"/>' for n in nodes)
        + f"{tagged(tags)}</way>"
    )


CAMERA = {"man_made": "surveillance"}
NODES = [
    node(90, 50, 10, CAMERA | {"camera:direction": "90;270", "operator": "A &quot;B&quot;"}),
    node(-2, 150, 10, CAMERA | {"direction": "W"}),
    node(3, 100, 10, {"natural": "tree"}),
    *(node(11 + i, *xy) for i, xy in enumerate([(90, 15), (110, 15), (110, 19), (90, 19)])),
]
RING = [11, 12, 13, 14, 11]
WAYS = [
    way(21, RING, building="yes"),
    way(22, RING, building="roof"),
    way(23, RING, leisure="park", barrier="fence"),
    way(24, [11, 13], barrier="wall"),
    way(25, [11, 13], barrier="kerb"),
    way(26, [11, 13], highway="footway"),
    way(27, RING, landuse="grass"),
]


def extract(folder, elements=(*NODES, *WAYS)):
    text = '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(elements) + "\n</osm>\n"
    (folder / "map.osm").write_text(text)
    return folder / "map.osm"


@pytest.mark.parametrize("layer", ["", "|layername=points", "|layername=cameras"])
def test_only_cameras_are_sensors_and_they_keep_their_tags(layer, tmp_path):
    with warns("man_made=surveillance are used: 2"):
        table = read(f"{extract(tmp_path)}{layer}", "sensors").table
    assert list(table.index) == [90, -2]
    assert (table["operator"][90], table["direction"][-2]) == ('A "B"', "W")


@pytest.mark.parametrize("elements", [(*NODES, *WAYS), (*WAYS, *NODES)], ids=["usual", "overpass"])
def test_only_buildings_and_barriers_are_obstacles(elements, tmp_path):
    with warns(r"buildings \(1\), barriers \(1\) and fenced areas \(1\).* left out \(2\)"):
        layer = read(extract(tmp_path, elements), "obstacles")
    kinds = dict(zip(layer.table.index, (shape.area > 0 for shape in layer.geometry), strict=True))
    assert kinds == {21: True, 24: False, 23: False}


def test_an_extract_is_a_site_and_one_direction_falls_back_on_another(tmp_path, capsys):
    words = [
        "intensity",
        extract(tmp_path),
        "--coverage",
        tmp_path / "seen.gpkg",
        "--model",
        "boolean",
    ]
    words += ["--param", "radius=5", "--param", "fov=90"]
    hint = "--field-map azimuth=camera:direction --field-map azimuth=direction"
    assert hint in command(capsys, *words)[1]["error"]
    assert command(capsys, *words, *hint.split())[0] == 0
    seen = pyogrio.read_dataframe(tmp_path / "seen.gpkg")
    assert list(seen["area_m2"]) == pytest.approx([np.pi * 25 / 4] * 3, rel=1e-3)


def test_tags_are_found_in_a_file_that_was_converted(tmp_path):
    points = pyogrio.read_dataframe(extract(tmp_path, NODES[:1]), layer="points")
    points.to_file(tmp_path / "points.gpkg")
    options = {"model": mepgeo.Boolean(5, fov=90), "field_map": {"azimuth": "camera:direction"}}
    assert len(mepgeo.Site(tmp_path / "points.gpkg", **options).coverage()) == 2


def test_what_is_missing_from_an_extract_is_told(tmp_path):
    with warns("lacks 1 of its ways' nodes"):
        read(extract(tmp_path, (*NODES[:-1], *WAYS)), "obstacles")
    with refused("no node is tagged man_made=surveillance"):
        read(extract(tmp_path, NODES[2:]), "sensors")
    with warns("every tagged node is used: 1"):
        read(f"{tmp_path}/map.osm|layername=points", "sensors")


@pytest.mark.parametrize(
    ("tags", "gap"),
    [
        ({"barrier": "entrance"}, 3),
        ({"barrier": "stile", "width": "0.8"}, 0.8),
        ({"barrier": "gate"}, 0),
    ],
)
@pytest.mark.slow
def test_an_entrance_and_a_passage_are_open(tmp_path, tags, gap):
    nodes = [*NODES, node(1, 0, 50), node(2, 50, 50, tags), node(4, 100, 50)]
    nodes += [node(5, 100, 15), node(6, 100, 19)]
    ways = [WAYS[0], way(30, [1, 2, 4], barrier="fence")]
    ways += [way(31, [5, 6], highway="footway", tunnel="building_passage")]
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    site = mepgeo.Site(tmp_path / "a.osm", tmp_path / "a.osm", model=mepgeo.Boolean(5))._checked
    lines = site.obstacles[shapely.get_dimensions(site.obstacles) == 1]
    assert shapely.length(lines).sum() == pytest.approx(71.695 - gap, abs=0.01)
    assert shapely.area(site.obstacles).sum() == pytest.approx((14.339 - 3) * 4.449, rel=1e-3)
