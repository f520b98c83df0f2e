"""Outputs that are checked before the work, and appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import pyogrio

from ...errors import InputError
from ...options.kinds import DOCUMENT, PARQUET, PICTURE, RASTER
from ...options.outputs import OVERWRITE
from ...options.wording import Caller, wording
from ...util.folders import check_replaceable, probe, replace_all, staging_folder
from ...util.messages import listing
from .. import geopackage
from ..file_names import reachable
from ..files import GDAL_ERRORS
from ..geopackage import ChangedMeanwhile, is_geopackage
from ..layer import Address

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")
_scratch: set[Path] = set()  # the folders of every unfinished output


class Destination(Address):
    """Where an output goes. It replaces only what was there when it was checked."""

    stamp: str  # of that; empty if it was nothing


def check(
    outputs: Mapping[str, tuple[Any, tuple[str, ...]]],
    inputs: Iterable[Address] = (),
    overwrite: bool = False,
    whole: Container[str] = (),
) -> dict[str, Destination]:
    """Check each output that is wanted, given by name as (destination or None, its suffixes).

    A GeoPackage gains a layer, unless it is among those that are written `whole`.
    """
    targets: dict[str, Destination] = {}
    sources = list(inputs)
    for name, (destination, suffixes) in outputs.items():
        if destination is None:
            continue
        target = _address(destination, suffixes, name in whole)
        opening = f"Cannot write {name} to {destination}"
        other_layer = f', or name a layer: "{target.path.name}|layername=NAME"' * bool(target.layer)
        if any(_same(target, source) for source in sources):
            raise InputError(f"{opening}: that is an input. Choose another file{other_layer}.")
        if any(_same(target, other) for other in targets.values()):
            raise InputError(f"{opening}: another output goes there. Choose a file{other_layer}.")
        try:
            _check_place(target.path)
            target.stamp = stamp_of(target)
            taken = target.stamp and _occupant(target)
        except (sqlite3.Error, *GDAL_ERRORS) as reason:
            raise InputError(
                f"{opening}: it is damaged or locked ({reason}). Choose another."
            ) from None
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
    if path.suffix.lower() in PARQUET and find_spec("pyarrow") is None:
        raise InputError(f'{opening}: GeoParquet needs pyarrow. Install "mepgeo[parquet]".')
    needed = ["matplotlib"] if path.suffix.lower() in (*PICTURE, *DOCUMENT) else []
    if suffixes == DOCUMENT:
        needed += ["babel", "typst" if path.suffix.lower() == ".pdf" else "jinja2"]
    if missing := [package for package in needed if find_spec(package) is None]:
        in_qgis = wording().caller is Caller.QGIS
        remedy = "Run “Set up” (mep:setup) again" if in_qgis else 'Install "mepgeo[plot]"'
        raise InputError(f"{opening}: drawing needs {listing(missing)}. {remedy}.")


def _address(destination: Any, suffixes: tuple[str, ...], is_whole: bool) -> Destination:
    path, layer = Address.parse(destination)
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        endings = listing(suffixes, len(suffixes), "or")
        raise InputError(f"Cannot tell what to write to {destination}. End its name in {endings}.")
    if suffix != ".gpkg" and layer is not None:
        raise InputError(f"Cannot write {destination}: only a GeoPackage has named layers.")
    if is_whole and layer is not None:
        raise InputError(f"Cannot write {destination}: a site is a whole file. Give just {path}.")
    if suffix == ".gpkg" and not is_whole:
        layer = layer or path.stem
        if layer.lower().startswith(("gpkg", "sqlite_", "rtree_")):
            raise InputError(f'A layer cannot be named {layer!r}. Write "{path}|layername=NAME".')
    # Writing goes through a link, to the file that it stands for.
    return Destination(Path(os.path.realpath(path)), layer)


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


def stamp_of(target: Address) -> str:
    """What changes when anyone writes to a file or a layer. It is empty if there is none."""
    if target.layer is not None and is_geopackage(target.path):
        return geopackage.layer_stamp(target.path, target.layer)
    about = [file.stat() for file in _family(target.path) if file.exists()]
    return " ".join(f"{each.st_size}:{each.st_mtime_ns}" for each in about)


def _occupant(target: Address) -> str:
    """What writing here would destroy."""
    path, layer = target
    if layer is None or not is_geopackage(path):
        return next((file.name for file in _family(path) if file.exists()), path.name)
    with reachable(path) as link:
        if layer.lower() not in map(str.lower, pyogrio.list_layers(link)[:, 0]):
            raise OSError(f"its {layer!r} is not a vector layer")
    return f"its layer {layer!r}"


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
        self._stamps: dict[Address, str] = {}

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
            if target not in self._stamps:
                self._stamps[target] = (
                    target.stamp if isinstance(target, Destination) else stamp_of(target)
                )
            if path not in self._drafts:
                folder = staging_folder(path.parent)
                _scratch.add(folder)
                self._drafts[path] = folder / f"draft{path.suffix.lower()}"
                if target.layer is not None and is_geopackage(path):
                    geopackage.copy(path, self._drafts[path])
            with reachable(self._drafts[path]) as draft:
                yield draft

    def _finish(self) -> None:
        for path, draft in self._drafts.items():
            with _writing(path):
                for part in draft.parent.iterdir():
                    with part.open("rb+") as file:
                        os.fsync(file.fileno())
        for target, stamp in self._stamps.items():
            with _writing(target.path):
                if stamp_of(target) != stamp:
                    raise ChangedMeanwhile
        for path, draft in self._drafts.items():
            layers = {
                at.layer: it for at, it in self._stamps.items() if at.path == path and at.layer
            }
            with _writing(path):
                _move(draft, path, layers)


def discard_unfinished() -> None:
    """Remove every draft, for a process that is about to end without unwinding."""
    for folder in list(_scratch):
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except ChangedMeanwhile:
        raise InputError(
            f"Did not write {path}: another program or command has changed it meanwhile, and that "
            "change is kept. Run this again."
        ) from None
    except (OSError, sqlite3.Error, *GDAL_ERRORS) as reason:
        cause = str(getattr(reason, "strerror", None) or reason).rstrip(".")
        raise InputError(
            f"Could not write {path}: {cause}. It is left as it was. Check that the disk has "
            "room and that no other program holds the file."
        ) from None


def _move(draft: Path, path: Path, layers: Mapping[str, str]) -> None:
    """`layers` has the stamp of each that a GeoPackage gains. Its others may have changed since."""
    if not draft.exists():
        return
    if layers:
        with suppress(OSError):  # unlike a move, this fails if another has just made the file
            os.link(draft, path)
            return
        if is_geopackage(path):
            geopackage.take_layers(path, draft, layers)
            return
    elif is_geopackage(path) and is_geopackage(
        draft
    ):  # a program that holds it has a log beside it
        geopackage.copy(draft, path)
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
    replace_all(list(zip(parts, [*places, path], strict=True)), stale, draft.parent)


def write_figure(staging: Staging, target: Address, figure: Any) -> None:
    """Write a matplotlib figure."""
    with staging.file(target) as draft:
        figure.savefig(draft, dpi=160, bbox_inches="tight", pad_inches=0.15)
