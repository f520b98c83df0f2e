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

from ..errors import InputError
from ..gis import sources
from ..gis.layer import Address
from ..gis.links import first_outside
from ..options.commands import SAVED
from ..options.inputs import UNSET
from ..options.kinds import Input
from ..options.option import together
from ..util.kernel_cache import cache_root
from ..util.messages import listing


class Foreign(str):
    """A file that a site has saved, and may not read unless the user gives it too."""


def saved_raster(site: Path, text: str) -> str:
    """The whole path of a raster that a site names."""
    folder = site.resolve().parent
    raster = os.path.normpath(folder / text)
    try:
        is_own = first_outside(Path(raster), folder) is None
    except OSError:  # it is refused with the cause if it is read, and it may be left out
        return raster
    return raster if is_own or _mark(site, raster).exists() else Foreign(raster)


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
        (SAVED[name], str(word))
        for name, value in settings.items()
        for word in (value if isinstance(value, list) else [value])
        if isinstance(word, Foreign)
    ]
    if found:
        raise InputError(
            f"The site would read files that are not its own: {listing([f for _, f in found])}. "
            "Its layers must be in its file, and its rasters, with all that they link to, in its "
            f"folder. If you trust it, give {together(dict(found))} beside the site, or once in "
            f"setting it up. To do without, give {UNSET.set_to(found[0][0].name)}."
        )


def _mark(site: Path, raster: str) -> Path:
    """It is kept on this computer, since whoever wrote the site could put anything in it."""
    pair = os.fsencode(site.resolve()) + b"\0" + os.fsencode(raster)
    return cache_root() / "consent" / hashlib.sha256(pair).hexdigest()
