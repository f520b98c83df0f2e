"""The rows of two assessments in pairs, and whether the second of each is better or worse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd
import shapely

from ...gis.write.vectors import features
from ...model.route import UNREACHABLE
from ..assessing.cases import Case
from ..assessing.rows import Row, rows_table
from .sides import Side

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

BETTER, WORSE, SAME, UNLIKE = "better", "worse", "same", "unlike"
ONLY_A, ONLY_B = "only_a", "only_b"
EXPOSURE = "exposure"
_LEAST_CHANGE = 1e-3  # in a chance, or as a share of an exposure: a solve is no more exact
_KEYS = ("asset", "target", "condition")


class Pair(NamedTuple):
    """One of the rows is None if only the other site has the asset."""

    a: Row | None
    b: Row | None

    @property
    def case(self) -> Case:
        return cast(Row, self.b or self.a).case

    @property
    def measure(self) -> str | None:
        """What the rows that have a route are judged by; None if they share no figure."""
        rows = [row for row in self if row is not None and row.trip is not None]
        if len({row.case.site.detection.response_time is None for row in rows}) != 1:
            return None
        measures = {row.measure for row in rows}
        if None not in measures:
            return measures.pop() if len(measures) == 1 else None
        return EXPOSURE if len({row.case.site.units for row in rows}) == 1 else None

    def figure(self, row: Row | None) -> float:
        if row is None or row.trip is None or self.measure is None:
            return np.nan
        return row.route.exposure if self.measure == EXPOSURE else row.chance

    @property
    def outcome(self) -> str:
        if self.a is None or self.b is None:
            return ONLY_A if self.b is None else ONLY_B
        return outcome_of(self.a, self.b)


def outcome_of(a: Row, b: Row) -> str:
    """It is worse if its figure falls or its route opens, whatever the other of those does."""
    if any(row.trip is None and row.status != UNREACHABLE for row in (a, b)):
        return UNLIKE
    if a.trip is None or b.trip is None:
        return SAME if a.trip is b.trip else BETTER if b.trip is None else WORSE
    if (pair := Pair(a, b)).measure is None:
        return UNLIKE
    before, after = pair.figure(a), pair.figure(b)
    least = _LEAST_CHANGE
    if pair.measure == EXPOSURE:
        least = np.inf if a.is_open and b.is_open else least * max(before, after)
    if after < before - least or b.is_open > a.is_open:
        return WORSE
    return BETTER if after > before + least or a.is_open > b.is_open else SAME


def pairs_of(a: Sequence[Row], b: Sequence[Row], assets: Sequence[tuple[int, int]]) -> list[Pair]:
    """`assets` are the pairs of numbers of those that both have. Each asset's are together."""

    def ordered(rows: Sequence[Row]) -> dict[tuple[int, str | None, str], Row]:
        rows = sorted(rows, key=lambda row: row.case.asset.number)
        return {(it.case.asset.number, it.case.target, it.case.condition): it for it in rows}

    twin, left = dict(assets), ordered(b)
    found = [
        Pair(row, left.pop((twin.get(number, -1), target, condition), None))
        for (number, target, condition), row in ordered(a).items()
    ]
    return found + [Pair(None, row) for row in left.values()]


def pairs_table(pairs: Sequence[Pair], a: Side, b: Side) -> GeoDataFrame:
    """Each has the weakest route of B, or that of A if B lacks the asset."""
    words = {
        "asset": [pair.case.asset.name for pair in pairs],
        "target": [pair.case.target for pair in pairs],
        "condition": [pair.case.condition for pair in pairs],
        "outcome": [pair.outcome for pair in pairs],
        "measure": [pair.measure for pair in pairs],
    }
    columns: dict[str, Any] = {name: pd.array(own, object) for name, own in words.items()}
    tables = {}
    for at, (letter, side) in enumerate({"a": a, "b": b}.items()):
        columns[letter] = np.array([pair.figure(pair[at]) for pair in pairs], float)
        rows = sorted(side.rows, key=lambda row: row.case.asset.number)
        place = {row: number for number, row in enumerate(rows)}
        table = rows_table(rows).astype({"weak": "boolean"})
        tables[letter] = table.reindex([place.get(pair[at], -1) for pair in pairs])  # type: ignore[arg-type]
    for name in dict.fromkeys(name for table in tables.values() for name in table):
        for letter, table in tables.items():
            if name in table and name not in (*_KEYS, "geometry"):
                columns[f"{name}_{letter}"] = table[name].array
    lines = tables["b"].geometry.to_numpy().copy()
    for at, (old, new) in enumerate(pairs):
        if new is None and old is not None and old.route.xy is not None:
            line = a.within(b, shapely.linestrings(old.route.xy))
            (lines[at],) = b.frame.to_user(np.array([line]))
    return features(columns, lines, b.frame.crs)
