import random
import sqlite3
from contextlib import closing

import pytest
from support.layers import layer, quietly, refused, strict, warns

from mepgeo.gis.sources import read
from mepgeo.inputs.sensors.filters import filtered

COLUMNS = {
    "kind": ["dome", "fixed", "dome", "owner's", "Dome"],
    "Year Built": [2010, 2015, 2020, 2020, 2024],
    "height": ["2,5", "3", "10", "4", "6"],
    "live": [True, False, True, True, False],
    "camera:mount": ["wall", None, "pole", "", "wall"],
}
SENSORS = read(layer([(n, 0) for n in range(5)], **COLUMNS), "sensors")


def kept(text, sensors=SENSORS):
    return filtered(sensors, text).table.index.tolist()


@strict
@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("kind = 'dome'", [0, 2]),
        ('KIND == "dome"', [0, 2]),
        ("kind = ‘dome’", [0, 2]),
        ("kind <> 'owner''s' and fid != 0", [1, 2, 4]),
        ('"year built" >= 2020', [2, 3, 4]),
        ("year_built = '2015'", [1]),
        ("height < 3.5", [0, 1]),
        ("height between 3 and 6 AND live = true", [3]),
        ("$id NOT IN (1, 3)", [0, 2, 4]),
        ("fid in [4]", [4]),
        ("fid = 0 OR fid = 1 AND live = false", [0, 1]),
        ("NOT (fid = 0 OR fid > 2)", [1, 2]),
        ("kind LIKE '_ome'", [0, 2, 4]),
        ("kind NOT ILIKE 'd%'", [1, 3]),
        ("camera:mount IS NULL", [1, 3]),
        ("camera:mount != 'wall' OR camera:mount IS NULL", [1, 2, 3]),
    ],
)
def test_a_filter_keeps(text, rows):
    assert kept(text) == rows


def test_random_filters_agree_with_sqlite():
    chance = random.Random(1)
    rows = [[chance.choice([1, 2, 3, None]) for _ in "ab"] for _ in range(40)]
    a, b = zip(*rows, strict=True)
    sensors = read(layer([(0, 0)] * len(rows), a=list(a), b=list(b)), "sensors")
    tests = ["= 2", "!= 1", "<= 2", "IS NULL", "IS NOT NULL", "NOT IN (1, 3)", "BETWEEN 2 AND 3"]

    def clause(depth):
        if not depth:
            return f"{chance.choice('ab')} {chance.choice(tests)}"
        form = chance.choice(["{} AND {}", "{} OR {}", "NOT {} OR {}", "NOT ({} AND {})"])
        return form.format(clause(depth - 1), clause(depth - 1))

    with closing(sqlite3.connect(":memory:")) as database, quietly():
        database.execute("CREATE TABLE t (a, b)")
        database.executemany("INSERT INTO t VALUES (?, ?)", rows)
        for text in (f"{clause(2)} OR fid = 0" for _ in range(60)):
            query = f"SELECT fid FROM (SELECT rowid - 1 AS fid, * FROM t) WHERE {text}"
            assert kept(text, sensors) == [fid for (fid,) in database.execute(query)], text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kind != 'doem'", "no sensor has the filter's kind 'doem'"),
        ("fid NOT IN (1, 99)", "no sensor has the filter's fid 99"),
        ("kind NOT LIKE 'x%'", "fits the filter's pattern"),
        ("camera:mount != 'wall'", "rows 1 and 3: left out by the filter"),
    ],
)
def test_a_likely_slip_is_warned_of(text, words):
    with warns(words):
        kept(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("colour = 'red'", "no attribute 'colour'.*'fid', 'kind'"),
        ("kind = dome", "text in single quotes, where it has dome"),
        ("kind = 'dome", "where it has '"),
        ('kind = "height"', "not a second attribute"),
        ("(fid = 1", r"needs \) at its end"),
        ("fid = 1; fid = 2", "needs AND or OR"),
        ("height > 2,5", "needs AND or OR"),
        ("kind > 3", "is not a number"),
        ("year_built = 'new'", "holds numbers"),
        ("height > 99", "no sensor passes"),
        ("__import__('os').getcwd()", "no attribute '__import__'"),
        ("kind.upper() == 'DOME'", "needs a test"),
        pytest.param("(" * 5000, "fewer brackets", id="deep"),
    ],
)
def test_a_bad_filter_is_refused(text, words):
    with refused(words):
        kept(text)
