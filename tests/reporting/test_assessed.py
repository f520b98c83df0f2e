"""The report on several assets, targets and conditions; its letterhead; the installer's files."""

import base64
import datetime
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from PIL import Image
from shapely import LineString, box
from support.layers import CRS, X, Y, command, layer, quietly, refused
from support.reports import Page, report

import mepgeo

LANE = layer([box(0, -10, 200, 10)])
START = {"start": (X, Y)}


def lane(**detection):
    """Each sensor spans the lane. The second is beyond the first asset, and blind in the dark."""
    sensors = layer(
        [(30, 0), (130, 0)],
        name=["Gate", "Far"],
        radius=[14, 20],
        night_radius=[11, 0],
        detect_time=[8, 6],
    )
    detection = mepgeo.Detection(**{"response_time": 40} | detection)
    return mepgeo.Site(sensors, area=LANE, model="boolean", detection=detection)


def assets():
    return layer([(90, 0), (190, 0)], name=["Store", "Tank"], task_time=[0, 35])


CASES = {**START, "goal": assets(), "targets": "walker,vehicle", "conditions": "day,night"}


def text_of(document):
    if isinstance(document, Page):
        return document.text
    return " ".join(" ".join(page.extract_text() for page in document.pages).split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "report.pdf"])
def test_every_page_has_the_figures_of_the_rows(tmp_path, name):
    found, document = report(tmp_path, lane(), name, **CASES)
    rows, text = found.rows, text_of(document)
    matrix = text[text.index("Night Store") : text.index("Each cell has")]
    cells = [float(each) for each in re.findall(r"([\d.]+)%", matrix)]
    assert cells == pytest.approx((100 * rows["p_interrupt"]).tolist(), abs=0.051)
    margins = [float(it.replace("−", "-")) for it in re.findall(r"margin (\S+) s", matrix)]
    shown = rows[rows["p_timely"] > 0]["margin_s"].dropna()
    assert len(margins) > 2 and margins == pytest.approx(shown.tolist(), abs=0.51)

    weak = rows[rows["weak"]]
    assert 1 < len(weak) < len(rows) and f"{len(weak)} of the 8 cases are weak" in text
    pages = text[text.index("The weak cases, the worst first") :]
    for row in weak.itertuples():
        own = pages[pages.index(f"{row.asset} · {row.target.title()} · {row.condition.title()}") :]
        patterns = (r"It is ([\d.]+) m long", r"and takes ([\d.]+) s", r"the guards need ([\d.]+)")
        read = [float(re.search(each, own)[1]) for each in patterns]
        assert read == pytest.approx([row.length_m, row.duration_s, row.response_s], rel=5e-3)
        tile = re.search(r"([\d.]+)% (?:80% is required|\S+ s |None)", own)
        assert float(tile[1]) == pytest.approx(100 * row.p_interrupt, abs=0.051)
    assert found.exposure == rows["timely_exposure"][rows["p_interrupt"].idxmin()]


@pytest.mark.slow
def test_a_sensors_worth_is_taken_over_all_rows():
    with quietly():
        site = lane(response_time=None)
        found = mepgeo.report(site, **START, goal=assets(), conditions="day,night", executor=1)
    sensors = found.sensors.set_index("name")
    assert sensors["share"].tolist() == [1, 0]
    assert sensors.loc["Far", ["asset", "condition"]].tolist() == ["Tank", "day"]
    gate, far = 2 * np.sqrt(14**2 - 100) / 8, 2 * np.sqrt(20**2 - 100) / 6
    assert sensors["drop_pct"].tolist() == pytest.approx([100, 100 * far / (gate + far)], rel=0.01)


def test_a_loss_can_open_a_lane_that_a_panning_sensor_seldom_sees():
    """Along the northern lane it looks a twelfth of the time, though its average is half."""
    pan = {"azimuth": [35, 0, 0], "fov": [60, 360, 360], "sweep": [60, 0, 0], "period": 20}
    sensors = layer([(-50, 42), (50, 42), (50, 2)], radius=[200, 18, 15], **pan)
    ground = {"area": layer([box(0, 0, 100, 42.01)]), "obstacles": layer([box(-1, 2, 101, 42)])}
    ends = {"start": layer([box(0, 0, 0.01, 43)]), "goal": layer([box(99.99, 0, 100, 43)] * 2)}
    with quietly():
        site = mepgeo.Site(sensors, **ground, model=mepgeo.Boolean())
        found = mepgeo.report(site, **ends, executor=1)
    assert found.exposure == pytest.approx(2 * np.sqrt(15**2 - 2**2), rel=0.01)
    assert found.sensors["exposure_without"][1] == pytest.approx(100 / 12, rel=0.01)


@pytest.mark.parametrize(("radius", "survives"), [(10.2, False), (16, True)])
def test_a_site_that_is_closed_by_a_hairline_does_not_survive(tmp_path, radius, survives):
    sensors, area = layer([(50, -10), (50, 10)]), layer([box(0, -11, 100, 11)])
    site = mepgeo.Site(sensors, area=area, model=mepgeo.Boolean(radius))
    found, page = report(tmp_path, site, **START, goal=(X + 100, Y))
    assert found.exposure > 1 and found.survives is survives
    assert ("does not survive sensors that are 2° and 0.5 m off" in page.text) is not survives


@pytest.mark.parametrize(("fov", "survives"), [(9, False), (11, True)])
def test_a_view_must_span_a_passage_when_it_is_turned(fov, survives):
    """The passage takes 5.7° of the view, and the errors take 2.3° from either side."""
    camera = layer([(-100, 0)], azimuth=[90], fov=[fov], radius=[200])
    start, goal = (layer([LineString([(x, -5), (x, 5)])]) for x in (0, 2))
    with quietly():
        site = mepgeo.Site(camera, area=layer([box(0, -5, 2, 5)]), model="boolean")
        found = mepgeo.report(site, start=start, goal=goal, executor=1)
    assert (found.exposure, found.survives) == (pytest.approx(2, rel=1e-3), survives)


@pytest.mark.slow
def test_an_asset_that_is_astray_or_shut_in_is_not_called_safe(tmp_path):
    wall = layer([LineString([(150, -10), (150, 10)])])
    goal = layer([(90, 0), (190, 0), (90, 70)], name=[None, "Vault", "Astray"])
    found, page = report(tmp_path, lane().replace(obstacles=wall), **START, goal=goal)
    assert "1 could not be assessed" in found.finding
    assert page.text.index("Check the inputs first") < page.text.index("of the 3 cases")
    for words in ("Asset 1 it has no name", "Vault No way in", "Astray Not assessed"):
        assert words in page.text


def test_a_language_has_its_own_numbers_and_date_and_lengths_can_be_in_feet(tmp_path):
    asked = {**START, "goal": (X + 91.44, Y)}
    site = lane().replace(sensors=layer([(30, 0)], radius=[1000], detect_time=[50]))
    _, page = report(tmp_path, site, **asked, language="de", length_units="ft")
    assert "Sie ist 300 ft lang und dauert 65,3 s." in page.text
    assert f"{datetime.date.today().day}. " in page.text and '<html lang="de"' in page.source
    assert not re.search(r"\d m\b", page.text[: page.text.index("mepgeo report")])


def catalogue(folder, translation, code="de"):
    head = f'msgid ""\nmsgstr "Language: {code}\\nContent-Type: text/plain; charset=utf-8\\n"\n'
    entry = f'msgid "It is in view for {{time}}."\nmsgstr "{translation}"\n'
    (file := folder / "own.po").write_text(f"{head}\n{entry}", "utf-8")
    return file


def test_a_users_catalogue_comes_first_and_its_faults_are_named(tmp_path):
    site, asked = lane(response_time=None), {**START, "goal": (X + 90, Y), "language": "de"}
    _, page = report(tmp_path, site, **asked, translations=catalogue(tmp_path, "Spähzeit: {time}"))
    assert "Spähzeit: 14,0 s" in page.text and "Die schwächste Route" in page.text
    for pattern, *content in (
        (r"line \d+: the translation must have .* \{time\}", "Spähzeit: {zeit}"),
        ("is in the language 'fr'", "{time}", "fr"),
    ):
        with refused(pattern):
            report(tmp_path, site, "b.html", **asked, translations=catalogue(tmp_path, *content))
    with refused("Choose en, de"):
        report(tmp_path, site, "b.html", **asked | {"language": "xx"})


def plan(file, west):
    place = {"crs": CRS, "transform": rasterio.Affine(10, 0, west, 0, -10, Y + 50)}
    with rasterio.open(file, "w", "GTiff", 30, 10, 3, dtype="uint8", **place) as raster:
        raster.write(np.broadcast_to(np.uint8([0, 200, 0])[:, None, None], (3, 10, 30)))
    return file


@pytest.mark.slow
def test_the_letterhead_and_the_base_map_are_saved_with_the_site(tmp_path, capsys):
    Image.new("RGB", (40, 20), "navy").save(logo := tmp_path / "logo.jpg")
    own = {"client": "<b>Müller</b> & Co", "author": "The survey office", "revision": "07"}
    own |= {"logo": logo, "base_map": plan(tmp_path / "plan.tif", X - 50), "language": "fr"}
    layers = {"area": LANE, "start": layer([(0, 0)]), "goal": assets()[:1]}
    sensors = layer([(30, 0)], radius=[14])
    mepgeo.save_site(tmp_path / "site.gpkg", sensors, **layers, model="boolean", **own)
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name}_moved"))
    assert command(capsys, "report", moved / "site.gpkg", "--out", moved / "r.html")[0] == 0
    page = Page(moved / "r.html")
    assert "<b>Müller</b> & Co" in page.text and "Révision 07" in page.text
    logo, first = (picture(link) for link in page.links[1:3])
    assert logo.shape[:2] == (20, 40)
    red, green, blue = first[..., :3].T.astype(int)
    assert ((green > red + 40) & (green > blue + 40)).mean() > 0.05


def picture(link):
    return np.array(Image.open(io.BytesIO(base64.b64decode(link.split(",")[1]))))


def test_a_bad_logo_or_base_map_is_refused_before_the_work(tmp_path):
    def progress(done, step):
        assert "Solving" not in step

    (tmp_path / "logo.svg").write_text("<svg/>")
    asked = {**START, "goal": assets(), "progress": progress}
    with refused("Give a PNG or a JPEG"):
        report(tmp_path, lane(), **asked, logo=tmp_path / "logo.svg")
    with refused("does not overlap the site"):
        report(tmp_path, lane(), **asked, base_map=plan(tmp_path / "plan.tif", X + 5000))


@pytest.mark.slow
def test_the_installer_gets_the_users_columns_and_named_layers(tmp_path):
    own = {"product": ["=1+1", "Dôme"], "price": [450.5, 300], "name": ["C1", "C2"]}
    sensors = layer([(30, -9), (60, 9)], azimuth=[10, 190], fov=[60, 90], radius=[25, 25], **own)
    beam = layer([LineString([(10, -10), (10, 10)])], pd=[0.9], name=["Beam"])
    files = {"installer_schedule": "s.xlsx", "drawing_dxf": "d.dxf", "drawing_kmz": "d.kmz"}
    outputs = mepgeo.Outputs(**{name: tmp_path / file for name, file in files.items()})
    with quietly():
        site = mepgeo.Site(sensors, area=LANE, detectors=beam, model="boolean")
        mepgeo.report(site, **START, goal=assets(), outputs=outputs, executor=1, length_units="ft")
    sheets = pd.read_excel(tmp_path / "s.xlsx", None, engine="calamine")
    cameras = sheets["Sensors"]
    assert cameras[["product", "price", "Name"]].to_numpy().T.tolist() == list(own.values())
    assert cameras[["x", "Aim (°)", "Range (ft)"]].iloc[0].tolist() == [X + 30, 10, 82]
    assert sheets["Detectors"][["Name", "Length (ft)"]].iloc[0].tolist() == ["Beam", 65.6]

    drawn = pyogrio.read_dataframe(tmp_path / "d.dxf")
    names = {"SENSORS", "AIMS", "VIEWS", "DETECTORS", "ASSETS"}
    assert names <= set(drawn["Layer"]) and {"C1", "Tank"} <= set(drawn["Text"])
    east, north = np.diff(drawn[drawn["Layer"] == "AIMS"].geometry.iloc[0].coords, axis=0)[0, :2]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(10, abs=0.01)
    with zipfile.ZipFile(tmp_path / "d.kmz") as archive:
        words = "".join(archive.read(each).decode() for each in archive.namelist())
    assert all(f"<name>{each}</name>" in words for each in (*names, "C2"))
