"""Paths that pyogrio would misread."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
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
        try:
            for link, home in (
                {links / "folder": path.parent} if name == path.name else homes
            ).items():
                link.symlink_to(home, home.is_dir())
            linked = links / "folder" / name if name == path.name else links / name
        except OSError:  # on Windows, only an administrator may make links
            linked = None
        if linked is not None and linked.parent.exists():
            yield linked
            return
        for copy, home in homes.items():
            (shutil.copytree if home.is_dir() else shutil.copy2)(home, copy)
        before = {copy: copy.stat().st_mtime_ns for copy in homes}
        yield links / name
        for copy in links.iterdir():
            if copy.is_file() and copy.stat().st_mtime_ns != before.get(copy):
                shutil.copyfile(copy, homes.get(copy, path.with_name(copy.name)))
