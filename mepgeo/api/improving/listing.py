"""The tables of a plan: its changes, and its protection against money."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ...gis.write.vectors import features
from ...inputs.catalogue import SENSOR, Catalogue
from ...util.messages import distance
from ..assessing.rows import rows_table
from ..comparing.pairs import Pair
from ..comparing.sides import Side
from ..site import Site
from .changes import AIM, HARDEN, Change, Planned
from .edits import ROLES, Edit
from .saving import layers_of, stored_names
from .standing import is_gain

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OBJECTS = ("attributes", "before")
_NUMBERS = {"step": int, "quantity": float, "price": float, "cost": float, "protection": float}
_COLUMNS = ["step", "action", "kind", "product", "name", "description", "quantity", "price", "cost"]
_COLUMNS += ["protection", "measure", "role", "layer", "feature", *_OBJECTS]


def changes_table(
    site: Site, catalogue: Catalogue, plan: Planned, edits: Sequence[Edit], measure: str
) -> GeoDataFrame:
    """`site` has the changes made."""
    read, homes = layers_of(site), dict[str, list[str]]()
    for layer, name in zip(read, stored_names(read), strict=True):
        homes.setdefault(layer.role, []).append(name)
    rows, cost = [], 0.0
    for step, (change, edit, reached) in enumerate(
        zip(plan.changes, edits, plan.steps, strict=True), 1
    ):
        product = None if change.product is None else catalogue[change.product].name
        rows.append(
            {
                "step": step,
                "action": change.action,
                "kind": edit.kind,
                "product": product,
                "name": edit.name,
                "description": _described(change, edit, product, site),
                "quantity": 1.0 if edit.kind == SENSOR else change.shape.length,
                "price": change.price,
                "cost": (cost := cost + change.price),
                "protection": reached,
                "measure": measure,
                "role": ROLES[edit.kind],
                "layer": homes[ROLES[edit.kind]][edit.layer],
                "feature": _plain(edit.feature),
                "attributes": _plain_cells(edit.attributes),
                "before": edit.before and _plain_cells(edit.before),
            }
        )
    kinds = _NUMBERS | {
        "feature": "Int64" if all(isinstance(it["feature"], int | None) for it in rows) else object
    }
    columns = {
        name: pd.Series([it[name] for it in rows], dtype=kinds.get(name, object))
        for name in _COLUMNS
    }
    return features(columns, np.array([edit.shape for edit in edits], object), site.crs)


def for_a_file(changes: GeoDataFrame) -> GeoDataFrame:
    """With its objects as JSON text."""
    texts = {
        name: pd.Series(
            [it and json.dumps(it, ensure_ascii=False) for it in changes[name]], dtype=object
        )
        for name in _OBJECTS
    }
    return changes.assign(**texts)


def _plain_cells(cells: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(cell) for name, cell in cells.items()}


def _plain(cell: Any) -> Any:
    """As JSON can hold it. Infinity is the text "inf"."""
    if pd.isna(cell) is True or pd.isna(cell) is np.True_:
        return None
    cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
    return cell if isinstance(cell, int | float) and math.isfinite(cell) else str(cell)


def _described(change: Change, edit: Edit, product: str | None, site: Site) -> str:
    aim = [f"at {edit.azimuth:.0f}°"] * math.isfinite(edit.azimuth)
    if math.isfinite(change.tilt):
        aim.append(f"{abs(change.tilt):.0f}° {'down' if change.tilt >= 0 else 'up'}")
    if change.action == AIM:
        return f"Aim “{edit.name}” {' and '.join(aim)}."
    if edit.kind == SENSOR:
        pole = " on a new pole" if change.pole else ""
        aimed = f", aimed {' and '.join(aim)}" * bool(aim)
        return f"Add “{edit.name}” ({product}){pole} at {_place(edit, site)}{aimed}."
    length = distance(change.shape.length)
    if change.action == HARDEN:
        return f"Replace “{edit.name}” with {length} of {product}."
    return f"Add “{edit.name}”: {length} of {product}."


def _place(edit: Edit, site: Site) -> str:
    frame = site._checked.frame
    return frame.position(shapely.transform(edit.shape, frame.xy_to_local))


def worse_table(pairs: Sequence[Pair], after: Side) -> GeoDataFrame:
    """Each with the route that it has after the changes."""
    words = {
        "asset": [pair.case.asset.name for pair in pairs],
        "target": [pair.case.target for pair in pairs],
        "condition": [pair.case.condition for pair in pairs],
        "measure": [pair.measure for pair in pairs],
    }
    columns: dict[str, Any] = {name: pd.array(own, object) for name, own in words.items()}
    for at, name in enumerate(("before", "after")):
        columns[name] = np.array([pair.figure(pair[at]) for pair in pairs], float)
    lines = [rows_table([pair.b]).geometry.iloc[0] for pair in pairs if pair.b]
    return features(columns, np.array(lines, object), after.site.crs)


def spending_table(plan: Planned, cost: float, before: float, after: float) -> pd.DataFrame:
    """From the present site to the plan, both as they were assessed. Each point gains."""
    points = [(0.0, before)]
    best = dict(sorted((round(price, 2), protection) for price, protection in plan.curve))
    for price, protection in best.items():
        is_between = is_gain(points[-1][1], protection) and is_gain(protection, after)
        if price < round(cost, 2) and is_between:
            points.append((price, protection))
    points += [(cost, after)] * bool(plan.changes)
    return pd.DataFrame(points, columns=["cost", "protection"], dtype=float)
