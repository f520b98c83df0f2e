"""What people call the features of a layer."""

from ..gis.layer import Layer, plain
from ..gis.text import values

_HEADINGS = ("name", "label", "camera", "camera_name", "camera_id", "sensor_id", "ref", "tag", "id")


def names_of(layer: Layer, noun: str) -> list[str]:
    """Each feature's name, or else the noun and its id. A name that two share gains the id."""
    ids, names = layer.table.index.to_flat_index(), stated_names(layer)
    if ids.dtype.kind == "i" and (ids < 0).any():  # QGIS's ids of features that are not yet saved
        ids = ids.where(ids > 0, max(ids.max(), 0) + ids[ids < 0].max() + 1 - ids)
    owners: dict[str, set[object]] = {}
    for name, own in zip(names, ids, strict=True):
        owners.setdefault(name, set()).add(own)
    return [
        _unnamed(noun, own) if not name else f"{name} ({own})" if len(owners[name]) > 1 else name
        for name, own in zip(names, ids, strict=True)
    ]


def are_named(layer: Layer) -> list[bool]:
    return list(map(bool, stated_names(layer)))


def stated_names(layer: Layer) -> list[str]:
    by_heading, names = {plain(it): it for it in layer.table.columns}, [""] * len(layer)
    for heading in filter(by_heading.__contains__, _HEADINGS):
        cells = layer.table[by_heading[heading]].tolist()
        names = [name or _text(cell) for name, cell in zip(names, cells, strict=True)]
    return names


def _unnamed(noun: str, own: object) -> str:
    """Among several layers, an id begins with the name of its own."""
    layer, _, number = str(own).rpartition(":")
    return f"{noun} {number} ({layer})" if layer else f"{noun} {own}"


def _text(cell: object) -> str:
    text = " ".join(str(cell).split()) if values.tidy(cell) else ""
    return text.removesuffix(".0") if isinstance(cell, float) else text
