"""Paths that pyogrio would misread."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pyogrio.util import vsi_path


@contextmanager
def reachable(path: Path) -> Iterator[Path]:
    """The path, or a link to it: pyogrio takes ! and ; for parts of an archive's address."""
    path = path.absolute()
    if path.suffix.lower() == ".zip" or vsi_path(str(path)) == str(path):
        yield path
        return
    with TemporaryDirectory(prefix="mepgeo-") as folder:
        links, name = Path(folder), re.sub("[!;]", "_", path.name)
        if name == path.name:
            (links / "folder").symlink_to(path.parent)
            yield links / "folder" / name
            return
        for part in path.parent.iterdir():
            if part.name.startswith(path.stem):
                (links / re.sub("[!;]", "_", part.name)).symlink_to(part)
        yield links / name
