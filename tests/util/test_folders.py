import os
import stat
from pathlib import Path

import pytest

from mepgeo.util import folders


def shapefile(folder, text, endings=(".dbf", ".shx", ".shp")):
    for ending in endings:
        (folder / f"p{ending}").write_text(text)
    return [folder / f"p{ending}" for ending in endings]


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.is_file()}


@pytest.mark.parametrize("failing", range(8))
def test_a_set_of_files_is_replaced_whole_or_not_at_all(failing, tmp_path, monkeypatch):
    places, stale = shapefile(tmp_path, "old"), shapefile(tmp_path, "old", [".prj"])
    spare, before = folders.staging_folder(tmp_path), contents(tmp_path)
    moves, calls, replace = (
        list(zip(shapefile(spare, "new"), places, strict=True)),
        [],
        Path.replace,
    )

    def refuse_one(source, target):
        calls.append(source)
        if len(calls) == failing + 1:
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    if failing == 7:  # there are only seven steps
        folders.replace_all(moves, stale, spare)
        assert contents(tmp_path) == dict.fromkeys(("p.dbf", "p.shx", "p.shp"), "new")
    else:
        with pytest.raises(PermissionError):
            folders.replace_all(moves, stale, spare)
        assert contents(tmp_path) == before


def test_a_staging_folder_is_as_open_as_any_other(tmp_path):
    (tmp_path / "plain").mkdir()
    modes = [
        os.stat(each).st_mode for each in (tmp_path / "plain", folders.staging_folder(tmp_path))
    ]
    assert stat.S_IMODE(modes[0]) == stat.S_IMODE(modes[1])


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    asked = []

    def refuse(file, mode):
        asked.append(file)
        raise PermissionError

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(PermissionError):
        folders.probe(tmp_path)
    assert len(asked) == 1
