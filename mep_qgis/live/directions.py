"""The text of a camera's direction: degrees, compass points, ranges, and several of those."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..job import is_given
from ..view_cone import COMPASS


class View(NamedTuple):
    azimuth: float
    fov: float | None = None
    """If a range gives it."""


def views_in(value: object) -> list[View]:
    """Raises ValueError for what it cannot read, which must then not be written over."""
    text = str(value).strip().lower() if is_given(value) else ""
    if listed := re.fullmatch(r"\[(.*)\]", text):
        text = listed[1].replace(",", ";")
    return [_view(part.strip(" '\"")) for part in re.split(r";|,(?!\d)", text) if part.strip()]


def text_of(views: Sequence[View]) -> str:
    def words(azimuth: float, fov: float | None) -> str:
        ends = (azimuth,) if fov is None else (azimuth - fov / 2, azimuth + fov / 2)
        return "-".join(f"{end % 360:g}" for end in ends)

    return ";".join(words(*view) if view.fov != 360 else "0-360" for view in views)


def _view(text: str) -> View:
    try:
        return View(_degrees(text))
    except ValueError:
        first, last = map(_degrees, re.split(r"(?<=[^-])-", text))
    fov = (last - first) % 360 or 360
    return View((first + fov / 2) % 360, fov)


def _degrees(text: str) -> float:
    text, points = text.strip(" °"), COMPASS.split()
    if re.fullmatch(r"((north|south|east|west)[\s_-]*)+", text):
        text = "".join(word[0] for word in re.findall("north|south|east|west", text))
    degrees = 22.5 * points.index(text) if text in points else float(text.replace(",", "."))
    if not abs(degrees) <= 720:
        raise ValueError(text)
    return degrees
