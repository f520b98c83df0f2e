"""What a report says, read back from its page and from its PDF."""

import math
import re
import shlex
import shutil

import pytest
from shapely import box
from support.layers import X, Y, command, layer, quietly, refused
from support.reports import Page, report
from support.yards import SETTINGS, yard

import mepgeo

CORNER = 25 - math.hypot(10, 10)
ODD = [
    "<script>alert(1)</script>",
    '<img src="http://example.org/x.png">',
    "{{ 7 * 7 }} #panic() $x^$ *b*",
    "_北门 «Tor» & co",
]


def passage(names=("West", "East"), **options):
    """Two discs, each of which sees 30 m of the weakest route."""
    sensors = layer([(30, 20), (70, 20)], name=list(names))
    area = layer([box(0, 0, 100, 40)])
    return mepgeo.Site(sensors, area=area, model=mepgeo.Boolean(25), **options)


ENDS = {"start": (X, Y), "goal": (X + 100, Y)}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("yard") / "yard.gpkg"
    climber = mepgeo.Target(breach=True, speed=2)
    mepgeo.save_site(path, **yard(), **SETTINGS, target=climber, title="North yard", credit="© Us")
    return path


@pytest.mark.slow
def test_a_watched_site_in_seconds_and_chances(tmp_path):
    detection = mepgeo.Detection(detection_rate=0.05)
    _, page = report(tmp_path, passage(target=mepgeo.Target(speed=2), detection=detection), **ENDS)
    assert "Every route is seen for at least 30.0 s." in page.text
    assert f"The chance of detection is {1 - math.exp(-0.05 * 30):.1%}" in page.text
    assert page.row("West")[3:] == ["50%", "Exposure falls 50%; 15.0 s in view"]
    assert "perimeter" not in page.text and "Watch" not in page.text


@pytest.mark.slow
def test_unnamed_sensors_of_several_layers_are_called_by_number_and_layer(tmp_path):
    files = [tmp_path / "west.gpkg", tmp_path / "east.gpkg"]
    for file, x in zip(files, (30, 70), strict=True):
        layer([(x, 20)]).to_file(file)
    site = mepgeo.Site(files, area=layer([box(0, 0, 100, 40)]), model=mepgeo.Boolean(25))
    page = report(tmp_path, site, **ENDS)[1]
    assert "Sensor 1 (west)" in page.text and "Sensor 1 (east)" in page.text


def test_with_no_rate_the_chance_is_shown_as_an_assumption(tmp_path):
    _, page = report(tmp_path, passage(target=mepgeo.Target(speed=2)), **ENDS)
    assert "no rate of detection was given" in page.text
    assert page.row("Idle") == ["Idle", "60 s", f"{1 - math.exp(-30 / 60):.1%}"]


def test_the_least_time_in_view_need_not_be_that_of_the_weakest_route(tmp_path):
    sensors = layer([(50, 5), (50, 35)], radius=[6, 16], **{"lambda": [10, 1]})
    walls = layer([box(20, 6, 80, 34)])
    area = layer([box(0, 4.99, 100, 35.01)])
    model = mepgeo.Attenuated(mu=0)
    site = mepgeo.Site(sensors, walls, area, model=model, target=mepgeo.Target(speed=1))
    found, page = report(tmp_path, site, start=(X, Y + 20), goal=(X + 100, Y + 20))
    assert found.exposure == pytest.approx(2 * math.sqrt(16**2 - 1), rel=1e-3)
    assert f"seen for at least {2 * math.sqrt(6**2 - 1):.1f} s" in page.text


@pytest.mark.parametrize(("y", "night"), [(-5, False), (5.5, True)])
def test_the_least_time_in_view_counts_no_camera_through_a_wall_or_in_the_dark(tmp_path, y, night):
    cameras = layer(
        [(50, 5), (50, 35), (50, y)],
        radius=[6, 16, 28],
        pixels=[20_000, 200, 200],
        night_radius=[6, 16, None],
    )
    walls = layer([box(20, 6, 80, 34), box(0, 0, 100, 4)])
    area = layer([box(0, 4.99, 100, 35.01)])
    camera, walker = mepgeo.Camera(fov=360), mepgeo.Target(speed=1)
    with quietly():
        site = mepgeo.Site(cameras, walls, area, model=camera, target=walker)
    ends = {"start": (X, Y + 20), "goal": (X + 100, Y + 20)}
    page = report(tmp_path, site, **ends, conditions="night" if night else "day")[1]
    assert f"seen for at least {2 * math.sqrt(6**2 - 1):.1f} s" in page.text


@pytest.mark.slow
def test_an_open_site_is_closed_and_shown_before_beside_after(tmp_path):
    sensors, poles = layer([(50, 0)], name=["South"], height=[3.5]), layer([(50, 40), (10, 40)])
    site_options = {"area": layer([box(0, 0, 100, 40)]), "model": mepgeo.Boolean(25)}
    with quietly():
        site = mepgeo.Site(sensors, **site_options)
    found, page = report(tmp_path, site, **ENDS, add=1, until=1000, candidates=poles)
    assert (found.exposure, found.exposure_after) == (
        0,
        pytest.approx(50 * math.asin(0.6), rel=1e-3),
    )
    assert page.row("P1")[:4:3] == ["P1", "3.5 m"] and f"{X + 50}.0, {Y + 40}.0" in page.row("P1")
    assert page.row("Finding")[1:] == [
        "The goal can be reached unseen.",
        "Every route is seen for at least 21.4 s.",
    ]
    assert "1,000 sensors × m was asked for, and it is not reached." in page.text
    assert page.row("P1 (proposed)")[-1] == "Opens an unseen route"


def test_nothing_is_proposed_for_an_exposure_that_is_reached_already(tmp_path):
    found, page = report(tmp_path, passage(), **ENDS, until=50)
    assert len(found.proposed) == 0 and "was asked for, and it is reached." in page.text


@pytest.mark.slow
def test_a_response_that_comes_too_late_is_the_finding(tmp_path):
    _, page = report(tmp_path, passage(detection=mepgeo.Detection(response_time=70)), **ENDS)
    assert "The goal can be reached without being seen in time to respond." in page.text


@pytest.mark.parametrize("names", [ODD[:2], ODD[2:]])
@pytest.mark.slow
def test_users_text_stays_text_and_the_page_loads_nothing(tmp_path, names):
    captions = mepgeo.Outputs(title=names[0], credit=names[1])
    _, page = report(tmp_path, passage(names), **ENDS, outputs=captions)
    assert all(page.row(name) for name in names) and page.text.startswith(names[0])
    assert not page.tags & {"script", "iframe", "object", "a"}
    assert all(link.startswith("data:") for link in page.links)
    assert not re.search(r"url\(|@import", page.source)


@pytest.mark.slow
def test_the_pdf_has_the_same_words_and_its_pictures(tmp_path):
    captions = mepgeo.Outputs(title=ODD[2])
    _, pdf = report(tmp_path, passage(ODD[1:3]), "report.pdf", **ENDS, outputs=captions)
    text = "".join("".join(page.extract_text().split()) for page in pdf.pages)
    for words in (*ODD[1:3], "Every route is seen for at least 42.9 s.", "Exposure falls 50%"):
        assert "".join(words.split()) in text
    assert pdf.metadata.title == ODD[2] and sum(len(page.images) for page in pdf.pages) == 2


def test_an_alert_comes_before_the_finding(tmp_path):
    with quietly():
        site = mepgeo.Site(layer([(50, 0)], direction=[0]), model=mepgeo.Boolean(9))
    _, page = report(tmp_path, site, **ENDS)
    assert page.text.index("'direction'") < page.text.index("The goal can be reached unseen")


@pytest.mark.slow
def test_the_command_that_it_prints_repeats_it_elsewhere(saved, tmp_path, capsys, monkeypatch):
    flags = ["--out", tmp_path / "first.html", "--clearance", 0.5, "--stretch-length", 60]
    status, first = command(capsys, "report", saved, *flags, "--workers", 1)
    page = Page(tmp_path / "first.html")
    assert status == 0 and first["exposure"] == pytest.approx(CORNER, rel=1e-3)
    assert page.text.startswith("North yard") and "Data: © Us" in page.text
    assert str(saved.parent) not in page.source
    assert "crosses “Fence” in 10.0 s. It ends at the wall of “Store”" in page.text

    shutil.copy(saved, tmp_path)
    monkeypatch.chdir(tmp_path)
    [printed] = [words for words in page.words if words.startswith("mepgeo report")]
    status, again = command(capsys, *shlex.split(printed.replace("\\\n", ""))[1:], "--workers", 1)
    assert (status, again["stretches"]) == (0, first["stretches"])
    repeated = Page(tmp_path / "report.html")
    assert repeated.row("--sensors") == page.row("--sensors")
    assert repeated.text.startswith("North yard") and "Data: © Us" in repeated.text


def test_bad_requests_fail_before_the_work(saved, tmp_path, capsys):
    assert "needs a file" in command(capsys, "report", saved)[1]["error"]
    with refused(r"End its name in .html, .htm or .pdf"):
        mepgeo.report(saved, tmp_path / "report.docx")
    (tmp_path / "report.html").write_text("signed")
    with refused("already exists"):
        mepgeo.report(saved, tmp_path / "report.html")
    with refused("There is no goal"):
        mepgeo.report(passage(), tmp_path / "other.html")
    words = [
        "report",
        saved,
        "--out",
        tmp_path / "r.pdf",
        "--add",
        1,
        "--new-param",
        "model=camera",
    ]
    assert "Give --new-param pixels=COUNT" in command(capsys, *words)[1]["error"]
    assert [file.read_text() for file in tmp_path.iterdir()] == ["signed"]


def fading(alpha):
    """A sensor with no range, which is 40 m from the far side of a fenced passage."""
    fence = layer([box(80, -20, 120, 60).boundary], delay=[1.0])
    model, climber = mepgeo.Exponential(alpha=alpha, beta=1), mepgeo.Target(breach=True)
    area = layer([box(0, 0, 100, 40)])
    return mepgeo.Site(layer([(50, 40)]), fence, area, model=model, target=climber)


@pytest.mark.slow
def test_a_negligible_exposure_is_reported_as_an_open_site(tmp_path):
    _, page = report(tmp_path, fading(2.0), **ENDS)
    assert "The goal can be reached as good as unseen." in page.text
    assert "That way is not seen, or not in time, for stretches" in page.text
    assert not re.search(r"\d s in view|is in view for|Every (route|one)", page.text)


@pytest.mark.slow
def test_no_time_in_view_is_given_for_a_sensor_with_no_range(tmp_path):
    _, page = report(tmp_path, fading(0.1), **ENDS)
    assert "Every route has an exposure of at least" in page.text
    assert "Time in view" not in page.text
    assert not re.search(r"\d s in view|is in view for|those is seen", page.text)


@pytest.mark.slow
def test_a_loss_that_leaves_a_late_detection_is_told_from_one_that_leaves_none(tmp_path):
    _, page = report(tmp_path, passage(detection=mepgeo.Detection(response_time=35)), **ENDS)
    assert "Opens a route that is seen too late" in page.row("West")
    assert "Opens an unseen route" not in page.text
    assert "Time in view 42.9 s of 71.4 s on the way; 21.4 s in time" in page.text


@pytest.mark.parametrize("is_absolute", [False, True])
@pytest.mark.slow
def test_the_command_repeats_it_with_inputs_in_subfolders(
    tmp_path, capsys, monkeypatch, is_absolute
):
    monkeypatch.chdir(tmp_path)
    words = ["--model", "boolean", "--param", "radius=9", "--start", f"{X},{Y + 5}", "--workers", 1]
    shapes = {"sensors": (20, 5), "area": box(0, 0, 40, 10), "goal": (40, 5)}
    for role, shape in shapes.items():
        (file := tmp_path / f"the {role}" / "layer.gpkg").parent.mkdir()
        layer([shape]).to_file(file)
        words += [f"--{role}", file if is_absolute else file.relative_to(tmp_path)]
    first = command(capsys, "report", "--out", "first.html", *words)[1]
    page = Page(tmp_path / "first.html")
    assert str(tmp_path) not in page.source and f"in the folder “{tmp_path.name}”" in page.text
    [printed] = [each for each in page.words if each.startswith("mepgeo report")]
    status, again = command(capsys, *shlex.split(printed.replace("\\\n", ""))[1:], "--workers", 1)
    assert (status, again["exposure"]) == (0, first["exposure"])
