"""Seeded random edits of valid inputs. Each gives a result or an InputError, and nothing else."""

import contextlib
import random

import pandas as pd
import pytest
from support.layers import clean

import mepgeo
from mepgeo.batch.table import read_table
from mepgeo.gis.sources import read
from mepgeo.inputs.sensors.filters import filtered

pytestmark = pytest.mark.filterwarnings("ignore::mepgeo.errors.MepgeoWarning")

PIECES = [
    *"()[]{}<>'\",;|%_-+.=#\\/ \t\n\r\0é°²٣−\ud7ff\ufeff",
    *["1e999", "nan", "inf", "NULL", " AND ", " NOT ", " IN ", " ft"],
    *["9" * 400, "(" * 3000, "%" * 300, " " * 3000, "1," * 500, "north-" * 200],
]


def edits(texts, count):
    rng = random.Random(count)
    for _ in range(count):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 4)):
            first = rng.randrange(len(text) + 1)
            last, other = first + rng.choice([0, 0, 1, 1, 3, 12]), rng.randrange(len(text) + 1)
            text = (
                text[:first]
                + rng.choice(["", rng.choice(PIECES), text[other : other + 9]])
                + text[last:]
            )
        yield text


def survivors(attempt, texts, count):
    """The share of edits that still give a result."""
    accepted = 0
    for text in edits(texts, count):
        with contextlib.suppress(mepgeo.InputError):
            try:
                attempt(text)
            except mepgeo.InputError:
                raise
            except Exception as fault:
                raise AssertionError(f"{text[:500]!r} gave {fault!r}") from fault
            accepted += 1
    return accepted / count


def test_filters(scale=1):
    layer = read(clean()["sensors"].assign(name=["a b" * 30, "mast", None], live=True), "sensors")
    texts = [
        "NOT (mu = 2 OR name = 'mast') OR \"lambda\" BETWEEN 1 AND 9",
        "name ILIKE '%a_%b' AND fid NOT IN (3, 7) OR name IS NULL AND live = true",
    ]
    assert 0.02 < survivors(lambda text: filtered(layer, text), texts, 1000 * scale) < 0.9


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("azimuth", ["N;100-160", "[90, 270]", "south-east", "-22,5°", "(2:90,270)"]),
        ("radius", ["1 234,5 m", "50 ft", "1,234.5", "1.5e2", "12'"]),
    ],
)
@pytest.mark.slow
def test_numbers_and_directions(name, texts, scale=1):
    def attempt(text):
        table = pd.DataFrame({"x": [0], "y": [0], "azimuth": ["N"], "radius": ["5"], name: [text]})
        mepgeo.Site(table, crs="local", model=mepgeo.Boolean(5, fov=90))
        mepgeo.Site(
            [(0, 0)], model={"model": "boolean", "radius": 5, "fov": 90, "azimuth": 0, name: text}
        )

    assert 0.05 < survivors(attempt, texts, 250 * scale) < 0.9


PLAN = """
    0 SECTION 2 HEADER 9 $INSUNITS 70 4 0 ENDSEC
    0 SECTION 2 BLOCKS 0 BLOCK 8 0 2 B 70 0 10 0 20 0 0 CIRCLE 8 0 10 0 20 0 40 3 0 ENDBLK 0 ENDSEC
    0 SECTION 2 ENTITIES 0 INSERT 8 C 2 B 10 2 20 1
    0 LWPOLYLINE 8 S 90 2 70 1 10 0 20 0 42 1 10 40 20 0 0 ENDSEC 0 EOF
"""
FILES = {
    "s.csv": [
        "Cameras\nname;X (m);y;Radius (ft);azimuth;fov\n;m;m;ft;deg;deg\n"
        '#1;1,5;2;30;N;90\n"b;c";3;4;;10-50;\nTotal;;;30;;\n',
        'the_geom,model,radius\n"SRID=32633;POINT (500000 5000000)",boolean,5\n',
    ],
    "s.kml": [
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>A</name>'
        + 2 * "<Placemark><Point><coordinates>10,50</coordinates></Point></Placemark><Folder>"
        + "</Folder></Folder></Folder></Document></kml>"
    ],
    "s.osm": [
        '<osm version="0.6"><way id="3"><nd ref="1"/></way><node id="1" lat="50" lon="10">'
        '<tag k="man_made" v="surveillance"/><tag k="radius" v="5"/></node></osm>'
    ],
    "s.dxf": ["\n".join(PLAN.split()) + "\n"],
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_files(name, tmp_path, scale=1):
    def attempt(text):
        (file := tmp_path / name).write_text(text, "utf-8")
        obstacles = file if name in ("s.dxf", "s.osm") else None
        mepgeo.Site(file, obstacles, crs="local", model=mepgeo.Boolean(5))

    assert 0 < survivors(attempt, FILES[name], 200 * scale) < 0.95


@pytest.mark.slow
def test_tables_of_scenarios(tmp_path, scale=1):
    def attempt(text):
        (tmp_path / "s.csv").write_text(text, "utf-8")
        read_table(tmp_path / "s.csv", {})

    table = (
        "name,site,clearance (ft),start,param,occlusion,directions\n,,ft,,,,\n"
        'a,s.gpkg|layername=x,1.5,"3,4;5,6",mu=2; lambda=4,yes,36\nb,~/t,2,,,,\n,,3.5,,,,\n'
    )
    assert 0.2 < survivors(attempt, [table], 400 * scale) < 1
