"""Making files and folders in ways that also work on Windows.

The QGIS plugin imports this, so it keeps to the standard library of Python 3.9.
"""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path


def probe(folder: Path, size: int = 0) -> None:
    """Raise OSError unless a file of this size can be made. On Windows `tempfile` would retry."""
    file = folder / f".mepgeo-{uuid.uuid4().hex[:12]}"
    stream = file.open("xb")
    try:
        with stream:
            stream.write(bytes(size))
    finally:
        file.unlink()


def staging_folder(parent: Path) -> Path:
    """A new hidden folder. Files from `mkdtemp` would stay private to their author on Windows."""
    folder = parent / f".mepgeo-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    return folder


def check_replaceable(files: Iterable[Path]) -> None:
    """Raise OSError if any cannot be replaced, as on Windows while a program has it open."""
    for file in files:
        if file.is_file():
            try:
                file.open("r+b").close()
                file.rename(file)  # does nothing, but Windows refuses it for an open file
            except PermissionError:
                raise OSError(f"{file.name} is read-only, or open in a program") from None


def replace_all(moves: Sequence[tuple[Path, Path]], stale: Iterable[Path], spare: Path) -> None:
    """Move each new file to its place and the `stale` ones away: all of them, or none.

    The old files go into the folder `spare`. The last move is that of the main file, which is the
    first to go and the last to come, so that a set of files is never seen half replaced.
    """
    old = dict.fromkeys([*(place for _, place in reversed(moves)), *stale])
    # A lone file is replaced in one step, so that not even a kill can leave its place empty.
    aside = [file for file in old if len(moves) > 1 or file != moves[0][1]]
    steps = [(file, spare / f"old-{at}") for at, file in enumerate(aside)] + list(moves)
    begun = []
    try:
        for source, destination in steps:
            if source.exists():
                begun.append((source, destination))
                source.replace(destination)
    except BaseException:
        if moves[-1][0].exists():  # else the last step was done, and all is in place
            for source, destination in reversed(begun):
                if not source.exists():
                    with suppress(OSError):
                        destination.replace(source)
        raise


def checksum(file: Path) -> str:
    """The SHA-256 of its bytes."""
    total = hashlib.sha256()
    with file.open("rb") as stream:
        while block := stream.read(2**20):
            total.update(block)
    return total.hexdigest()
