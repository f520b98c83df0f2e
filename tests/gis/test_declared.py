"""What a file declares is honoured: domains, visibility, solids, packed attributes and times."""

import sqlite3
import subprocess
from contextlib import closing

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.render import forms
from ezdxf.xclip import XClip
from support.layers import CRS, X, Y, layer, refused, warns

import mepgeo
from mepgeo.gis.sources import read

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")


def test_a_coded_domain_of_a_geopackage(tmp_path):
    layer([(0, 0), (1, 1), (2, 2)], azimuth=[1, 2, 45]).to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript("""
        CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description,
            mime_type, constraint_name);
        CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value, min,
            min_is_inclusive, max, max_is_inclusive, description);
        INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
            VALUES ('a', 'azimuth', 'ways');
        INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value,
            description) VALUES ('ways', 'enum', '1', 'South'), ('ways', 'enum', '2', '2 - West');
        """)
    site = mepgeo.Site(tmp_path / "a.gpkg", model=mepgeo.Boolean(9, fov=60))
    assert site._checked.sensors.azimuth.tolist() == [180, 270, 45]


def kml(folder, *placemarks):
    body = "".join(f"<Placemark>{each}</Placemark>" for each in placemarks)
    text = f'<kml xsi:schemaLocation="a"><Document>{body}</Document></kml>'
    (folder / "a.kml").write_text(text, "utf-8")
    return folder / "a.kml"


PIN = "<Point><coordinates> 10, 50 </coordinates></Point>"


@pytest.mark.parametrize(
    "description",
    [
        "<html><body><table>\n<tr><td>C1</td></tr>\n<tr><td><table>\n<tr bgcolor='#eee'>\n"
        "<td>Azimuth</td>\n<td>90</td>\n</tr><tr><td>fov</td><td>60&deg;</td></tr>"
        "<tr><td>radius</td><td>&lt;Null&gt;</td></tr></table></td></tr></table></body></html>",
        "<center><table><tr><th colspan='2'><em>Attributes</em></th></tr>"
        "<tr><th>azimuth</th><td>90</td></tr><tr><th>fov:</th><td>60</td></tr></table></center>",
        "azimuth: 90<br>fov: 60<br>radius: ",
        "<B>azimuth</B> = 90<BR><B>fov</B> = 60",
        "azimuth: E\nfov: 60",
        "azimuth:&nbsp;90; fov=60",
        "<table><tr><th>azimuth</th><th>fov</th></tr><tr><td>90</td><td>60</td></tr></table>",
        "<dl><dt>Model</dt><dd>P32</dd><dt>azimuth</dt><dd>90</dd><dt>fov</dt><dd>60</dd></dl>",
    ],
)
def test_attributes_in_a_description(tmp_path, description):
    file = kml(tmp_path, f"<description><![CDATA[{description}]]></description>{PIN}")
    sensors = mepgeo.Site(file, model=mepgeo.Boolean(9))._checked.sensors
    assert (*sensors.azimuth, *sensors.fov, *sensors.radius) == pytest.approx((90, 60, 9), 1e-4)


def test_a_hidden_placemark_is_left_out(tmp_path):
    hidden = f"<name>b</name><visibility>0</visibility>{PIN}"
    with warns("feature 2: hidden in the file"):
        assert read(
            kml(tmp_path, f"<name>é</name>{PIN}", hidden), "sensors"
        ).table.Name.tolist() == ["é"]
    assert len(read(kml(tmp_path, hidden, hidden), "sensors")) == 2
    with refused("'10;50' are not longitude,latitude"):
        read(kml(tmp_path, PIN.replace(" 10, 50 ", "10;50")), "sensors")


def guard_time(patrols, **model):
    """The share of the time for which a guard sees a point at the start of the round."""
    site = mepgeo.Site(
        None, model=mepgeo.Boolean(10, **model), timing=mepgeo.Timing(patrols=patrols)
    )
    x, y = site._checked.frame.xy_to_user(shapely.get_coordinates(site._checked.patrols.geometry))[
        0
    ]
    step = 1e-7 if site.crs.is_geographic else 1e-2
    row = site.score(shapely.LineString([(x, y), (x, y + step)]))
    return (row.exposure / row.length_m)[0]


def test_a_recorded_patrol_keeps_its_times_in_any_form(tmp_path):
    """It stands for 60 s, and then walks 100 m in 100 s."""
    share = pytest.approx((60 + 10) / 160, rel=2e-3)
    times = ["2026-01-01T00:00:00Z", "2026-01-01T00:01:00Z", "2026-01-01T00:02:40Z"]
    fixes = layer([(0, 0), (0, 0), (100, 0)], time=times)
    assert guard_time(fixes) == share
    track = layer([shapely.LineString([(0, 0), (0, 0), (100, 0)])], coordTimes=[times])
    track.to_file(tmp_path / "a.geojson")
    assert guard_time(track) == share and guard_time(tmp_path / "a.geojson") == share
    text = "".join(f"<when>{each}</when>" for each in times)
    text += "".join(f"<gx:coord>{at.x} {at.y} 0</gx:coord>" for at in fixes.to_crs(4326).geometry)
    file = kml(tmp_path, f"<gx:Track>{text}</gx:Track>")
    assert guard_time(file) == share
    with warns("takes 320 s, and they are scaled to the 99 s"):
        assert guard_time(file, period=99) == share
    disc = mepgeo.Boolean(10)
    mepgeo.save_site(
        tmp_path / "s.gpkg", layer([(0, 99)]), model=disc, timing=mepgeo.Timing(patrols=file)
    )
    assert guard_time(f"{tmp_path / 's.gpkg'}|layername=patrols") == share
    with refused("has 2 times for 3 vertices"):
        guard_time(track.assign(coordTimes="0,60"))


@pytest.mark.parametrize(
    "times",
    [
        ["23:59:30", "00:00:00", "00:00:30", "00:02:10"],
        [
            "2026-01-01T00:00:00",
            "1989-12-31T00:00:00",
            "2026-01-01T00:01:00",
            "2026-01-01T00:02:40",
        ],
        [1_767_225_600_000 + 1000 * each for each in (0, 30, 60, 160)],
    ],
)
def test_times_as_loggers_write_them(times):
    points = [(0, 0), (0, 0), (0, 0), (100, 0)]
    track = layer([shapely.LineString(points)], coordinateProperties=[{"times": times, "hr": [1]}])
    for patrol in (layer(points, time=times), track):
        assert guard_time(patrol) == pytest.approx((60 + 10) / 160, rel=2e-3)


def test_a_track_with_an_empty_segment_and_a_lost_fix(tmp_path):
    fixes = [(10, 50, "00:00"), (0, 0, "00:30"), (10, 50, "01:00"), (10, 50.000899, "02:40")]
    point = '<trkpt lon="{}" lat="{}"><time>2026-01-01T00:{}Z</time></trkpt>'
    text = "".join(point.format(*each) for each in fixes)
    (tmp_path / "a.gpx").write_text(f"<gpx><trk><trkseg/><trkseg>{text}</trkseg></trk></gpx>")
    with warns("a point at 0,0 had no fix"):
        assert guard_time(tmp_path / "a.gpx") == pytest.approx((60 + 10) / 160, rel=2e-3)


def test_a_round_that_stops_short_is_walked_to_its_start():
    line = shapely.LineString([(0, 0), (200, 0), (200, 200), (0, 200), (0, 30)])
    assert guard_time(layer([line])) == pytest.approx(20 / 800, rel=2e-3)


def test_a_guard_who_stands_faces_the_way_that_he_came():
    fixes = layer([(0, 0), (50, 0), (50, 0), (50, 50), (0, 0)], time_s=[0, 50, 150, 200, 270])
    timing = mepgeo.Timing("known", patrols=fixes)
    site = mepgeo.Site(
        None, model=mepgeo.Boolean(10, fov=60), timing=timing, target=mepgeo.Target(speed=1)
    )
    waits = [layer([at, at], time_s=[60, 140]) for at in ((55, 0), (50, 5))]
    assert [site.exposure(each)[0] for each in waits] == pytest.approx([80, 0])


def cuboid(west, top, bottom=100):
    mesh = forms.cube(center=False).scale(10, 10, top).translate(west, Y, bottom)
    return mesh, [shapely.Polygon(face) for face in mesh.faces_as_vertices()]


def test_a_solid_has_its_footprint_and_its_height(tmp_path):
    solids = layer([shapely.MultiPolygon(cuboid(X, 3)[1])], at=(0, 0))
    solids.to_file(tmp_path / "a.gpkg")
    for source in (solids, tmp_path / "a.gpkg"):
        found = read(source, "obstacles")
        assert found.geometry[0].equals(shapely.box(X, Y, X + 10, Y + 10))
        assert found.table["height"].tolist() == [3]
    draped = layer([shapely.MultiPolygon([shapely.Polygon([(0, 0, 0), (9, 0, 5), (9, 9, 5)])])])
    assert "height" not in read(draped, "obstacles").table


def test_a_layer_of_triangles(tmp_path):
    faces = "((0 0 3,9 0 3,9 9 3,0 0 3)),((0 0 0,9 0 0,9 0 3,0 0 0))"
    (tmp_path / "a.csv").write_text(f'WKT,id\n"TIN Z ({faces})",1\n')
    for name in ("a.gpkg", "a.shp"):
        words = ["ogr2ogr", "-nlt", "TINZ", "-a_srs", CRS, "-select", "id", name, "a.csv"]
        try:
            subprocess.run(words, cwd=tmp_path, check=True)
        except FileNotFoundError:
            pytest.skip("needs ogr2ogr")
        found = read(tmp_path / name, "obstacles")
        assert (found.geometry[0].area, *found.table["height"]) == (40.5, 3)


def drawn(drawing, folder, role, picked=""):
    drawing.saveas(folder / "a.dxf")
    return read(f"{folder / 'a.dxf'}{picked and '|layername='}{picked}", role)


def test_the_meshes_of_a_drawing(tmp_path):
    drawing = ezdxf.new(units=6)
    cuboid(0, 3)[0].render_mesh(drawing.modelspace())
    cuboid(20, 3)[0].render_polyface(drawing.modelspace())
    drawing.modelspace().add_3dface([(40, 0, 0), (45, 0, 0), (45, 0, 3), (40, 0, 3)])
    found = drawn(drawing, tmp_path, "obstacles").geometry
    assert shapely.area(found).tolist() == [100, 100, 0] and found[2].length == 5


def symbols():
    drawing = ezdxf.new(units=6)
    drawing.blocks.new("CAM").add_line((0, 0), (1, 0))
    drawing.blocks.new("CONE").add_line((0, 0), (5, 1))
    return drawing


def test_groups_of_cameras_and_their_angles(tmp_path):
    drawing = symbols()
    pair, whole = drawing.blocks.new("PAIR"), drawing.blocks.new("WHOLE")
    whole.add_blockref("CAM", (0, 0)), whole.add_blockref("CONE", (0, 0))
    pair.add_blockref("WHOLE", (0, 0)), pair.add_blockref("WHOLE", (2, 0), {"rotation": 30})
    drawing.modelspace().add_blockref("PAIR", (10, 0), {"rotation": 90})
    drawing.modelspace().add_blockref("CAM", (0, 0), {"xscale": -1, "rotation": 10})
    drawing.modelspace().add_blockref("CAM", (-5, 0), {"extrusion": (0, 0, -1), "rotation": 10})
    drawing.modelspace().add_blockref("CAM", (7, 7), {"invisible": 1})
    drawn(drawing, tmp_path, "sensors")
    options = {"crs": "local", "model": mepgeo.Boolean(9, fov=60)}
    with refused("If each block points along its own X axis.*'BlockAngle'"):
        mepgeo.Site(tmp_path / "a.dxf", **options)
    site = mepgeo.Site(tmp_path / "a.dxf", field_map={"azimuth": "BlockAngle"}, **options)._checked
    assert site.frame.xy_to_user(site.sensors.xy) == pytest.approx(
        np.array([(10, 0), (10, 2), (0, 0), (5, 0)])
    )
    assert site.sensors.azimuth == pytest.approx([0, 330, 260, 280])


@pytest.mark.parametrize(("state", "metres"), [("on", 3), ("off", 2), ("freeze", 0)])
def test_a_block_on_a_hidden_layer(tmp_path, state, metres):
    drawing = ezdxf.new(units=6)
    block = drawing.blocks.new("SHED")
    block.add_line((0, 0), (1, 0)), block.add_line((0, 1), (2, 1), {"layer": "WALL"})
    block.add_line((0, 2), (9, 2), {"layer": "OLD"})
    drawing.layers.add("OLD").off()
    getattr(drawing.layers.add("SHEDS"), state)()
    drawing.modelspace().add_blockref("SHED", (0, 0), {"layer": "SHEDS"})
    assert shapely.length(drawn(drawing, tmp_path, "obstacles").geometry).sum() == metres
    assert shapely.length(drawn(drawing, tmp_path, "obstacles", "SHEDS").geometry).sum() == 3


@pytest.mark.parametrize(("is_inverted", "metres"), [(False, 8), (True, 12)])
def test_a_clipped_block_within_a_block(tmp_path, is_inverted, metres):
    drawing = ezdxf.new(units=6)
    drawing.blocks.new("FENCE").add_line((0, 0), (10, 0))
    clip = XClip(drawing.blocks.new("SURVEY").add_blockref("FENCE", (5, 5), {"rotation": 90}))
    clip.set_block_clipping_path([(2, -1), (6, 1)])
    if is_inverted:
        clip.invert_clipping_path([(-1, -2), (11, 2)], ignore_acad_compatibility=True)
    drawing.modelspace().add_blockref("SURVEY", (100, 0), {"xscale": 2, "yscale": 2})
    assert shapely.length(drawn(drawing, tmp_path, "obstacles").geometry).sum() == pytest.approx(
        metres
    )
