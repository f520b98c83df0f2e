"""Answers that follow the edits of a site: a draft, then the coverage, then the full answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..analysis.assessment import Questions, answer
from ..analysis.weakest import DRAFT
from ..gis.sources import Source
from ..inputs.site import CheckedSite
from ..model.scene import Scene
from ..options.assessment import DAY, DAY_AND_NIGHT, NIGHT, REQUIRED_CHANCE, TARGETS
from ..options.commands import ASSESSING
from ..options.inputs import GOAL, START
from ..options.outputs import BREACHES
from ..options.target import NAMED_TARGETS
from ..util.geometry import polygons_of
from ..util.progress import Progress, part, silent
from .arguments import Arguments
from .assessing.cases import Case, cases_of
from .assessing.rows import Row, assumptions_of, question_of, rows_from, rows_table, worst_of
from .site import Site
from .tables.trips import events_of

Stage = dict[str, Any]


class Choice(NamedTuple):
    """None is as the site has it, and for the asset the weakest of all."""

    target: str | None = None
    asset: int | None = None  # from 0, among the features of the goal
    night: bool | None = None
    start: Sequence[float] | None = None  # in the site's CRS


class LiveSite:
    def __init__(self) -> None:
        self._latest: list[Scene] = []

    def warm_up(self, progress: Progress) -> None:
        pass

    def answers(
        self, values: Mapping[str, Any], choice: Choice, progress: Progress = silent
    ) -> Iterator[Stage]:
        arguments = Arguments.with_site({**dict.fromkeys(it.name for it in ASSESSING), **values})
        site, solver = arguments.site(), arguments.solver()
        start: Source = arguments.layer(START, required=False)
        start = start if choice.start is None else [tuple(choice.start)]
        condition = None if choice.night is None else NIGHT if choice.night else DAY
        asked = (choice.target, condition, solver["accuracy"], solver["scheme"])
        found = cases_of(site, start, arguments.layer(GOAL), *asked, progress, choice.asset)
        facts = _facts(arguments, site) | {"assets": [asset.name for asset in found.assets]}
        required = REQUIRED_CHANCE.check(arguments[REQUIRED_CHANCE])
        drafts = [
            replace(it, problem=it.problem and replace(it.problem, settings=DRAFT))
            for it in found.cases
        ]
        rows = self._rows(drafts, required, part(progress, 0.1, 0.3), False)
        yield {"stage": "quick"} | facts | _described(rows)
        case = worst_of(rows).case
        scene = case.problem.scene if case.problem else case.site.scene()
        yield _coverage(case.site, scene)
        rows = self._rows(found.cases, required, part(progress, 0.4, 1), True)
        yield {"stage": "full"} | facts | _described(rows)

    def _rows(
        self, cases: Sequence[Case], required: float, progress: Progress, reviewed: bool
    ) -> list[Row]:
        asked = Questions([question_of(it) for it in cases if it.problem], self._latest)
        answers = [answer(asked, row, progress) for row in range(len(asked.asked))]
        return rows_from(cases, answers, required, reviewed)


def _facts(arguments: Arguments, site: Site) -> Stage:
    named = arguments[TARGETS]
    return {
        "targets": named.split(",") if named else list(NAMED_TARGETS),
        "has_night": NIGHT in (arguments[DAY_AND_NIGHT] or ""),
    }


def _described(rows: Sequence[Row]) -> Stage:
    row = worst_of(rows)
    site, table = row.case.site, rows_table([row])
    (record,) = table.astype(object).where(table.notna(), None).to_dict("records")
    breaches = events_of(site, row.trip)[BREACHES.name]
    for breach in breaches:
        breach["x"], breach["y"] = site.frame.xy_to_user(np.array([[breach["x"], breach["y"]]]))[0]
    return {
        "route": shapely.to_wkb(record.pop("geometry"), hex=True),
        "row": record,
        "finding": row.finding(len(rows) == 1),
        "breaches": breaches,
        "units": site.units._asdict(),
        "assumptions": assumptions_of(rows),
    }


def _coverage(site: CheckedSite, scene: Scene) -> Stage:
    views = scene.ever_seen.coverage()
    solid = scene.obstacles[shapely.get_dimensions(scene.obstacles) == 2]
    blind = polygons_of((scene.alarm_zone or scene.area) - shapely.union_all([*views, *solid]))
    *seen, unseen = shapely.to_wkb(site.frame.to_user(np.append(views, blind)), hex=True)
    named = [{"sensor": name, "wkb": wkb} for name, wkb in zip(site.sensor_names(), seen)]
    return {"stage": "coverage", "coverage": named, "blind": None if blind.is_empty else unseen}
