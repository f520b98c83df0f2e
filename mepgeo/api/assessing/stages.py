"""The stages of a live answer, as plain values. Geometry is hexadecimal WKB in the site's CRS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...inputs.attributes import is_given
from ...inputs.site import CheckedSite
from ...model.scene import Scene
from ...options.assessment import DAY, DAY_AND_NIGHT, NIGHT, TARGETS
from ...options.detection import LIGHTS
from ...options.outputs import BREACHES
from ...options.target import NAMED_TARGETS, TARGET
from ...util.geometry import polygons_of
from ...util.messages import plural
from ..arguments import Arguments
from ..tables.trips import events_of
from .rows import Row, assumptions_of, finding_of_rows, rows_table, worst_of

Stage = dict[str, Any]

NO_SENSORS, NO_GOAL = "no_sensors", "no_goal"
_MISSING = {
    NO_SENSORS: "The site has no camera or other sensor yet, so nothing is seen. Place one.",
    NO_GOAL: "The site has no goal yet, so there is no route. Draw what is to be protected.",
}


def choices_of(arguments: Arguments, site: CheckedSite | None) -> Stage:
    """What else may be asked of the site. Night is offered where anything says what it does."""
    saved = arguments.saved or {}
    named = saved.get(TARGETS.name, ",".join(NAMED_TARGETS)).split(",")
    named += [saved.get(TARGET.name), arguments[TARGET]]
    has_night = NIGHT in (arguments[DAY_AND_NIGHT] or "") or bool(saved.get(NIGHT))
    if site is not None:
        has_night |= bool(site.options[NIGHT])
        has_night |= any(len(it) for it in site.as_read if it.role == LIGHTS.name)
        has_night |= is_given(
            [site.sensor_layer], "night_radius", site.defaults, site.reading.field_map
        )
    return {
        "assets": [],
        "targets": [name for name in NAMED_TARGETS if name in named],
        "has_night": has_night,
        "units": site.units._asdict() if site else {"intensity": "", "exposure": ""},
        "assumptions": list(site.assumptions) if site else [],
    }


def route_stage(stage: str, rows: Sequence[Row], of: int, pending: int = 0) -> Stage:
    """For the worst of some rows. `of` assets are asked about, and some may be `pending`."""
    worst = worst_of(rows)
    site, table = worst.case.site, rows_table(rows)
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    routes = [record.pop("geometry") for record in records]
    at = sorted(rows, key=lambda row: row.case.asset.number).index(worst)
    finding = finding_of_rows(rows) if len(rows) == of else worst.finding(is_alone=False)
    if pending:
        finding += f" {pending} more {plural(pending, 'asset')} may prove weaker."
    breaches = events_of(site, worst.trip)[BREACHES.name]
    places = site.frame.xy_to_user(np.reshape([[it["x"], it["y"]] for it in breaches], (-1, 2)))
    return {
        "stage": stage,
        "route": shapely.to_wkb(routes[at], hex=True),
        "row": records[at],
        "rows": records,
        "asset": worst.case.asset.number,
        "pending": pending,
        "finding": finding,
        "breaches": [
            it | {"x": x, "y": y} for it, (x, y) in zip(breaches, places.tolist(), strict=True)
        ],
        "assumptions": assumptions_of(rows),
    }


def stage_without_route(stage: str, status: str, arguments: Arguments) -> Stage:
    row: Stage = dict.fromkeys(["asset", "verdict", "exposure", "length_m"])
    row |= {"target": arguments[TARGET], "condition": NIGHT if arguments.values[NIGHT] else DAY}
    row |= {"status": status, "weak": status == NO_SENSORS, "note": _MISSING[status]}
    empty: Stage = {"route": None, "rows": [], "asset": None, "pending": 0, "breaches": []}
    return {"stage": stage, "row": row, "finding": _MISSING[status]} | empty


NO_COVERAGE: Stage = {"stage": "coverage", "coverage": [], "blind": None}


def coverage_stage(site: CheckedSite, scene: Scene) -> Stage:
    """Blind ground is open, lies in the alarm zone if there is one, and is never seen."""
    views = scene.ever_seen.coverage()
    solid = scene.in_the_way[shapely.get_dimensions(scene.in_the_way) == 2]
    counted = scene.area if scene.alarm_zone is None else scene.area & scene.alarm_zone
    blind = polygons_of(counted - shapely.union_all(np.append(views, solid)))
    *seen, unseen = shapely.to_wkb(site.frame.to_user(np.append(views, blind)), hex=True)
    pairs = zip(site.sensor_names(), seen, strict=True)
    return {
        "stage": "coverage",
        "coverage": [{"sensor": name, "wkb": wkb} for name, wkb in pairs],
        "blind": None if blind.is_empty else unseen,
    }
