"""Names of columns and layers: when two are the same, and when one looks like a parameter's."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

from .sensors import PARAMETERS

OBSTACLE_LOOKALIKES = {"delay": ("climb", "breach"), "obstacle_height": ("height",)}

_DIRECTION_TAGS = {"camera:direction", "direction"}
_OF_OTHERS = {  # words that show a heading to mean something else
    "fov": {"tilt", "pitch", "vertical", "v", "pan", "rotation", "direction", "camera:angle"},
    "azimuth": {"range", "speed", "tilt", "file", "path"},
    "period": {"life", "duty", "billing", "service", "warranty", "maintenance"},
    "radius": {"pan", "tilt", "zoom", "ip", "price", "date", "temp", "temperature"},
}
_BY_NIGHT = re.compile(  # a camera's lamp has a range and an angle of its own
    r"n?ir|infra(red)?|exir|night.*|dark.*|illum.*|(spot|flood|star|low|white)?light(ing)?|lamp|led"
)


def plain(name: object) -> str:
    """A name without its case, stray spaces and invisible characters."""
    text = unicodedata.normalize("NFKC", str(name))
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def is_named_for(role: str, name: str) -> bool:
    return plain(name).rstrip("s") == role.rstrip("s")


def likely_columns(name: str, columns: Iterable[str], used: Iterable[str] = ()) -> list[str]:
    """The column whose heading suggests a parameter, of those that serve no other."""
    spoken_for = {*PARAMETERS, *map(plain, used)}
    hints = PARAMETERS[name].lookalikes if name in PARAMETERS else OBSTACLE_LOOKALIKES[name]
    found = []
    for column in columns:
        word = plain(column)
        pieces = set(re.split(r"[_:()]", plain(re.sub("(?<=[a-z])(?=[A-Z])", "_", column))))
        pieces |= {word, *(piece.removesuffix("s") for piece in pieces)}
        misspelt = len(name) > 4 and difflib.get_close_matches(word, [name], cutoff=0.8)
        named = name in pieces or word.startswith(f"{name}_")
        hinted = (named or pieces & set(hints)) and not pieces & _OF_OTHERS.get(name, set())
        by_night = name in PARAMETERS and any(map(_BY_NIGHT.fullmatch, pieces))
        if word not in spoken_for and (misspelt or hinted) and not by_night:
            found.append(column)
    # OpenStreetMap has two tags for a direction. Of other columns, only one can be meant.
    return sorted(set(found) & _DIRECTION_TAGS) or found[:1]
