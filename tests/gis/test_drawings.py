import ezdxf
import pytest
import shapely
from support.layers import X, Y, quietly, refused, warns
from support.plans import CROSSING, DISC, exposure

import mepgeo

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")


def plan(units=6, scale=1.0, at=(0, 0), version="R2010"):
    """A strip with a camera as a block in its middle, and all the clutter of a real plan."""

    def xy(x, y):
        return (at[0] + x) * scale, (at[1] + y) * scale

    drawing = ezdxf.new(version, units=units)
    symbol, space = drawing.blocks.new("DOME"), drawing.modelspace()
    symbol.add_circle((0, 0), 0.3 * scale)
    symbol.add_point((0.3 * scale, 0))
    on = {name: {"layer": name} for name in ("CAM", "SITE", "TREES")}
    space.add_blockref("DOME", xy(20, 10), on["CAM"]).add_attrib("NAME", "gate")
    space.add_text("Camera 1", dxfattribs=on["CAM"] | {"insert": xy(21, 11)})
    space.add_linear_dim(xy(0, 5), xy(0, 0), xy(20, 0), dxfattribs=on["CAM"]).render()
    space.add_solid([xy(20, 10), xy(25, 8), xy(25, 12)], on["CAM"])
    space.add_polyline2d(
        [xy(0, 0), xy(40, 0), xy(40, 20), xy(0, 20)], close=True, dxfattribs=on["SITE"]
    )
    space.add_point(xy(30, 10), on["TREES"])
    return drawing


def saved(drawing, folder, fmt="asc"):
    drawing.saveas(folder / "plan.dxf", fmt=fmt)
    return folder / "plan.dxf"


def layers(file, scale=1.0, at=(0, 0)):
    ends = [f"{(at[0] + x) * scale},{(at[1] + 10) * scale}" for x in (0, 40)]
    picks = ["--sensors", f"{file}|layername=cam", "--area", f"{file}|layername=SITE"]
    return [*picks, *DISC, "--start", ends[0], "--goal", ends[1]]


def sensors(source, **options):
    site = mepgeo.Site(source, crs="local", **{"model": mepgeo.Boolean(1)} | options)
    found = site.coverage()
    return found, shapely.get_coordinates(found.centroid).round(2).tolist()


@pytest.mark.parametrize(
    ("units", "scale", "fmt"),
    [(6, 1, "asc"), (4, 1000, "asc"), (2, 1 / 0.3048, "bin"), (1, 1 / 0.0254, "asc")],
)
def test_a_plan_in_any_units(units, scale, fmt, tmp_path, capsys):
    file = saved(plan(units, scale), tmp_path, fmt)
    found, said = exposure(capsys, *layers(file, scale), "--crs", "local")
    assert found == pytest.approx(CROSSING, rel=1e-3)
    assert "left out, as not sensors: 1 TEXT, 1 DIMENSION and 1 SOLID" in said
    assert ("and so 40 m across" in said) == (units != 6)


@pytest.mark.parametrize(("units", "version"), [(0, "R2010"), (1, "R2010"), (0, "R12")])
def test_missing_or_wrong_units_are_told_and_can_be_set(units, version, tmp_path, capsys):
    words = [*layers(saved(plan(units, 1000, version=version), tmp_path), 1000), "--crs", "local"]
    assert "--drawing-units" in exposure(capsys, *words)[1]
    assert exposure(capsys, *words, "--drawing-units", "mm")[0] == pytest.approx(CROSSING, 1e-3)


@pytest.mark.parametrize(("scale", "words"), [(1000, "was converted"), (1, "It was not converted")])
def test_on_a_map_the_coordinates_show_whether_millimetres_are_meant(
    scale, words, tmp_path, capsys
):
    file = saved(plan(4, scale, (X, Y)), tmp_path)
    found, said = exposure(capsys, *layers(file, 1, (X, Y)), "--crs", "EPSG:32633")
    assert found == pytest.approx(CROSSING, rel=1e-3) and words in said


def test_blocks_that_are_mirrored_repeated_or_inside_another(tmp_path):
    drawing = plan()
    space, floor = drawing.modelspace(), drawing.blocks.new("FLOOR")
    space.add_blockref("DOME", (-5, 3), {"layer": "CAM", "extrusion": (0, 0, -1)})
    space.add_blockref("DOME", (0, 30), {"layer": "CAM"}).grid((1, 2), (1, 7))
    floor.add_blockref("DOME", (1, 0), {"layer": "CAM"})
    space.add_blockref(
        "FLOOR", (50, 50), {"layer": "XREF", "rotation": 90, "xscale": 2, "yscale": 2}
    )
    found, xy = sensors(f"{saved(drawing, tmp_path)}|layername=CAM")
    assert xy == [[20, 10], [5, 3], [0, 30], [7, 30], [50, 52]]
    assert found["NAME"][0] == "gate"


def test_a_blocks_attributes_are_parameters(tmp_path):
    drawing = plan()
    drawing.modelspace().query("INSERT").first.add_attrib("RADIUS", "10 ft")
    found, _ = sensors(f"{saved(drawing, tmp_path)}|layername=CAM")
    assert found["area_m2"][0] == pytest.approx(3.14159 * 3.048**2, rel=1e-3)


def test_with_no_layer_picked_all_that_are_shown_are_used_and_named(tmp_path):
    drawing = plan()
    with warns("the CAD layers 'CAM' and 'TREES' are all used"):
        assert sensors(saved(drawing, tmp_path))[1] == [[20, 10], [30, 10]]
    drawing.layers.add("TREES").freeze()
    with warns("1 on hidden layers"):
        assert sensors(saved(drawing, tmp_path))[1] == [[20, 10]]
    assert len(sensors(f"{tmp_path}/plan.dxf|layername=CAM,TREES")[1]) == 2
    with refused("has no layer 'CCTV'. Its layers are 'CAM'"):
        sensors(f"{tmp_path}/plan.dxf|layername=CCTV")


def test_buildings_as_closed_polylines_blocks_and_hatches(tmp_path):
    drawing, on = plan(), {"layer": "HOUSES"}
    space, house = drawing.modelspace(), drawing.blocks.new("HOUSE")
    house.add_lwpolyline([(0, -1), (2, -1), (2, 1), (0, 1)], close=True)
    space.add_blockref("HOUSE", (24, 10), on)
    space.add_hatch(dxfattribs=on).paths.add_polyline_path([(14, 9), (16, 9), (16, 11), (14, 11)])
    space.add_text("Shed", dxfattribs=on)
    file = saved(drawing, tmp_path)

    def seen(**options):
        sources = (f"{file}|layername={name}" for name in ("CAM", "HOUSES"))
        site = mepgeo.Site(
            *sources, crs="local", model=mepgeo.Boolean(15), occlusion=True, **options
        )
        return list(site.exposure([[(x, 9.5), (x, 10.5)] for x in (30, 10)]).round(6))

    with quietly():
        assert seen() == [1, 0]
        assert seen(opaque_lines=True) == seen(fill_outlines=True) == [0, 0]


@pytest.mark.parametrize("share", [0.2, 0.9])
def test_a_drawing_that_is_cut_short_is_refused(share, tmp_path):
    data = (file := saved(plan(), tmp_path)).read_bytes()
    file.write_bytes(data[: int(share * len(data))])
    with refused("cut short"):
        sensors(file)


def by_script(folder, entities, opening=""):
    """As a script writes it: no handles, no subclasses and no definitions of blocks."""
    codes = f"0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    (folder / "loose.dxf").write_text(opening + "\r\n".join(codes.split()), "utf-8", newline="")
    return folder / "loose.dxf"


@pytest.mark.parametrize("opening", ["", "\ufeff", "999\r\nA comment\r\n"])
@pytest.mark.parametrize("marker", ["", "100 AcDbPolyline"])
def test_a_plan_that_a_script_wrote(opening, marker, tmp_path, capsys):
    entities = f"""
        0 LWPOLYLINE {marker} 90 4 70 1 8 SITE 10 0 20 0 10 40 20 0 10 40 20 20 10 0 20 20
        0 INSERT 8 CAM 2 UNDEFINED 10 20 20 10
        0 MTEXT 8 CAM 10 21 20 11 40 1 1 Camera
        0 HATCH 8 CAM 2 SOLID 70 1 71 0 91 1 92 2 72 0 73 1 93 3 10 20 20 10 10 25 20 8 10 25 20 12
    """
    file = by_script(tmp_path, entities, opening)
    found, said = exposure(capsys, *layers(file), "--crs", "local")
    assert found == pytest.approx(CROSSING, rel=1e-3) and "1 MTEXT and 1 HATCH" in said
    assert "states no units" in said


def test_a_number_that_is_spoilt_is_not_guessed(tmp_path):
    with refused("'2O.5' is not a number"):
        sensors(by_script(tmp_path, "0 POINT 8 CAM 10 2O.5 20 10"))


def test_obstacles_that_cannot_be_drawn_are_told(tmp_path):
    wall = "0 LINE 8 W 10 0 20 0 11 9 21 0"
    for entity, message in (
        ("0 INSERT 8 W 2 ELSEWHERE 10 0 20 0", "1 empty or in another file"),
        ("0 SPLINE 8 W 71 3", "has broken entities"),
    ):
        with warns(message):
            sensors([(0, 1)], obstacles=by_script(tmp_path, f"{wall} {entity}"))


@pytest.mark.parametrize(
    ("entity", "message"),
    [
        ("0 CIRCLE 8 W 10 0 20 1e999 40 3", "infinite or absurdly large"),
        ("0 LWPOLYLINE 8 W 90 2 10 0 20 0 42 1 10 40 20 nan", "not a finite number"),
        ("0 INSERT 8 W 2 B", "no insertion point"),
        ("0 INSERT 8 W 2 B 10 0 20 0 70 30000 71 30000 44 1 45 1", "Too many entities"),
    ],
)
def test_an_absurd_entity_is_refused(entity, message, tmp_path):
    with refused(message):
        sensors([(0, 1)], obstacles=by_script(tmp_path, entity))
