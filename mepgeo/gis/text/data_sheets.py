"""A sensor's figures as data sheets word them."""

import re
from collections.abc import Callable
from contextlib import suppress
from math import nan
from typing import Any, NamedTuple

from .values import number, tidy

_NAMED = {
    "720p": (1280, 720), "1080p": (1920, 1080), "full hd": (1920, 1080), "fhd": (1920, 1080),
    "1440p": (2560, 1440), "qhd": (2560, 1440), "2160p": (3840, 2160), "4k": (3840, 2160),
    "uhd": (3840, 2160),
}  # fmt: skip
# Where makers differ, as with 2560 and 2688 for 4 MP, it is the narrower.
_MEGAPIXELS = {
    1: (1280, 720), 2: (1920, 1080), 2.1: (1920, 1080), 3: (2048, 1536), 4: (2560, 1440),
    5: (2560, 1920), 6: (3072, 2048), 8: (3840, 2160), 8.3: (3840, 2160),
}  # fmt: skip
_WIDE = 16 / (16**2 + 9**2) ** 0.5  # a 16:9 picture's width over its diagonal

_N = r"(\d+(?:[.,]\d+)?)"
_BY = r" *(?:mm|px)? *(?:\(h\))? *[x×*] *"
_PICTURE = re.compile(rf"(\d[,.]\d{{3}}|\d{{2,6}}){_BY}(\d[,.]\d{{3}}|\d{{2,6}})")
_CHIP = re.compile(rf"{_N}{_BY}{_N}")
_INCH = r"""(?: *(?:"|”|′′|''|-? *in(?:ch)?\b|-? *type))"""
_FORMAT = re.compile(rf"(?<![\d.,/])(\d)(?: */ *{_N}(?:{_INCH}|$| )|{_INCH})")
_SPAN = r"{n} *(?:{unit})?(?: *(?:-|~|to|\.\.+) *{n} *(?:{unit})?)?"
_LENS = re.compile(_SPAN.format(n=_N, unit="mm"))
_ANGLE = re.compile(_SPAN.format(n=_N, unit="°|deg(?:rees)?"))
_APERTURE = re.compile(rf"\bf/?{_N}(?:-{_N})?(?![\d.,-]| *mm)")
_AXIS = re.compile(r"\b(?:(h)(?:orizontal|or|fov)?|(v)(?:ertical|er|fov)?|(d)(?:iagonal|fov)?)\b")


class SheetValue(NamedTuple):
    value: Any  # a number, or text for `values.number`
    reading: str = ""  # how it was taken, if it could mean more than one thing
    shape: float = nan  # of a picture: its height over its width


def sheet_value(name: str, cell: Any) -> SheetValue:
    """A parameter's value. A ValueError holds the rest of a sentence, with a valid example."""
    if name not in _READERS or not isinstance(cell, str) or not (text := tidy(cell)):
        return SheetValue(cell)
    read, unit, example = _READERS[name]
    for mark in ".,":  # which of them a plain number has depends on its column
        with suppress(ValueError):
            number(cell, unit, mark)
            return SheetValue(cell)
    if found := read(text):
        return found
    raise ValueError(f"is not a number or a known wording. Write it as {example}")


def picture_shape(cell: Any) -> float:
    """The height over the width that a cell of `pixels` states; NaN if it gives only a width."""
    return (_pixels(tidy(cell)) or SheetValue(cell)).shape


def _figure(text: str) -> float:
    return float(text.replace(",", "."))


def _pixels(text: str) -> SheetValue | None:
    sizes = [[int(re.sub(r"\D", "", side)) for side in each] for each in _PICTURE.findall(text)]
    sizes = sizes or [list(size) for word, size in _NAMED.items() if word in text][:1]
    is_certain = len(sizes) == 1
    if not sizes and (count := re.search(rf"{_N}[ -]*(?:mp|mega[ -]?pixel)", text)):
        side = (_figure(count[1]) * 1e6 / 12) ** 0.5
        sizes = [list(_MEGAPIXELS.get(_figure(count[1]), (round(4 * side), round(3 * side))))]
    if sizes and all(sizes[0]):
        width, height = sizes[0]
        return SheetValue(width, "" if is_certain else f"{width}x{height}", height / width)
    bare = re.fullmatch(r"([\d ,.]+?) *(?:px|pixels)", text)
    return SheetValue(bare[1]) if bare else None


def _chip(text: str) -> SheetValue | None:
    if sides := _CHIP.search(text):
        return SheetValue(max(map(_figure, sides.groups())))
    if (optical := _FORMAT.search(text)) and (under := _figure(optical[2] or "1")):
        # The inch of an optical format is a diagonal of 16 mm, or of 18 mm in the smaller ones.
        inches = float(optical[1]) / under
        return SheetValue(inches * (16 if inches >= 0.5 else 18) * _WIDE)
    return None


def _wide_end(
    spans: list[tuple[str, str]], end: Callable[..., float], unit: str
) -> SheetValue | None:
    """A zoom lens is taken as it leaves the factory. Several lenses to choose from are refused."""
    if len(spans) != 1:
        return None
    value = end(map(_figure, filter(None, spans[0])))
    return SheetValue(value, f"{value:g}{unit}, its widest view" if all(spans[0]) else "")


def _lens(text: str) -> SheetValue | None:
    is_in_mm = "mm" in text or _LENS.fullmatch(text)
    return _wide_end(_LENS.findall(_APERTURE.sub("", text)), min, " mm") if is_in_mm else None


def _angle(axis: str) -> Callable[[str], SheetValue | None]:
    def read(text: str) -> SheetValue | None:
        text = re.sub(rf"{_LENS.pattern}(?<=mm)|\((?:wide|tele)\)", "", text)
        axes, spans = ["".join(each) for each in _AXIS.findall(text)], _ANGLE.findall(text)
        if half := re.fullmatch(rf"(?:±|\+/?-) *{_N} *°?", text):
            return SheetValue(2 * _figure(half[1]))
        if not axes and len(spans) == 2 and re.search("[x×]", text):
            axes = ["h", "v"]
        if axes:  # each name goes with one figure, whether it stands before it or after it
            spans = [spans[axes.index(axis)]] if axis in axes and len(axes) == len(spans) else []
        elif not (_ANGLE.fullmatch(text) or re.search("°|deg", text)):
            return None
        return _wide_end(spans, max, "°")

    return read


def _reach(text: str) -> SheetValue | None:
    bare = re.fullmatch(r"(?:up to|max(?:imum|\.)?|approx\.?|ca\.?|[~≤]) *(.*)", text)
    return SheetValue(bare[1]) if bare else None


_READERS: dict[str, tuple[Callable[[str], SheetValue | None], str, str]] = {
    "pixels": (_pixels, "", "2688x1520, 1920 or 4MP"),
    "sensor_width": (_chip, "mm", '5.6 or 1/2.8"'),
    "focal_length": (_lens, "mm", "the one lens that is fitted, such as 2.8 or 2.8-12 mm"),
    "fov": (_angle("h"), "°", "the horizontal angle, such as 103"),
    "vfov": (_angle("v"), "°", "the vertical angle, such as 55"),
    "radius": (_reach, "m", "one length, such as 30 or 98 ft"),
}
