import pandas as pd
import pytest
from support.layers import refused, strict, warns

from mepgeo.batch.table import read_table

PLAIN = 'name,site,clearance,occlusion,start\n007,a.gpkg,1.25,yes,"3.5,4"\nTyö,a.gpkg,,,\n'


def read(folder, text, encoding="utf-8", **defaults):
    (folder / "s.csv").write_bytes(text.encode(encoding))
    return read_table(folder / "s.csv", defaults).scenarios


@strict
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace("\n", "\r\n"), "utf-16"),
        ("Site survey, 2026\n\n" + PLAIN + ",,,,\n# Työ 2,a.gpkg\n", "utf-8"),
        (
            " Name ;SITE;Clearance (m);--occlusion;start\n007;a.gpkg;1,25;TRUE;3.5,4\nTyö;a.gpkg",
            "utf-8",
        ),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(tmp_path, text, encoding):
    first, second = read(tmp_path, text, encoding)
    site = {"site": str(tmp_path / "a.gpkg")}
    assert (first.name, second.name, second.given) == ("007", "Työ", site)
    assert first.given == site | {"clearance": 1.25, "occlusion": True, "start": ["3.5,4"]}


def test_a_cell_may_hold_several_values(tmp_path):
    cells = 'a,"lambda = 4, mu=2,5; azimuth=90;270",a.shp; b.gpkg|layername=c,"1,2; 3,4"'
    (scenario,) = read(tmp_path, f"name,param,obstacles,goal\n{cells}")
    assert scenario.given == {
        "param": ["lambda=4", "mu=2,5", "azimuth=90;270"],
        "obstacles": [str(tmp_path / "a.shp"), f"{tmp_path / 'b.gpkg'}|layername=c"],
        "goal": ["1,2", "3,4"],
    }


def test_defaults_fill_only_what_a_row_leaves_empty(tmp_path):
    defaults = {"occlusion": True, "accuracy": "draft", "param": ["lambda=4", "mu=2"]}
    own, bare = read(tmp_path, "name,occlusion,param\na,no,mu=3\nb,,", **defaults)
    assert own.given == {"occlusion": False, "accuracy": "draft", "param": ["lambda=4", "mu=3"]}
    assert bare.given == defaults


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,far,,", "clearance 'far' is not a number of metres"),
        ('b,"1,250",,', "decimal or thousands"),
        ("b,,drafty,", "Did you mean 'draft'"),
        ("b,,,3,4", "5 cells under 4 headings"),
        ("b,,,3", "takes a file or X,Y"),
        ("b,,,a.gpkg|subset=1", "only |layername"),
        ("a,,,", "Row 2 has this name too"),
    ],
)
def test_a_bad_row_spoils_only_itself(tmp_path, row, words):
    before, bad, after = read(tmp_path, f"name,clearance,accuracy,start\na\n{row}\n,,fine")
    assert bad.fault.startswith("Row 3: ") and words in bad.fault
    assert (before.fault, after.fault, after.name) == (None, None, "row 4")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no row holds the headings"),
        ("name,site\n", "there are none"),
        ("name,site,clearence\na,b,1", "Did you mean 'clearance'"),
        ("name,site,Site\na,b,c", "several columns are named 'site'"),
        ("name,site,plot\na,b,c.png", "remove the column 'plot'"),
        ('name,site\n"a,b\nc,d\n', "row 2: a quote is left open"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, words):
    with refused(words):
        read(tmp_path, text)


def test_only_the_word_none_does_without_the_obstacles():
    rows = [{"obstacles": cell} for cell in ("none", None, float("nan"), "None")]
    *clear, doubtful = read_table(rows, {}).scenarios
    assert [scenario.given for scenario in clear] == [{"obstacles": ["none"]}, {}, {}]
    assert "could mean the site's own" in doubtful.fault


def test_other_columns_are_kept_as_notes():
    frame = pd.DataFrame({"name": [1, 2], "crs": [3067, None], "budget": [5, 6], "note": "x"})
    with warns("'budget' changed nothing"):
        table = read_table(frame, {})
    assert [(s.name, s.given) for s in table.scenarios] == [("1", {"crs": "3067"}), ("2", {})]
    assert table.notes.to_dict("list") == {"budget": [5, 6], "note": ["x", "x"]}
