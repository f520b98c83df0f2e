"""The saved paths as one layer, written a piece at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..gis.crs import naming as systems
from ..options.outputs import FIGURES
from ..util.messages import listing, warn
from .store import Facts, Record

_PIECE = 200  # paths
_STEPS = 500  # that a path is cut into at least, to keep its course in another CRS


def shared_crs(first_users: Mapping[str | None, str]) -> CRS | None:
    """One CRS for paths in all of these, each given as WKT with the first scenario that has it."""
    distinct: list[CRS | None] = []
    for crs in map(_parsed, first_users):
        if crs not in distinct:
            distinct.append(crs)
    mapped = [crs for crs in distinct if _on_earth(crs)]
    chosen = next(iter(mapped or distinct), None)
    if len(mapped) > 1:
        chosen = CRS("EPSG:4326")
        warn("The sites have different CRSs, so the paths are in longitude and latitude (WGS 84).")
    if apart := [name for wkt, name in first_users.items() if not _fits(_parsed(wkt), chosen)]:
        warn(
            f"Sites on a local grid, as in {listing([repr(name) for name in apart])}, cannot share "
            "a layer with the others, so their paths have no geometry. Run them on their own."
        )
    return chosen


def pieces(
    records: Iterable[tuple[Facts, Record]], types: Mapping[str, str], crs: CRS | None
) -> Iterator[gpd.GeoDataFrame]:
    """At least one frame with the columns in `types`. Each record comes with its label."""
    lines = (
        (label | facts, _moved(wkb, record.crs, crs))
        for label, record in records
        for facts, wkb in record.lines or [(record.facts, None)]
    )
    piece = list(islice(lines, _PIECE))
    while True:
        table = typed([row for row, _ in piece], types)
        yield gpd.GeoDataFrame(table, geometry=[shape for _, shape in piece], crs=crs)
        if not (piece := list(islice(lines, _PIECE))):
            return


def figure_types(rows: Iterable[Iterable[str]]) -> dict[str, str]:
    """The further figures that any of these paths has, with their types."""
    present = {name for row in rows for name in row}
    return {name: "Int64" if name == "breaches" else "float" for name in FIGURES if name in present}


def typed(rows: Sequence[Facts], types: Mapping[str, str]) -> pd.DataFrame:
    """A table whose columns have their types, even where all are empty."""
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def _moved(wkb: bytes | None, wkt: str | None, crs: CRS | None) -> Any:
    line, own = shapely.from_wkb(wkb), _parsed(wkt)
    if line is None or own is crs or own == crs:
        return line
    if own is None or crs is None or not _fits(own, crs):
        return None
    dense = line.segmentize(line.length / _STEPS) if line.length else line
    return shapely.transform(
        dense,
        lambda at: np.hstack([systems.convert(at[:, :2], own, crs), at[:, 2:]]),
        include_z=line.has_z,
    )


@lru_cache(maxsize=64)
def _parsed(wkt: str | None) -> CRS | None:
    return CRS(wkt) if wkt else None


def _on_earth(crs: CRS | None) -> bool:
    return crs is not None and systems.on_earth(crs)


def _fits(own: CRS | None, crs: CRS | None) -> bool:
    return own == crs or (_on_earth(own) and _on_earth(crs))
