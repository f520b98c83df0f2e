"""The kinds of value that an option can have."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from ..util.messages import choices

TABLE = (".csv", ".xlsx")
FOR_OTHER_PROGRAMS = (".gpx", ".kml", ".kmz", ".dxf", *TABLE)
PARQUET = (".parquet", ".geoparquet")
VECTOR = (".gpkg", ".shp", ".geojson", ".json", ".fgb", *PARQUET, *FOR_OTHER_PROGRAMS)
RASTER = (".tif", ".tiff")
PICTURE = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
FILM = (".gif",)
DOCUMENT = (".html", ".htm", ".pdf")

_UNITS = {
    "m": "metres",
    "mm": "millimetres",
    "°": "degrees",
    "s": "seconds",
    "%": "percent",
    "m/s": "metres a second",
}


@dataclass(frozen=True)
class Text:
    """Any text. The code that uses it reads it further."""

    placeholder: str = "TEXT"  # stands for the value in --help

    def checked(self, value: Any) -> Any:
        """The value as the library uses it. A ValueError holds the rest of a sentence."""
        return value

    def is_word(self, value: Any) -> bool:
        """Whether this is the word that may be given in place of a layer."""
        return False


@dataclass(frozen=True)
class Number(Text):
    placeholder: str = "NUMBER"
    unit: str = ""
    above: float = -math.inf
    at_least: float = -math.inf
    under: float = math.inf
    at_most: float = math.inf
    whole: bool = False
    may_be_infinite: bool = False

    def holds(self, value: Any) -> Any:
        """Whether a number, or each of an array, is in the range."""
        low = (value > self.above) & (value >= self.at_least)
        return low & ((value < self.under) | self.may_be_infinite) & (value <= self.at_most)

    @property
    def range(self) -> str:
        if math.isfinite(self.at_least) and math.isfinite(self.at_most):
            return f"from {self.at_least:,} to {self.at_most:,}"
        limits = {
            "above {:,}": self.above,
            "{:,} or more": self.at_least,
            "under {:,}": self.under,
            "at most {:,}": self.at_most,
        }
        said = [words.format(limit) for words, limit in limits.items() if math.isfinite(limit)]
        return " and ".join(said) or "short of infinity"

    @property
    def description(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        noun = f"{noun} of {_UNITS[self.unit]}" if self.unit else noun
        return f"{noun}, {self.range}" if self.range[0].isdigit() else f"{noun} {self.range}"

    def checked(self, value: Any) -> Any:
        try:
            number = int(value) if self.whole and isinstance(value, Integral) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not self.holds(number) or (self.whole and not isinstance(number, int)):
            raise ValueError(f"must be {self.description}, not {value!r}.")
        return number


class Span(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.12g},{self.high:.12g}"


@dataclass(frozen=True)
class Range(Text):
    """Two numbers, from 0 up. In Python it is a pair."""

    placeholder: str = "MIN,MAX"
    unit: str = "m"

    def checked(self, value: Any) -> Any:
        try:
            words = value
            if isinstance(value, str):
                bare = value.strip(f"()[] {self.unit}")
                words = re.split(r"\s*(?:[,;–\s]|to|(?<=[\d ])-)\s*(?:to\s*|-\s+)?", bare)
            band = Span(*map(float, words))
        except (TypeError, ValueError):
            band = Span(math.nan, math.nan)
        if not 0 <= band.low <= band.high <= 100_000:
            raise ValueError(
                f"must be two numbers of {_UNITS[self.unit]} from 0 to 100,000, the lower first, "
                f"not {value!r}. Write it as 10,120 or as 10 to 120."
            )
        return band


@dataclass(frozen=True)
class Choice(Text):
    """Saved QGIS models hold the position of a choice, so a new one goes at the end."""

    placeholder: str = "NAME"
    labels: tuple[tuple[str, str], ...] = ()  # each word, with its label in QGIS

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(word for word, _ in self.labels)

    def checked(self, value: Any) -> Any:
        if str(value) not in self.words:
            raise ValueError(f"cannot be {value!r}. {choices(value, self.words)}")
        return str(value)


@dataclass(frozen=True)
class Choices(Choice):
    """Several words with commas between them. In Python, a list will do too."""

    placeholder: str = "NAMES"

    def checked(self, value: Any) -> Any:
        text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
        words = re.findall(r"[^\s,;]+", text.lower()) or [""]
        return ",".join(dict.fromkeys(Choice.checked(self, word) for word in words))


@dataclass(frozen=True)
class Switch(Text):
    def checked(self, value: Any) -> Any:
        return bool(value)


@dataclass(frozen=True)
class Pairs(Text):
    """NAME=VALUE, as often as needed. In Python it is a dict."""

    example: str = ""


@dataclass(frozen=True)
class Names(Text):
    """Words, as often as needed. In Python it is a list."""

    placeholder: str = "NAME"


@dataclass(frozen=True)
class Input(Text):
    """A layer to read."""

    placeholder: str = "FILE"
    shapes: tuple[str, ...] = ()  # "points", "lines", "polygons" or "table"; any if it is empty
    or_raster: bool = False
    required: bool = False
    repeats: bool = False
    word: str = ""  # that may be given in place of a layer

    def is_word(self, value: Any) -> bool:
        is_same = isinstance(value, str) and value == self.word != ""
        return is_same and not os.path.isfile(value)


@dataclass(frozen=True)
class Raster(Input):
    """A raster to read."""


@dataclass(frozen=True)
class Picture(Raster):
    """A picture that is no map. Like a raster, it stays beside a site that names it."""


@dataclass(frozen=True)
class Document(Raster):
    """A file of text. Like a raster, it stays beside a site that names it."""


@dataclass(frozen=True)
class Table(Input):
    """A table of two columns to read, or its rows written out, as in 0:1, 50:0."""

    def is_word(self, value: Any) -> bool:
        is_written = isinstance(value, str) and re.match(r"\s*-?[\d.,]+ *[a-z]* *:", value)
        return bool(is_written) and not os.path.isfile(value)


@dataclass(frozen=True)
class Extent(Input):
    """Polygons to read, or bounds that are written out."""

    placeholder: str = "FILE|W,S,E,N"

    def is_word(self, value: Any) -> bool:
        is_written = isinstance(value, str) and re.fullmatch(r"([-+\d.eE ]+,){3}[-+\d.eE ]+", value)
        return bool(is_written) and not os.path.isfile(value)


@dataclass(frozen=True)
class End(Input):
    """A layer, or points that are typed or clicked."""

    placeholder: str = "FILE|X,Y"
    repeats: bool = True


@dataclass(frozen=True)
class Output(Text):
    """A file to write."""

    placeholder: str = "FILE"
    suffixes: tuple[str, ...] = ()
    is_whole: bool = False  # a GeoPackage, and not one layer of it
