"""OpenStreetMap's tags, which GDAL keeps together in one attribute."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from .layer import Layer, Reading

_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')
_MOST_TAGS = 200


def with_tags(layer: Layer, reading: Reading) -> Layer:
    """The layer with a column for each tag in `other_tags`: the commonest, and any that is used."""
    if "other_tags" not in layer.table.columns:
        return layer
    rows = [
        {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PAIR.findall(str(text))}
        for text in layer.table["other_tags"]
    ]
    counts = Counter(key for row in rows for key in row)
    used = {"opaque", "location", *(name for names in reading.field_map.values() for name in names)}
    keys = [key for key, _ in counts.most_common(_MOST_TAGS)] + sorted(used & set(counts))
    keys = [key for key in dict.fromkeys(keys) if key not in layer.table.columns]
    tags = pd.DataFrame(rows, index=layer.table.index, columns=keys, dtype=object)
    return replace(layer, table=pd.concat([layer.table.drop(columns="other_tags"), tags], axis=1))
