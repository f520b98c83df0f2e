"""The last pages of a report: the inputs, warnings and credits that it rests on."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
import shapely

from .. import __version__
from ..errors import DoubtfulInputWarning
from ..gis import files, sources
from ..gis.crs import naming as systems
from ..gis.layer import Address
from ..gis.raster_input import is_raster
from ..gis.raster_memory import is_held
from ..inputs.problem import CheckedProblem
from ..options.commands import options_of
from ..options.comparing import COMPARE
from ..options.inputs import FALLBACK_CRS, START
from ..options.kinds import End, Input, Raster
from ..options.option import Option
from ..options.outputs import REPORT
from ..options.wording import LAYERS_VARIABLE, Caller, worded
from ..util.folders import checksum
from ..util.language import ENGLISH, _, language, number
from ..util.messages import Notes
from . import blocks, words
from .blocks import Block
from .equipment import as_read

_DIGITS = 12  # of a checksum
_PAPER = (
    "A Semi-Lagrangian Approach for the Minimal Exposure Path Problem in Wireless Sensor Networks"
)


class Provenance:
    """`values` has each option of the command `report` that was given, by its name."""

    def __init__(
        self, problem: CheckedProblem, inputs: Sequence[Address], values: Mapping[str, Any]
    ) -> None:
        self.problem, self.site, self.inputs = problem, problem.site, inputs
        self.given = {
            option: values[option.name]
            for option in options_of("report")
            if values.get(option.name) is not None
            if isinstance(option.kind, Input) or values[option.name] != option.default
        }
        self.copies: dict[str, dict[str, str]] = json.loads(os.environ.get(LAYERS_VARIABLE, "{}"))
        named = [
            self._address(source)
            for option, value in self.given.items()
            for source in (_each(option, value) if isinstance(option.kind, Input) else ())
        ]
        self.folder = _base(
            [address.path for address in named if address and address.path.exists()]
        )

    def _address(self, source: Any) -> Address | None:
        """The user's own file for an input, if it has one."""
        if isinstance(source, str | os.PathLike) and (copy := self.copies.get(str(source))):
            source = copy["source"] or None
        return Address.parse(source) if isinstance(source, str | os.PathLike) else None

    def shown(self, text: str) -> str:
        """Text with QGIS's names for its copies of layers, and with no folder of this computer."""
        names = {str(path): path.name for path, layer in self.inputs}
        for file, copy in self.copies.items():
            names |= dict.fromkeys((file, Path(file).name, Path(file).stem), copy["name"])
        pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        return re.sub(pattern, lambda found: names[found[0]], text) if names else text

    def doubts(self, notes: Notes) -> list[str]:
        return [self.shown(it) for it, kind in notes.items() if kind is DoubtfulInputWarning]

    def warnings(self, notes: Notes) -> Iterator[Block]:
        yield blocks.heading(_("Warnings"))
        if notes and language().code != ENGLISH.code:
            yield blocks.paragraph(_("These are the program's own messages, in English."))
        yield (
            blocks.bullets(map(self.shown, notes))
            if notes
            else blocks.paragraph(_("There were none."))
        )

    def repeating(self) -> Iterator[Block]:
        yield blocks.heading(_("Inputs, and how to repeat this report"))
        crs = self.site.frame.crs
        code = crs.to_authority() if crs else None
        named = (
            f"{crs.name}{f' ({code[0]}:{code[1]})' if code else ''}" if crs else _("plain metres")
        )
        yield blocks.paragraph(
            _(
                "Positions are in {crs}. A checksum changes with any feature or value of its "
                "layer.",
                crs=named,
            )
        )
        yield blocks.table(
            [_("Input"), _("Source"), ">" + _("Features"), _("Checksum")], self._layers()
        )
        run = _("With mepgeo {version}, run this where those files are:", version=__version__)
        if folder := self.folder.name:
            run = _(
                "With mepgeo {version}, run this in the folder {folder}:",
                version=__version__,
                folder=words.quoted(folder),
            )
        yield blocks.paragraph(run)
        yield blocks.code(self._command())
        yield blocks.heading(_("The sensors, as they were read"), 2)
        yield from as_read(self.problem)

    def credits(self, credit: str | None) -> Iterator[Block]:
        yield blocks.heading(_("Credits"))
        yield blocks.bullets(self._credits(credit))

    def _layers(self) -> Iterator[list[str]]:
        for option, value in self.given.items():
            for source in _each(option, value) if isinstance(option.kind, Input) else ():
                if option.kind.is_word(source):
                    said = (
                        _("Anywhere outside the site") if option is START else shorten(source, 60)
                    )
                    yield [option.flag, said, "", ""]
                elif is_held(source) or (option is COMPARE and not self._address(source)):
                    yield [option.flag, _("Given in Python"), "", ""]
                elif isinstance(option.kind, Raster) or is_raster(source) or option is COMPARE:
                    path = Address.parse(source).path
                    yield [
                        option.flag,
                        path.name,
                        "",
                        checksum(path)[:_DIGITS] if path.is_file() else "",
                    ]
                else:
                    yield [option.flag, *self._layer(option, source)]

    def _layer(self, option: Option, source: Any) -> list[str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they were given when it was first read
            layer = sources.read(source, option.name, self.site.reading)
        total = hashlib.sha256(layer.table.to_csv(index=False).encode(errors="replace"))
        total.update(b"".join(filter(None, shapely.to_wkb(layer.geometry))))
        if layer.origin is None:
            is_typed = _is_points(option, source)
            name = "; ".join(self._words(option, source)) if is_typed else _("Given in Python")
        elif copy := self.copies.get(str(layer.origin.path)):
            name = _("The layer {name}, as QGIS showed it", name=words.quoted(copy["name"]))
        elif layer.name == (file := layer.origin.path).stem:
            name = file.name
        else:
            name = _("{file}, layer {name}", file=file.name, name=str(layer.name))
        return [name, number(len(layer), ",d"), total.hexdigest()[:_DIGITS]]

    def _command(self) -> str:
        lines = [f"mepgeo report {REPORT.flag} report.html"]
        for option, value in self.given.items():
            found = [word for each in _each(option, value) for word in self._words(option, each)]
            flags = [f"{option.flag} {shlex.quote(word)}" for word in found]
            if isinstance(value, bool):
                with worded(Caller.COMMAND):
                    flags = [option.set_to(value)]
            for flag in flags:
                if len(lines[-1]) + len(flag) > 78:
                    lines.append("  ")
                lines[-1] += f" {flag}"
        return " \\\n".join(lines)

    def _words(self, option: Option, value: Any) -> list[str]:
        if option is FALLBACK_CRS:
            crs = systems.parse(value)
            return ["local" if crs == systems.parse("local") else crs.to_string()] if crs else []
        if not isinstance(option.kind, Input):
            return [repr(value).removesuffix(".0") if isinstance(value, float) else str(value)]
        if _is_points(option, value):
            return [f"{x:.12g},{y:.12g}" for x, y in np.reshape(value, (-1, 2))]
        if option.kind.is_word(value) or (address := self._address(value)) is None:
            return [value if option.kind.is_word(value) else option.name.upper()]
        file = address.path.name
        with suppress(ValueError):  # on another drive
            file = Path(os.path.relpath(address.path, self.folder)).as_posix()
        return [file if address.layer is None else f"{file}|layername={address.layer}"]

    def _credits(self, credit: str | None) -> Iterator[str]:
        found = [credit] if credit else list(map(files.credit, self.inputs))
        yield from (
            _("Data: {credit}", credit=it.replace("(c)", "©")) for it in dict.fromkeys(found) if it
        )
        paper = words.quoted(_PAPER)
        yield _(
            "Made with mepgeo {version}, by the method of Alves Neto, Campos and Macharet, "
            "{paper}.",
            version=__version__,
            paper=paper,
        )
        if self.site.has_cameras:
            edition = f"IEC 62676-4:{self.site.options['levels']}"
            yield _(
                "The density of pixels that each use of a picture needs is from {edition}.",
                edition=edition,
            )
        if language().code != ENGLISH.code:
            yield _("This translation was made by a language model.")


def _base(files: Sequence[Path]) -> Path:
    """The folder that the command is for: where it was typed, or else the nearest that holds all.

    So the report names no folder above those that it must.
    """
    if files and all(file.is_absolute() for file in files):
        with suppress(ValueError):  # on several drives
            return Path(os.path.commonpath([file.parent for file in files]))
    return Path.cwd() if files else Path()


def _is_points(option: Option, value: Any) -> bool:
    if not isinstance(option.kind, End) or not isinstance(value, list | tuple):
        return False
    pairs = value if all(isinstance(each, list | tuple) for each in value) else [value]
    return all(len(pair) == 2 and all(isinstance(x, int | float) for x in pair) for pair in pairs)


def _each(option: Option, value: Any) -> list[Any]:
    if isinstance(option.kind, Input):
        return [value] if _is_points(option, value) else sources.several(value)
    return value if isinstance(value, list) else [value]
