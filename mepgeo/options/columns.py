"""Names of columns and layers: when two are the same, and when one looks like a parameter's."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from .sensors import DARK, PARAMETERS

BLOCK_ANGLE = "BlockAngle"  # a CAD block's rotation, in degrees anticlockwise from east
VERTEX_TIMES = "coordTimes"  # a recorded line's times, as converters from GPX name them

LOOKALIKES = {
    **{name: row.lookalikes for name, row in PARAMETERS.items()},
    "delay": ("climb", "breach", "penetration", "crossing_time", "time_to_cross"),
    "obstacle_height": (
        *("hgt", "ht", "agl", "h_max", "max_h", "relh", "relhmax", "avght", "hoehe", "höhe"),
        *("hauteur", "altura", "altezza", "hoogte", "korkeus"),
        *("levels", "storeys", "stories", "floors", "etages", "geschosse"),
    ),
    "pd": ("p_d", "pod", "probability"),
    "min_height": ("base_height", "underside"),
    "opaque": ("opacity", "blocks_sight", "blocks_view", "solid"),
    "task_time": ("task", "dwell", "sabotage", "delay", "breakin", "time_on_target"),
    "heading": ("azimuth", "bearing", "direction", "facing", "orientation"),
}
"""For each attribute, the words in a heading that suggest it."""

_SPOKEN_FOR = {"blockangle", "breaches", "duration_s", "weight"}

_DIRECTION_TAGS = {"camera:direction", "direction"}
_OF_OTHERS = {  # words that show a heading to mean something else
    "fov": {"tilt", "pitch", "vertical", "v", "pan", "rotation", "direction", "camera:angle"},
    "azimuth": {"range", "speed", "tilt", "file", "path"},
    "height": {"min", "image", "picture", "pixel", "px", "target"},
    "obstacle_height": {
        "min",
        "base",
        "source",
        "unit",
        "underground",
        "maxheight",
        "roof:height",
        "roof:levels",
    },
    "period": {"life", "duty", "billing", "service", "warranty", "maintenance"},
    "radius": {"pan", "tilt", "zoom", "ip", "price", "date", "temp", "temperature"},
}
_A_VALUE = re.compile(r"(?i)\d.*|[nesw]{1,3}|((north|south|east|west)[ _-]*)+|yes|no|true|false")
_BY_NIGHT = re.compile(  # a camera's lamp has a range and an angle of its own
    r"n?ir|infra(red)?|exir|night.*|dark.*|illum.*|(spot|flood|star|low|white)?light(ing)?|lamp|led"
)


def plain(name: object) -> str:
    """A name without its case, stray spaces and invisible characters."""
    return _plain(str(name))


@lru_cache(4096)
def _plain(name: str) -> str:
    text = unicodedata.normalize("NFKC", name)
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def meanings(domain: Mapping[str, str]) -> dict[str, str]:
    """What to read for each code of a domain, given their descriptions.

    Those serve where the codes only number them, or where they are all values, such as "SE".
    Otherwise the codes are the values, as with 30 for "Medium range".
    """
    found = {
        code: re.sub(rf"^{re.escape(code)} *[-–=:] *(?=[^\W\d])", "", text.strip())
        for code, text in domain.items()
    }
    are_numbered = all(code.isdigit() and int(code) <= len(found) + 1 for code in found)
    return found if are_numbered or all(map(_A_VALUE.fullmatch, found.values())) else {}


def is_named_for(role: str, name: str) -> bool:
    return plain(name).rstrip("s") == role.rstrip("s")


def likely_columns(name: str, columns: Iterable[str], used: Iterable[str] = ()) -> list[str]:
    """The column whose heading suggests an attribute, of those that serve no other."""
    own = name.removeprefix("obstacle_")
    spoken_for = {*(PARAMETERS if name in PARAMETERS else [own]), *_SPOKEN_FOR, *map(plain, used)}
    found = []
    for column in columns:
        word = plain(column)
        pieces = set(re.split(r"[_:()]", plain(re.sub("(?<=[a-z])(?=[A-Z])", "_", column))))
        pieces |= {word, *(piece.removesuffix("s") for piece in pieces)}
        may_be_misspelt = len(own) > 4 and own != "min_height"  # max_height is as near as a slip
        misspelt = may_be_misspelt and difflib.get_close_matches(word, [own], cutoff=0.8)
        named = own in pieces or word.startswith(f"{own}_")
        # Cadastres run their words together, as in HEIGHTROOF.
        named |= own != name and any(each in word for each in (own, *LOOKALIKES[name]) if each[3:])
        is_likely = misspelt or named or pieces & set(LOOKALIKES[name])
        by_night = name in set(PARAMETERS) - set(DARK) and any(map(_BY_NIGHT.fullmatch, pieces))
        if is_likely and not (
            word in spoken_for or by_night or pieces & _OF_OTHERS.get(name, set())
        ):
            found.append(column)
    # OpenStreetMap has two tags for a direction. Of other columns, only one can be meant.
    return sorted(set(found) & _DIRECTION_TAGS) or found[:1]
