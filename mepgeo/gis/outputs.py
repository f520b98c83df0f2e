"""Outputs that are checked before the work, and appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import pyogrio

from ..errors import InputError
from ..options.kinds import DOCUMENT, PICTURE, RASTER
from ..options.outputs import OVERWRITE
from ..options.wording import Caller, wording
from ..util.folders import check_replaceable, probe, replace_all, staging_folder
from ..util.messages import listing
from .file_names import reachable
from .files import GDAL_ERRORS
from .layer import Address

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")
_scratch: set[Path] = set()  # the folders of every unfinished output


def check(
    outputs: Mapping[str, tuple[Any, tuple[str, ...]]],
    inputs: Iterable[Address] = (),
    overwrite: bool = False,
) -> dict[str, Address]:
    """Check each output that is wanted, given by name as (destination or None, its suffixes)."""
    targets: dict[str, Address] = {}
    sources = list(inputs)
    for name, (destination, suffixes) in outputs.items():
        if destination is None:
            continue
        target = _address(destination, suffixes)
        opening = f"Cannot write {name} to {destination}"
        other_layer = f', or name a layer: "{target.path.name}|layername=NAME"' * bool(target.layer)
        if any(_same(target, source) for source in sources):
            raise InputError(f"{opening}: that is an input. Choose another file{other_layer}.")
        if any(_same(target, other) for other in targets.values()):
            raise InputError(f"{opening}: another output goes there. Choose a file{other_layer}.")
        try:
            _check_place(target.path)
            taken = _taken(target)
        except OSError as reason:
            raise InputError(f"{opening}: {reason.strerror or reason}. Choose another.") from None
        if taken and not overwrite:
            raise InputError(
                f"{opening}: {taken} already exists. Give {OVERWRITE.set_to(True)} to replace "
                "it, or choose another name."
            )
        try:
            # A GeoPackage that a program holds can still be changed in place.
            check_replaceable(
                [] if target.layer and is_geopackage(target.path) else _family(target.path)
            )
        except OSError as reason:
            raise InputError(f"{opening}: {reason}. Close it there, or choose another.") from None
        _check_packages(opening, suffixes, target.path)
        targets[name] = target
    return targets


def _check_packages(opening: str, suffixes: tuple[str, ...], path: Path) -> None:
    needed = ["matplotlib"] if suffixes in (PICTURE, DOCUMENT) else []
    if suffixes == DOCUMENT:
        needed.append("typst" if path.suffix.lower() == ".pdf" else "jinja2")
    if missing := [package for package in needed if find_spec(package) is None]:
        in_qgis = wording().caller is Caller.QGIS
        remedy = "Run “Set up” (mep:setup) again" if in_qgis else 'Install "mepgeo[plot]"'
        raise InputError(f"{opening}: drawing needs {listing(missing)}. {remedy}.")


def _address(destination: Any, suffixes: tuple[str, ...]) -> Address:
    path, layer = Address.parse(destination)
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        endings = listing(suffixes, last="or")
        raise InputError(f"Cannot tell what to write to {destination}. End its name in {endings}.")
    if suffix != ".gpkg" and layer is not None:
        raise InputError(f"Cannot write {destination}: only a GeoPackage has named layers.")
    if suffix == ".gpkg":
        layer = layer or path.stem
        if layer.lower().startswith(("gpkg", "sqlite_", "rtree_")):
            raise InputError(f'A layer cannot be named {layer!r}. Write "{path}|layername=NAME".')
    # Writing goes through a link, to the file that it stands for.
    return Address(Path(os.path.realpath(path)), layer)


def _same(target: Address, other: Address) -> bool:
    path = other.path
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        path = path.with_suffix(".shp")
    elif path.is_dir():
        path = path / f"{other.layer}.shp"
    if not any(
        one == two or (one.exists() and two.exists() and one.samefile(two))
        for one, two in product(_family(target.path), _family(path))
    ):
        return False
    return not (target.layer and other.layer) or target.layer.lower() == other.layer.lower()


def _check_place(path: Path) -> None:
    if not path.parent.is_dir():
        raise OSError(f"there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise OSError("that is not an ordinary file")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError("the file is read-only")
    probe(path.parent)


def _taken(target: Address) -> str | None:
    """What writing here would destroy."""
    path, layer = target
    if layer is not None and is_geopackage(path):
        try:
            with closing(sqlite3.connect(path)) as database:
                tables = database.execute("SELECT lower(name) FROM sqlite_master").fetchall()
            if (layer.lower(),) not in tables:
                return None
            with reachable(path) as link:
                vectors = pyogrio.list_layers(link)[:, 0]
            if layer.lower() not in map(str.lower, vectors):
                raise OSError(f"its {layer!r} is not a vector layer")
        except (sqlite3.Error, *GDAL_ERRORS) as reason:
            raise OSError(f"it is damaged or locked ({reason})") from None
        return f"its layer {layer!r}"
    return next((file.name for file in _family(path) if file.exists()), None)


def is_geopackage(path: Path) -> bool:
    """Asked of SQLite: closing the file ourselves would drop this process's locks on it."""
    if not path.is_file() or not path.stat().st_size:
        return False
    try:
        with closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as reason:
        return "not a database" not in str(reason)
    return True


def _family(path: Path) -> list[Path]:
    """A file, and for a shapefile the others that make it up, which GDAL finds in either case."""
    if path.suffix.lower() != ".shp":
        return [path]
    parts = (*map(str.upper, _SHAPEFILE_PARTS), *_SHAPEFILE_PARTS)
    return list({str(file): file for file in (path, *map(path.with_suffix, parts))}.values())


class Staging:
    """Files are written beside their destinations, and all move into place at the end.

    with Staging() as staging:
        with staging.file(target) as draft:
            draft.write_text(...)
    """

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._finish()
        finally:
            for draft in self._drafts.values():
                shutil.rmtree(draft.parent, ignore_errors=True)
                _scratch.discard(draft.parent)

    @contextmanager
    def file(self, target: Address) -> Iterator[Path]:
        """Where to write for this target. A GeoPackage there holds the layers that it had."""
        path = target.path
        with _writing(path):
            if path not in self._drafts:
                folder = staging_folder(path.parent)
                _scratch.add(folder)
                self._drafts[path] = folder / f"draft{path.suffix.lower()}"
                if target.layer is not None and is_geopackage(path):
                    _copy_database(path, self._drafts[path])
            with reachable(self._drafts[path]) as draft:
                yield draft

    def _finish(self) -> None:
        for path, draft in self._drafts.items():
            with _writing(path):
                for part in draft.parent.iterdir():
                    with part.open("rb+") as file:
                        os.fsync(file.fileno())
        for path, draft in self._drafts.items():
            with _writing(path):
                _move(draft, path)


def discard_unfinished() -> None:
    """Remove every draft, for a process that is about to end without unwinding."""
    for folder in list(_scratch):
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, *GDAL_ERRORS) as reason:
        cause = str(getattr(reason, "strerror", None) or reason).rstrip(".")
        raise InputError(
            f"Could not write {path}: {cause}. It is left as it was. Check that the disk has "
            "room and that no other program holds the file."
        ) from None


def _move(draft: Path, path: Path) -> None:
    if not draft.exists():
        return
    in_use = any(Path(f"{path}-{log}").exists() for log in ("wal", "journal"))
    if in_use and is_geopackage(path):
        # A program such as QGIS has it open, and its log would not match a file put in its place.
        _copy_database(draft, path)
        return
    if path.exists():
        shutil.copymode(path, draft)
    # Beside a draft lie a shapefile's other parts, or a CRS that GeoTIFF has no keys for.
    parts = sorted(draft.parent.iterdir(), key=lambda part: part == draft)
    places = [path.with_name(part.name.replace("draft", path.stem, 1)) for part in parts[:-1]]
    stale = _family(path)
    if path.suffix.lower() in RASTER:  # statistics and overviews of the raster that was here
        places = [Path(f"{path}.aux.xml") for _ in places]
        stale += [Path(f"{path}{ending}") for ending in (".aux.xml", ".ovr")]
    try:
        replace_all(list(zip(parts, [*places, path], strict=True)), stale, draft.parent)
    except PermissionError:
        if path.suffix.lower() != ".gpkg" or not is_geopackage(path):
            raise
        _copy_database(draft, path)  # Windows will not replace a file that is open


def _copy_database(source: Path, destination: Path) -> None:
    """Copy in one transaction, with the changes that are still in the source's log."""

    def give_up_if_locked(status: int, *_: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, after the connection's own wait
            raise OSError("it is locked by another program")

    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(destination)) as new:
        old.backup(new, progress=give_up_if_locked)


def write_figure(staging: Staging, target: Address, figure: Any) -> None:
    """Write a matplotlib figure."""
    with staging.file(target) as draft:
        figure.savefig(draft, dpi=160, bbox_inches="tight", pad_inches=0.15)
