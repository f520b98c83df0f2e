"""Paths that pyogrio would misread."""

import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from pyogrio.util import vsi_path


@contextmanager
def reachable(path: Path) -> Iterator[Path]:
    """The path, or a link or copy: pyogrio takes ! and ; for parts of an archive's address."""
    path = path.absolute()
    if path.suffix.lower() == ".zip" or vsi_path(str(path)) == str(path):
        yield path
        return
    with TemporaryDirectory(prefix="mepgeo-") as folder:
        links, name = Path(folder), re.sub("[!;]", "_", path.name)
        parts = [part for part in path.parent.iterdir() if part.name.startswith(path.stem)]
        homes = {links / re.sub("[!;]", "_", part.name): part for part in parts}
        if name == path.name and _linked({links / "folder": path.parent}):
            yield links / "folder" / name
            return
        if name != path.name and _linked(homes):
            yield links / name
            return
        for copy, home in homes.items():
            (shutil.copytree if home.is_dir() else shutil.copy2)(home, copy)
        before = {copy: copy.stat().st_mtime_ns for copy in homes}
        yield links / name
        for copy in links.iterdir():
            if copy.is_file() and copy.stat().st_mtime_ns != before.get(copy):
                shutil.copyfile(copy, homes.get(copy, path.with_name(copy.name)))


def _linked(homes: Mapping[Path, Path]) -> bool:
    """Whether the links could be made. On Windows, only an administrator may make them."""
    with suppress(OSError):
        for link, home in homes.items():
            link.symlink_to(home, home.is_dir())
    return all(link.is_symlink() for link in homes)
