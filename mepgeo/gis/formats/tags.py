"""Attributes that are packed into one: OpenStreetMap's tags, and a table in a description."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from ...options.sensors import MODELS
from ..layer import Layer, Reading, plain
from ..text.markup import html_lines

_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_ENTRY = re.compile(r"\s*([^\t:=]{1,40}?|[^\t]{1,40}?(?=:? *\t)) *(?::? *\t|: | ?= ?)([^\t]*)")
_BETWEEN_ENTRIES = re.compile(r"[;,] *(?=[^\W\d]\w+ *[:=])")
_MOST_TAGS = 200
_NEEDED = (
    *("opaque", "location", "indoor", "surveillance", "surveillance:type", "barrier", "entrance"),
    *("width", "maxwidth", "height", "min_height", "building:min_level", "level", "disused"),
)


def with_tags(layer: Layer, reading: Reading) -> Layer:
    """The layer with a column for each tag in `other_tags`, where GDAL keeps them."""
    if "other_tags" not in layer.table.columns:
        return layer
    rows = [
        {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PAIR.findall(str(text))}
        for text in layer.table["other_tags"]
    ]
    return _with_columns(
        replace(layer, table=layer.table.drop(columns="other_tags")), rows, reading
    )


def with_descriptions(layer: Layer, reading: Reading) -> Layer:
    """The layer with a column for each entry of a description that lists attributes.

    Exports to KML write them there as a table, or as lines of "name: value".
    """
    column = next((name for name in layer.table if plain(name) in ("description", "popupinfo")), "")
    rows = [_entries(text) for text in layer.table[column]] if column else []
    return _with_columns(layer, rows, reading) if any(rows) else layer


def _entries(description: object) -> dict[str, str]:
    lines = html_lines(description) if isinstance(description, str) else []
    table = [[cell.strip() for cell in line.split("\t")[1:]] for line in lines if "\t" in line]
    is_even = len(table) == 2 and len(table[0]) == len(table[1]) > 1
    if is_even and (len(table[0]) > 2 or table[1][0][:1].isdigit()):
        found = dict(zip(*table, strict=True))  # a row of headings, and one of values
    else:
        pieces = (piece for line in lines for piece in _BETWEEN_ENTRIES.split(line))
        found = {m[1]: m[2].strip() for m in map(_ENTRY.fullmatch, pieces) if m}
    # A camera's make is no sensing model.
    found = {key: it for key, it in found.items() if plain(key) != "model" or plain(it) in MODELS}
    return found if len(found) > 1 or table else {}


def _with_columns(layer: Layer, rows: list[dict[str, str]], reading: Reading) -> Layer:
    """The commonest keys become columns, and so does any that is used."""
    counts = Counter(key for row in rows for key in row)
    used = {*_NEEDED, *(name for names in reading.field_map.values() for name in names)}
    keys = [key for key, _ in counts.most_common(_MOST_TAGS)] + sorted(used & set(counts))
    taken = set(map(plain, layer.table.columns))
    keys = [key for key in dict.fromkeys(keys) if key.strip() and plain(key) not in taken]
    tags = pd.DataFrame(rows, index=layer.table.index, columns=keys, dtype=object)
    return replace(layer, table=pd.concat([layer.table, tags], axis=1))
