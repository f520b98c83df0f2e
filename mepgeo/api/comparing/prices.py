"""What each difference costs: as a stored plan has it, or else by its own attribute `price`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...gis import geopackage
from ...gis.layer import plain
from ...gis.text import values
from ...util.messages import muted
from .differences import ADD, ALTER, HARDEN, SiteDifference
from .features import SAME_PLACE, Feature, apart, are_alike, features_of, value_of
from .sides import Side

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

PLAN, SPENDING = "changes", "spending"


def plan_of(side: Side, given: GeoDataFrame | None) -> list[Feature]:
    """The rows of a plan: that which is given, or else that in the site's file."""
    site, file = side.site._checked, side.file
    if given is None and not (file and geopackage.has_table(file, PLAN)):
        return []
    with muted():
        layer = site.read(f"{file}|layername={PLAN}" if given is None else given, PLAN)
    return features_of(layer, site, side.frame)


def spending_of(side: Side) -> pd.DataFrame | None:
    """The curve of protection against money, if the site's file holds one."""
    if side.file is None or not (name := geopackage.table_named(side.file, SPENDING)):
        return None
    with geopackage.opened(side.file) as database:
        table = pd.DataFrame(geopackage.records(database, name))
    table = table.reindex(columns=["cost", "protection"]).apply(pd.to_numeric, errors="coerce")
    return table.dropna() if len(table.dropna()) else None


def priced(differences: Sequence[SiteDifference], plan: Sequence[Feature]) -> list[SiteDifference]:
    """A row of the plan pays for one difference at most. Those come first, in the plan's order."""
    planned: dict[int, SiteDifference] = {}
    others = []
    for found in differences:
        left = (it for it in plan if it.row not in planned and np.isfinite(it.price))
        if rows := [row for row in left if _made(row, found)]:
            row = max(rows, key=lambda it: it.name == found.feature.name)
            planned[row.row] = replace(found, price=row.price, product=_product(row))
        elif found.new is not None and _is_bought(found.old, found.new):
            price = found.new.price * found.quantity
            others.append(replace(found, price=price, product=_product(found.new)))
        else:
            others.append(found)
    return [*(planned[row] for row in sorted(planned)), *others]


def _is_bought(old: Feature | None, new: Feature) -> bool:
    """A feature that was there already has been paid for, unless it is now another product."""
    return old is None or _product(new) not in ("", _product(old))


def _made(row: Feature, found: SiteDifference) -> bool:
    action, role = (values.tidy(row.cells.get(name)) for name in ("action", "role"))
    if (new := found.new) is None or role != found.role:
        return False
    is_there = apart(row.shape, new.shape) <= SAME_PLACE
    if action == HARDEN:
        return is_there and found.action in (HARDEN, ALTER) and _still_holds(row, new)
    if row.name and new.name and action == ADD:  # a device costs the same if it is moved
        is_there = row.name == new.name and (is_there or shapely.get_dimensions(new.shape) == 0)
    return is_there and action == found.action


def _still_holds(row: Feature, feature: Feature) -> bool:
    """Whether the feature has the values that the plan gave it."""
    edits = row.cells.get("attributes")
    with suppress(ValueError):
        edits = json.loads(edits) if isinstance(edits, str) else edits
    return isinstance(edits, dict) and all(
        are_alike(value_of(value), value_of(feature.cells.get(plain(name))))
        for name, value in edits.items()
    )


def _product(feature: Feature) -> str:
    return str(cell) if values.tidy(cell := feature.cells.get("product")) else ""
