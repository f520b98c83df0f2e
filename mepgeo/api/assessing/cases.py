"""From a site to the problem that `solve` would have for each asset, target and condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, cast

import numpy as np
import shapely

from ...errors import InputError
from ...gis.layer import Address, Layer
from ...gis.sources import Source
from ...gis.text import values
from ...inputs.attributes import columns_in_each, first_filled
from ...inputs.names import are_named, names_of
from ...inputs.problem import CheckedProblem
from ...inputs.site import CheckedSite
from ...inputs.target.ends import ends_of
from ...inputs.target.response import alert_of_no_response
from ...model.route import OK
from ...model.settings import FixedStep
from ...options.assessment import DAY, DAY_AND_NIGHT, NIGHT, TARGETS
from ...options.inputs import GOAL, OUTSIDE
from ...util import limits
from ...util.arrays import Floats
from ...util.language import _
from ...util.messages import Notes, alert, muted, warn
from ...util.progress import Progress
from ..site import Site, problem_of

NO_GEOMETRY = "no_geometry"


class Asset(NamedTuple):
    number: int  # from 0, among the features of the goal
    name: str
    is_named: bool
    value: float

    @property
    def title(self) -> str:
        """Its name, in the language that is being written."""
        return self.name if self.is_named else _("Asset {number}", number=str(self.number + 1))


@dataclass(frozen=True, eq=False)
class Case:
    asset: Asset
    site: CheckedSite  # with this target and condition
    problem: CheckedProblem | None  # None if the asset is off open ground
    status: str = OK
    fault: str = ""

    @property
    def target(self) -> str | None:
        return self.site.target.name

    @property
    def condition(self) -> str:
        return NIGHT if self.site.options[NIGHT] else DAY

    @property
    def label(self) -> str:
        return f"{self.asset.name}, {f'{self.target} ' if self.target else ''}by {self.condition}"


class Cases(NamedTuple):
    """Those of one target and condition are together."""

    cases: list[Case]
    sites: dict[tuple[str | None, str], Site]  # for each target and condition
    start: Source
    goal: Layer
    assets: list[Asset]

    @property
    def bounds(self) -> Floats:
        goals = [case.problem.goal for case in self.cases if case.problem]
        return self.cases[0].site.bounds(goals)

    @property
    def inputs(self) -> list[Address]:
        own = (case.problem.inputs if case.problem else case.site.inputs for case in self.cases)
        return list(
            dict.fromkeys([*(it for each in own for it in each), *filter(None, [self.goal.origin])])
        )


@contextmanager
def warning_once(known: Notes) -> Iterator[None]:
    """Every case reads the same layers, so most of its warnings have been given."""
    try:
        with muted() as notes:
            yield
    finally:
        for message, kind in notes.items():
            if message not in known:
                known[message] = kind
                warn(message, kind)


def cases_of(
    site: Site,
    start: Source,
    goal: Source,
    targets: str | Sequence[str] | None,
    conditions: str | Sequence[str] | None,
    accuracy: str,
    scheme: str | FixedStep,
    progress: Progress,
    only: Sequence[int] = (),
) -> Cases:
    """`only` has the numbers of the assets that count, if not all do."""
    start = site.start or OUTSIDE if start is None else start
    if (goal := site.goal if goal is None else goal) is None:
        raise InputError(f"There is no goal. Give {GOAL.set_to()}.")
    own, known = site._checked, dict(site._checked.notes)
    named, when = site._stated(TARGETS, targets), site._stated(DAY_AND_NIGHT, conditions)
    variants = list(
        product(
            named.split(",") if named else [own.target.name],
            when.split(",") if when else [NIGHT if own.options[NIGHT] else DAY],
        )
    )
    read = own.read(goal, GOAL.name)
    if not len(read):
        raise InputError(f"{read.subject()} has no features. Draw each asset in it.")
    remedy = "Join the features that make up one asset."
    limits.at_most(len(read) * len(variants), limits.MOST_ROWS, "rows in an assessment", remedy)
    assets = _assets(own, read)
    found = Cases([], {}, start, read, assets)
    for done, (target, condition) in enumerate(variants):
        progress(done / len(variants), "Reading the site for each target")
        with warning_once(known):
            varied = found.sites[target, condition] = site._for_case(target, condition == NIGHT)
            for asset in [assets[number] for number in only] or assets:
                found.cases.append(_case(varied, asset, read, start, accuracy, scheme))
    alert_of_missing_responses(found)
    return found


def _assets(site: CheckedSite, goal: Layer) -> list[Asset]:
    def read(layer: Layer, column: str) -> np.ndarray:
        """A value only ranks rows that are equally weak, so one that is no number is left out."""
        try:
            return values.numbers(layer, column)
        except InputError as reason:
            warn(f"{reason} The assets' values are not used.")
            return np.full(len(layer), np.nan)

    (columns,) = columns_in_each([goal], "value", "", site.reading.field_map)
    numbered = replace(goal, table=goal.table.set_axis(np.arange(len(goal)) + 1))
    described = (names_of(numbered, "Asset"), are_named(goal), first_filled(goal, columns, read))
    return [Asset(row, *own) for row, own in enumerate(zip(*described, strict=True))]


def _case(
    site: Site, asset: Asset, goal: Layer, start: Source, accuracy: str, scheme: str | FixedStep
) -> Case:
    own = goal[np.array([asset.number])]
    if not shapely.get_num_coordinates(own.geometry[0]):
        fault = f"{own.subject([0])}: it has no geometry. Draw it."
        alert(fault)
        return Case(asset, site._checked, None, NO_GEOMETRY, fault)
    if not (ends := ends_of(site._checked, own)).usable[0]:
        alert(fault := " ".join(ends.faults))
        return Case(asset, site._checked, None, ends.status[0], fault)
    problem = problem_of(site, start, own, accuracy, scheme).at_speed(site._checked.speed)
    return Case(asset, problem.site, problem)


def case_on(site: Site, case: Case, cases: Cases) -> Case:
    """The same asset, target and condition on another site."""
    settings = cast(CheckedProblem, case.problem).settings
    varied = site._for_case(case.target, case.condition == NIGHT)
    return _case(varied, case.asset, cases.goal, cases.start, settings.accuracy, "adaptive")


def alert_of_missing_responses(found: Cases) -> None:
    posed = [(case.asset.number, case.problem) for case in found.cases if case.problem]
    lacking = [number for number, problem in posed if np.isnan(problem.times.response[0])]
    if 0 < len(lacking) < len(posed):
        alert_of_no_response(found.goal.subject(lacking))
