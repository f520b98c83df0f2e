"""Units as people write them, in a value such as "50 ft" or a heading such as "Radius (ft)"."""

import math
import re
import unicodedata
from functools import lru_cache

_US_FOOT = 1200 / 3937
_LENGTHS = {
    1.0: "m, metre, metres, meter, meters",
    1e-3: "mm, millimetre, millimetres, millimeter, millimeters",
    1e-2: "cm, centimetre, centimetres, centimeter, centimeters",
    1e3: "km, kilometre, kilometres, kilometer, kilometers",
    0.0254: 'in, inch, inches, ", ′′',
    0.3048: "ft, foot, feet, ', ′, ’",
    _US_FOOT: "us-ft, us ft, usft, ftus, ft us, us feet, us survey feet, us survey foot, foot_us",
    0.9144: "yd, yds, yard, yards",
    1609.344: "mi, mile, miles",
    1852.0: "nmi, nautical miles",
    3.0: "levels, storey, storeys, stories, floors, etages, geschosse",
}
_ANGLES = {
    1.0: "°, o, deg, degs, degree, degrees",
    180 / math.pi: "rad, radian, radians",
    0.9: "gon, grad, grads",
}
_SPEEDS = {
    1.0: "m/s, mps",
    1 / 3.6: "km/h, kmh, kph",
    0.44704: "mph",
    1852 / 3600: "kn, kt, knot, knots",
    0.3048: "ft/s",
}
_TIMES = {1.0: "s, sec, second, seconds", 1e-3: "ms", 60.0: "min, minute, minutes"}

FACTORS = {
    base: {word: factor for factor, words in table.items() for word in words.split(", ")}
    for base, table in {"m": _LENGTHS, "°": _ANGLES, "m/s": _SPEEDS, "s": _TIMES}.items()
} | {"mm": {"mm": 1.0, "cm": 10.0}}
"""For each unit that mepgeo works in, what one of each other unit comes to in it."""

NAMES = {
    "m": "metres",
    "mm": "millimetres",
    "°": "degrees",
    "m/s": "metres a second",
    "s": "seconds",
}

_ALL = {word for factors in FACTORS.values() for word in factors}
_AFTER_A_NUMBER = re.compile(r"(?<=[\d.])\s*([^\d.\s][^\d]{0,20})$")
_FEET_AND_INCHES = re.compile(
    r"""(\d+) *(?:['′’]|ft\.?|feet|foot)[ -]*(\d\d?(?:\.\d+)?)(?: (\d+)[/⁄]([1-9]\d*))?"""
    r""" *(?:["”]|''|′′|’’|in\.?|inch|inches)?"""
)
_ASIDE = re.compile(r"(.*?) *\(([^()]*)\)")
# "HeightFt", and "HEIGHTFT" where the word before is plainly a length
_JOINT = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?i:(?<=ht)|(?<=radius)|(?<=range)|(?<=hgt))(?=(?i:ft|feet)$)"
    r"|(?i:(?<=[a-z])(?=(?:storeys|stories|floors)$))"
)
_PLAIN_LENGTHS = {word for word in FACTORS["m"] if word.isalpha()} - {
    "m",
    "in",
    "mi",
    "foot",
    "yard",
}
_IN_BRACKETS = re.compile(r"[(\[] *(?:in +)?([^()\[\]]{1,20}?)\.? *[)\]]$")
_LAST_WORD = re.compile(r"(?<=[^\s_,/-])[\s_,/-]{1,3}(?:in[\s_])?([a-z°]{1,12})\.?$")


def split_value(text: str, base: str) -> tuple[str, float | None]:
    """A lower-case value without its unit, and that unit in `base`; None if it has none.

    After a unit, a remark in brackets is passed over, as in "30 m (98 ft)".
    """
    if base and (aside := _ASIDE.fullmatch(text)):
        own = split_value(aside[1], base)
        text = aside[1] if own[1] else f"{aside[1]} {aside[2]}"
    if base == "m" and (sum_ := _FEET_AND_INCHES.fullmatch(text)):
        feet, inches, over, under = (float(part or 0) for part in sum_.groups())
        return f"{12 * feet + inches + over / (under or 1):.6f}", FACTORS["m"]["in"]
    match = _AFTER_A_NUMBER.search(text, max(len(text) - 30, 0))
    factor = FACTORS.get(base, {}).get(match[1]) if match else None
    return (text[: match.start()], factor) if match and factor else (text, None)


@lru_cache(4096, typed=True)
def split_heading(heading: object) -> tuple[str, str]:
    """A heading in lower case without its unit, and that unit. Anything in brackets may be one."""
    text = " ".join(unicodedata.normalize("NFKC", str(heading)).casefold().split())
    for spelling in (text, _JOINT.sub("_", str(heading).strip()).casefold()):
        match = _IN_BRACKETS.search(spelling) or _LAST_WORD.search(spelling)
        if match and (match[0][0] in "([" or match[1] in _ALL - {"o", "min"}):
            return spelling[: match.start()].rstrip(" _"), match[1]
    return text, ""


@lru_cache(4096, typed=True)
def heading_unit(heading: object, base: str) -> str:
    """The unit at the end of a heading. That of a length may stand anywhere, as in "Ht_ft_AGL"."""
    last, words = (
        split_heading(heading)[1],
        re.findall("[a-z]+", _JOINT.sub("_", str(heading)).lower()),
    )
    is_known = base != "m" or last in FACTORS["m"]
    return last if is_known else next(filter(_PLAIN_LENGTHS.__contains__, words), last)


def heading_factor(heading: object, base: str) -> float | None:
    """What one unit of a column comes to in `base`, if its heading names a unit."""
    return FACTORS.get(base, {}).get(heading_unit(heading, base))


def is_units_row(cells: list[str]) -> bool:
    """Whether a row only gives the units of the headings above it."""
    words = [cell.strip(" ()[]").casefold() for cell in cells]
    return (
        bool(_ALL & set(words))
        and set(words[1:]) <= {*_ALL, "", "-", "%", "yes/no", "text"}
        and (words[0] in {*_ALL, "", "-", "unit", "units", "text"})
    )


def with_units(header: list[str], cells: list[str]) -> list[str]:
    """The headings, each with its unit from such a row in brackets."""
    words = [cell.strip(" ()[]") for cell in cells] + [""] * len(header)
    return [
        f"{name} ({word})" if word.casefold() in _ALL and name else name
        for name, word in zip(header, words, strict=False)
    ]
