"""A camera's resolution and sensor size, as data sheets write them."""

import re
from math import nan
from typing import Any

from .values import tidy

_WIDTHS = {"720p": 1280.0, "1080p": 1920.0, "1440p": 2560.0, "2160p": 3840.0, "4k": 3840.0}
_SIDES = re.compile(r"(\d+(?:\.\d+)?) *(?:mm|px|\(h\))? *[x×*] *(\d+(?:\.\d+)?) *(?:mm|px|\(v\))?")
_FORMAT = re.compile(r"""([12]) */ *(\d(?:[.,]\d+)?) *(?:"|”|″|′′|''|-? *in(?:ch)?)?(?: *cmos)?""")
_WIDE = 16 / (16**2 + 9**2) ** 0.5  # a 16:9 picture's width over its diagonal


def picture_shape(cell: Any) -> float:
    """The height over the width that a cell of `pixels` states; NaN if it gives only a width."""
    sides = _SIDES.fullmatch(tidy(cell))
    return float(sides[2]) / float(sides[1]) if sides and min(map(float, sides.groups())) else nan


def plain_value(name: str, cell: Any) -> Any:
    """The width in a cell of `pixels`, or the longer side in one of `sensor_width`. Others stay."""
    if name not in ("pixels", "sensor_width") or not isinstance(cell, str):
        return cell
    text = tidy(cell)
    if sides := _SIDES.fullmatch(text):
        return float(sides[1]) if name == "pixels" else max(map(float, sides.groups()))
    if name == "pixels":
        return _WIDTHS.get(text, text.removesuffix("px").removesuffix("pixels").strip())
    if (optical := _FORMAT.fullmatch(text)) and (under := float(optical[2].replace(",", "."))):
        # The inch of an optical format is a diagonal of 16 mm, or of 18 mm in the smaller ones.
        inches = float(optical[1]) / under
        return inches * (16 if inches >= 0.5 else 18) * _WIDE
    return cell
