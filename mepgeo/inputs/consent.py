"""A site from someone else must not read the user's other files.

So it may name only its own layers, and rasters in its own folder. Any other raster needs the user's
say: they give it beside the site, or they have saved it in the site on this computer.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..compiling.kernel_cache import cache_root
from ..errors import InputError
from ..gis import sources
from ..gis.layer import Address
from ..gis.links import first_outside
from ..options.commands import SAVED
from ..options.inputs import UNSET
from ..options.kinds import Input
from ..options.option import together
from ..util.messages import listing


class Foreign(str):
    """A file that a site has saved, and may not read unless the user gives it too."""

    through: Path | None = None  # the file outside the site's folder that it links to


def saved_raster(site: Path, text: str) -> str:
    """The whole address of a raster that a site names."""
    file, named, member = text.partition("|layername=")
    folder = site.resolve().parent
    raster = os.path.normpath(folder / file)
    try:
        outside = first_outside(Path(raster), folder)
    except OSError:  # it is refused with the cause if it is read, and it may be left out
        outside = None
    if outside is None or _mark(site, raster).exists():
        return raster + named + member
    found = Foreign(raster + named + member)
    found.through = outside.resolve() if outside.is_relative_to(folder) else outside
    return found


def remember(site: Path, settings: Mapping[str, Any]) -> None:
    """Note that the user has put these settings in this site."""
    for name, value in settings.items():
        for word in sources.several(value) if isinstance(SAVED[name].kind, Input) else ():
            raster = os.path.realpath(Address.parse(word).path)
            if os.path.exists(raster) and isinstance(saved_raster(site, raster), Foreign):
                with suppress(OSError):  # then they are asked again
                    _mark(site, raster).parent.mkdir(exist_ok=True)
                    _mark(site, raster).touch()


def refuse_foreign(settings: Mapping[str, Any]) -> None:
    found = [
        (SAVED[name], word)
        for name, value in settings.items()
        for word in (value if isinstance(value, list) else [value])
        if isinstance(word, Foreign)
    ]
    if found:
        files, given = [f.through or f for _, f in found], {n: str(f) for n, f in found}
        raise InputError(
            f"The site would read files that are not its own: {listing(files)}. "
            "Its layers must be in its file, and its rasters, with all that they link to, in its "
            f"folder. If you trust it, give {together(given)} beside the site, or once in "
            f"setting up its .gpkg file. To do without, give {UNSET.set_to(found[0][0].name)}."
        )


def _mark(site: Path, raster: str) -> Path:
    """It is kept on this computer, since whoever wrote the site could put anything in it."""
    pair = os.fsencode(site.resolve()) + b"\0" + os.fsencode(raster)
    return cache_root() / "consent" / hashlib.sha256(pair).hexdigest()
