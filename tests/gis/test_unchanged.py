"""What a lasting process keeps of a file, and what makes it read that again."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.layers import layer

from mepgeo.errors import MepgeoWarning
from mepgeo.gis import unchanged
from mepgeo.gis.files import read_file
from mepgeo.gis.layer import Reading
from mepgeo.util.reuse import Memo

# Another process, as QGIS is. SQLite's locks do not hold between two copies of it in one.
EDITOR = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for line in sys.stdin:
    print(database.execute(line).fetchall(), flush=True)
"""


@pytest.fixture(autouse=True)
def keeping():
    with unchanged.keeping_reads(Memo(most=2)):
        yield


def read(source):
    return read_file(source, "sensors", Reading())


def test_a_layer_is_read_again_only_when_it_changes_even_if_that_is_still_in_the_log(tmp_path):
    file = tmp_path / "site.gpkg"
    for name in "abc":
        layer([(0, 0)], radius=[5.0]).to_file(file, layer=name, SPATIAL_INDEX="NO")
    a, b, c = (f"{file}|layername={name}" for name in "abc")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", EDITOR, file], **pipes) as editor:

        def execute(statement):
            print(statement, file=editor.stdin, flush=True)
            assert editor.stdout.readline()

        execute("PRAGMA journal_mode = WAL")
        execute("UPDATE a SET radius = 6")
        before, stored = [read(a), read(b)], file.stat()
        execute("UPDATE a SET radius = 7")
        assert file.stat().st_mtime_ns == stored.st_mtime_ns
        assert read(a).table["radius"].tolist() == [7] and read(b) is before[1]
        for register in ("gpkg_contents", "gpkg_geometry_columns"):
            execute(f"UPDATE {register} SET srs_id = 4326")
        assert (moved := read(b)).crs.to_epsg() == 4326
        read(a), read(c)
        assert read(b) is not moved  # only two are kept


def test_another_file_is_kept_once_it_has_settled_and_keeps_its_warnings(tmp_path, monkeypatch):
    layer([(0, 0)], radius=[5.0]).to_file(file := tmp_path / "masts.shp")
    assert read(file) is not read(file)
    monkeypatch.setattr(unchanged, "_SETTLED", -np.inf)
    assert read(file) is read(file)

    table = file.with_suffix(".dbf")
    stored = table.stat()
    table.write_bytes(table.read_bytes().replace(b"5.0", b"9.0"))
    os.utime(table, ns=(stored.st_atime_ns, stored.st_mtime_ns + 1000))
    assert read(file).table["radius"].tolist() == [9]

    table.unlink()
    for _ in range(2):
        with pytest.warns(MepgeoWarning, match="has no .dbf file"):
            read(file)
