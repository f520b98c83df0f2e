"""Find the best changes for a budget: aim sensors, add sensors and detectors, harden barriers.

The plan raises the weakest row of the assessment. It is written as a whole new site, and the input
is not changed. A first Ctrl+C during the search keeps the best plan so far.

examples:
  mepgeo improve site.gpkg --budget 0 --out aimed.gpkg
  mepgeo improve site.gpkg --budget 20000 --catalogue example --out better.gpkg --plot plan.png
  mepgeo improve site.gpkg --until-chance 0.9 --catalogue prices.xlsx --out better.gpkg
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import mepgeo

from ..options.commands import ASSESSING, IMPROVING
from ..options.improving import BETTER_SITE, SEARCHING
from ..options.inputs import GOAL, START
from ..util.messages import money
from ..util.progress import Progress
from .cancel import kept_from
from .summary import Summary, aligned, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments
    from ..api.improve import Improvement

_PLAIN = ("cost", "measure", "protection", "protection_before", "protection_if_off", "holds")
_KEYS = ("asset", "target", "condition")


def run(arguments: Arguments, progress: Progress) -> Summary:
    keywords = arguments.solver() | arguments.of([*ASSESSING, *IMPROVING])
    keywords["executor"] = arguments.executor()
    site, outputs = arguments.whole_site(), arguments.outputs("improve")
    ends = {"start": arguments.layer(START, required=False), "goal": arguments.layer(GOAL)}
    with kept_from(SEARCHING, progress) as report:
        found = mepgeo.improve(site, **ends, **keywords, outputs=outputs, progress=report)

    data = {name: getattr(found, name) for name in (*_PLAIN, "stopped", "finding", "assumptions")}
    data["changes"] = records(
        found.changes.assign(wkt=found.changes.geometry.to_wkt(rounding_precision=-1))
    )
    data |= {
        name: records(getattr(found, name)) for name in ("spending", "rows", "rows_before", "worse")
    }
    lines = [*_changes(found), *_spending(found), *_rows(found), found.finding]
    if len(found.changes) and arguments[BETTER_SITE] is None:
        lines.append(f"To save the improved site, give {BETTER_SITE.set_to('better.gpkg')}.")
    return Summary(data | {"seconds": {"solve": found.seconds}}, lines)


def _figure(value: float) -> str:
    if 0.9999 < value <= 1:  # a chance is never rounded to a certainty
        return ">0.9999"
    return "-" if math.isnan(value) else format(value, ",.0f" if value >= 1000 else ".4g")


def _changes(found: Improvement) -> list[str]:
    rows = records(found.changes)
    shown = [
        {
            "price": money(it["price"]),
            "so far": money(it["cost"]),
            "protection": _figure(it["protection"]),
        }
        for it in rows
    ]
    words = ["change", *(row["description"] for row in rows)]
    lines = aligned(shown, "step", len(rows)).splitlines()
    return ["\n".join(map("  ".join, zip(lines, words, strict=True))) + "\n"] if rows else []


def _spending(found: Improvement) -> list[str]:
    shown = [
        {"cost": money(row["cost"]), "protection": _figure(row["protection"])}
        for row in records(found.spending)
    ]
    return [f"What each sum buys:\n{aligned(shown, 'plan', len(shown))}\n"] * (len(shown) > 2)


def _rows(found: Improvement) -> list[str]:
    shown: list[dict[str, Any]] = []
    for old, new in zip(records(found.rows_before), records(found.rows), strict=True):
        figures = {"before": old.get(found.measure), "after": new[found.measure]}
        words = {name: None if it is None else _figure(it) for name, it in figures.items()}
        shown.append({name: new[name] for name in _KEYS} | words | {"verdict": new["verdict"]})
    return [f"The {found.measure} of each row:\n{aligned(shown, 'row', len(shown))}\n"]
