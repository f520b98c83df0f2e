"""The best changes to a site for a budget."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..errors import Cancelled, InputError, MepgeoWarning, UnreachableError
from ..gis.layer import Address
from ..gis.sources import Source
from ..inputs.catalogue import DETECTOR, Catalogue, catalogue_of
from ..inputs.problem import CheckedProblem
from ..inputs.sensors.timing import refuse_known
from ..inputs.target.motion import refuse_motion
from ..model.settings import FixedStep
from ..options.assessment import REQUIRED_CHANCE
from ..options.commands import ASSESSING
from ..options.improving import (
    AIM_PRICE,
    BETTER_SITE,
    BUDGET,
    CATALOGUE,
    CHANGES,
    EXAMPLE,
    PLAN_PLOT,
    PLAN_REPORT,
    POLE_PRICE,
    SEARCHING,
    SPENDING,
    TIME_LIMIT,
    UNTIL_CHANCE,
)
from ..options.inputs import CANDIDATES, GOAL, SEARCH_SEED, SITE, STAND_OFF, START
from ..options.outputs import REPORTED_ROWS
from ..options.target import DETECTION_RATE
from ..parallel.workers import ExecutorLike, Workers
from ..plotting.canvas import Canvas
from ..util.messages import Notes, muted, noting, warn
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch
from .assessing.cases import Cases, cases_of
from .assessing.rows import assumptions_of, rows_of, rows_table
from .comparing.contrast import Contrast
from .comparing.sides import Side, file_of
from .display import as_html, plotted
from .improving.changes import Terms
from .improving.listing import changes_table, for_a_file, spending_table, worse_table
from .improving.outcome import Outcome, outcome_of
from .improving.planning import planned
from .improving.saving import WholeSite
from .improving.standing import (
    ROWS_IF_OFF,
    Tolerance,
    measure_of,
    protection_of,
    tolerance_of,
    weakest_of,
)
from .improving.verdict import STOPS, finding_of
from .outputs import OutputFiles, Outputs
from .proposals import with_new_type
from .site import Site

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

_DEARER = 1.5  # times as long: a solve of the improved site, against one of the present site
_WRITING = 1.0  # seconds


@dataclass(eq=False, repr=False)
class Improvement:
    """What `improve` found.

    Attributes
    ----------
    site : Site
        The site with the changes made.
    cost : float
    changes : GeoDataFrame
        In the order to make them, the free ones first. Each has its `step`, `action`, `kind`,
        `product`, `name`, `description`, `quantity` and `price`, and the `cost` and `protection`
        so far. Its `role`, `layer`, `feature`, `attributes` and `before` are the edit itself.
    spending : DataFrame
        The `protection` that each `cost` buys, from the present site to this plan.
    measure : {"p_interrupt", "p_timely", "p_detect", "timely_exposure", "exposure"}
        The column of the rows that protection is. It is an exposure on a site with no rates.
    protection, protection_before : float
        That of the weakest row, as `assess` gives it.
    protection_if_off : float
        The same with the sensors 2° and 0.5 m off, in the ways that suit the target.
    holds : bool
        Whether no route is then open, and half of the strength is left.
    rows, rows_before : GeoDataFrame
        As in `Assessment`.
    worse : GeoDataFrame
        The rows that the plan lowers, with their `asset`, `target`, `condition` and `measure`,
        its value `before` and `after`, and the new weakest route.
    stopped : {None, "cancelled", "time_limit"}
        Why the search ended early, if it did.
    finding : str
    assumptions : list of str
    seconds : float
        The time that it took, without files and compiling.

    Examples
    --------
    A sensor looks away from the lane. To turn it costs nothing.

    >>> eye = mepgeo.Boolean(radius=30, fov=90, azimuth=180)
    >>> lane = mepgeo.Site([(30, -3)], area=(0, 0, 60, 10), model=eye)
    >>> found = mepgeo.improve(lane, start=(0, 5), goal=(60, 5), budget=0, executor=1)
    >>> found.changes["action"].tolist(), found.cost, found.protection_before
    (['aim'], 0.0, 0.0)
    """

    site: Site
    cost: float
    changes: GeoDataFrame
    spending: pd.DataFrame
    measure: str
    protection: float
    protection_before: float
    protection_if_off: float
    holds: bool
    rows: GeoDataFrame
    rows_before: GeoDataFrame
    worse: GeoDataFrame
    stopped: str | None
    finding: str
    assumptions: list[str]
    seconds: float
    _sides: tuple[Side, Side] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Improvement: {self.finding}>"

    def _repr_html_(self) -> str:
        shown = self.changes[["description", "price", "cost", "protection"]]
        return as_html("Improvement", [self.finding], shown)

    @cached_property
    def _contrast(self) -> Contrast:
        with muted():
            return Contrast.of(*self._sides, self.changes, self.spending)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> Axes:
        """Draw a map of the changes, beside the curve of protection against money.

        Parameters
        ----------
        path : str or path, optional
            A .png, .pdf, .svg or .jpg file to write.
        ax : Axes, optional
            To draw the map alone on.
        title, credit : str, optional
        overwrite : bool

        Returns
        -------
        Axes

        Examples
        --------
        >>> eye = mepgeo.Boolean(radius=30, fov=90, azimuth=180)
        >>> lane = mepgeo.Site([(30, -3)], area=(0, 0, 60, 10), model=eye)
        >>> found = mepgeo.improve(lane, start=(0, 5), goal=(60, 5), budget=0, executor=1)
        >>> _ = found.plot("plan.png")
        """
        canvas = Canvas(title, credit or self.site._checked.credit, ax)
        return plotted(self._contrast.plan_figure, canvas, path, overwrite, self._sides[0].inputs)


def improve(
    site: Site | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    budget: float | None = None,
    catalogue: Source = None,
    until_chance: float | None = None,
    aim_price: float | None = None,
    pole_price: float | None = None,
    time_limit: float | None = None,
    candidates: Source = None,
    stand_off: float | None = None,
    seed: int = 0,
    start: Source = None,
    goal: Source = None,
    targets: str | Sequence[str] | None = None,
    conditions: str | Sequence[str] | None = None,
    required_chance: float | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    overwrite: bool = False,
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Improvement:
    """Find the changes that raise the weakest row of the assessment most, for a budget.

    It aims the existing sensors, adds sensors, detectors and barriers, and hardens obstacles. What
    is not given is as the site has saved it.

    Parameters
    ----------
    site : Site or path
        A path is opened with `Site.open`. It is never changed.
    out : str or path, optional
        A .gpkg file for the whole improved site, with the layers `changes` and `spending`.
    budget : float, optional
        The most that the changes may cost. With 0, sensors are only aimed.
    catalogue : table or "example", optional
        A `product`, a `kind` and a `price` in each row. A "sensor" has a sensor's attributes and a
        price each. A "detector" has a `pd`, and a "barrier" a `delay`, with a price a metre. The
        example's products and prices are made up.
    until_chance : float, optional
        Find the cheapest plan that reaches this chance. It or a budget is needed.
    aim_price : float, optional
        For each sensor that is turned or tilted; 0 by default. One whose `fixed` is yes never is.
    pole_price : float, optional
        For each place of new sensors that is no wall, existing pole or candidate; 0 by default.
    time_limit : float, optional
        The seconds after which the best plan so far is given.
    candidates, stand_off, seed : optional
        As for `place`.
    start, goal, targets, conditions, required_chance, accuracy, scheme, executor : optional
        As for `assess`.
    overwrite : bool
        Whether to replace outputs that exist.
    outputs : Outputs, optional
        `changes`, `spending`, `rows`, `plot` and `report`. `out` may be among them too.
    progress : callable, optional
        Called with the fraction done and the current step. Once the search has begun, raising
        `Cancelled` in it ends the search, and the best plan so far is given.

    Returns
    -------
    Improvement

    Examples
    --------
    A lane is 10 m wide, and has a beam that detects one in two. A second takes that to 95%.

    >>> lines = ["LINESTRING (20 0, 20 10)", "LINESTRING (40 0, 40 10)"]
    >>> beam = pandas.DataFrame({"wkt": lines[:1], "pd": [0.5]})
    >>> lane = mepgeo.Site(area=(0, 0, 60, 10), detectors=beam, crs="local")
    >>> prices = pandas.DataFrame([{"product": "Beam", "kind": "detector", "price": 30, "pd": 0.9}])
    >>> found = mepgeo.improve(
    ...     lane, "better.gpkg", start=(0, 5), goal=(60, 5), budget=400, catalogue=prices,
    ...     candidates=shapely.from_wkt(lines[1]), executor=1,
    ... )
    >>> found.cost, round(found.protection, 3)
    (300.0, 0.95)
    >>> mepgeo.assess("better.gpkg").rows["p_detect"].round(3).tolist()
    [0.95]
    """
    asked, began = dict(locals()), monotonic()
    site, progress = site if isinstance(site, Site) else Site.open(site), progress or silent
    terms, limit = _terms(site, asked), TIME_LIMIT.check(time_limit) or math.inf
    posing = (targets, conditions, accuracy, scheme)
    with noting() as known:
        known |= site._checked.notes
        cases = cases_of(site, start, goal, *posing, part(progress, 0, 0.02))
    for each in cases.sites.values():
        refuse_known(each._checked.timing, "Improving a site")
        refuse_motion(each._checked.target, "Improving a site")
    site, products = _with_job(site, cases, asked), _products(site, cases, catalogue, terms)
    terms = terms._replace(candidates=site._held(CANDIDATES))
    wanted = (outputs or Outputs())._with(BETTER_SITE, out, overwrite)
    inputs = _inputs(site, cases, products)
    files = OutputFiles(wanted, "improve", site._checked, site._checked.scene, inputs)
    whole = WholeSite.of(site) if BETTER_SITE in files else None

    working, writing = files.split(part(progress, 0.02, 1), work=400)
    with Workers(executor) as workers, stopwatch() as watch, noting() as said:
        with noting() as told:
            rows = rows_of(
                cases.cases, site._held(REQUIRED_CHANCE), workers, part(working, 0, 0.08)
            )
        if not any(row.trip for row in rows):
            raise UnreachableError(f"There is no route to guard against. {rows[0].note}")
        finishing = watch.seconds * (_DEARER + 2 * min(ROWS_IF_OFF / len(rows), 1)) + _WRITING
        terms = terms._replace(seconds=max(limit - (monotonic() - began) - finishing, 0.0))
        working(0.08, SEARCHING)
        plan = planned(site, cases, rows, products, terms, workers, part(working, 0.08, 0.85))

        working, writing = _unstoppable(working), _unstoppable(writing)
        outcome = outcome_of(
            Side(file.stem if (file := file_of(site)) else "", site, cases, rows),
            products,
            plan,
            lambda changed: cases_of(changed, None, None, *posing, silent),
            known | told,
            workers,
            part(working, 0.85, 0.96),
        )
        tolerance = tolerance_of(outcome.after.rows, workers, part(working, 0.96, 1))
    with noting() as faults:
        found = _improvement(
            outcome, products, terms, tolerance, watch.seconds, wanted._files.get(BETTER_SITE.name)
        )
    remarks = [*products.assumptions, *filter(None, [STOPS.get(plan.stopped or "")])]
    with files.writing(writing):
        _write(found, whole, files, said | faults | dict.fromkeys(remarks, MepgeoWarning))
    return found


def _terms(site: Site, asked: Mapping[str, Any]) -> Terms:
    budget, until, aim, pole = (
        site._stated(each, asked[each.name])
        for each in (BUDGET, UNTIL_CHANCE, AIM_PRICE, POLE_PRICE)
    )
    if budget is None and until is None:
        raise InputError(
            f"A plan needs a limit. Give {BUDGET.set_to()}, or {UNTIL_CHANCE.set_to(0.9)} for the "
            f"cheapest that reaches a chance. With {BUDGET.set_to(0)}, sensors are only aimed."
        )
    return Terms(
        math.inf if budget is None else budget,
        until,
        aim or 0.0,
        pole or 0.0,
        stand_off=STAND_OFF.check(asked[STAND_OFF.name]),
        seed=SEARCH_SEED.check(asked[SEARCH_SEED.name]),
    )


def _with_job(site: Site, cases: Cases, asked: Mapping[str, Any]) -> Site:
    """The site, holding the ends and all else that its assessment is asked with."""
    job = {each.name: site._stated(each, asked[each.name]) for each in ASSESSING}
    layers = {START: cases.start, CANDIDATES: site._asked(CANDIDATES, asked[CANDIDATES.name])}
    for option, source in layers.items():
        is_word = source is None or option.kind.is_word(source)
        job[option.name] = source if is_word else site._checked.read(source, option.name)
    site = copy(site)
    site._file = site._file | job | {GOAL.name: cases.goal}
    return site


def _products(site: Site, cases: Cases, catalogue: Source, terms: Terms) -> Catalogue:
    """Those that the search may buy."""
    sites = [each._checked for each in cases.sites.values()]
    fullest = max(sites, key=lambda each: each.target_height is not None)
    products = catalogue_of(site._asked(CATALOGUE, catalogue), fullest)
    products.check_affordable(terms.budget)
    if not products and terms.budget > 0 and not terms.aim_price:
        warn(
            f"There is no catalogue, so sensors are only aimed. Give {CATALOGUE.set_to()}, or "
            f"{CATALOGUE.set_to(EXAMPLE)} to try made-up products."
        )
    products = products if terms.budget > 0 else products.emptied()
    problem = next((case.problem for case in cases.cases if case.problem), None)
    if terms.until_chance and problem and not _has_chances(problem, products):
        raise InputError(
            f"{UNTIL_CHANCE} needs a chance, and this site has no rate of detection. Give "
            f"{DETECTION_RATE.set_to()} or the sensors' detect_time, or give {BUDGET} alone."
        )
    return products


def _has_chances(problem: CheckedProblem, products: Catalogue) -> bool:
    """Whether the site has, or may have once it is changed."""
    if problem.site.rate is not None or any(each.kind == DETECTOR for each in products):
        return True
    with muted():
        changed = (with_new_type(problem, each.model)[0] for each in products if each.model)
        return any(each.site.counts_detections for each in changed)


def _inputs(site: Site, cases: Cases, products: Catalogue) -> list[Address]:
    file, places = site._held(SITE), site._held(CANDIDATES)
    own = [products.origin, places and places.origin, file and Address(Address.parse(file).path)]
    return [*cases.inputs, *filter(None, own)]


def _unstoppable(progress: Progress) -> Progress:
    """Once there is a plan, a cancel must not lose it."""

    def report(fraction: float, step: str) -> None:
        with suppress(Cancelled):
            progress(fraction, step)

    return report


def _improvement(
    outcome: Outcome,
    products: Catalogue,
    terms: Terms,
    tolerance: Tolerance,
    seconds: float,
    out: str | os.PathLike[str] | None,
) -> Improvement:
    plan, edits, before, after = outcome
    after = after._replace(name=Address.parse(out).path.stem if out else "")
    old, new = (protection_of(weakest_of(side.rows)) for side in (before, after))
    measure, cost = measure_of(weakest_of(after.rows)), sum(it.price for it in plan.changes)
    return Improvement(
        site=after.site,
        cost=float(cost),
        changes=changes_table(after.site, products, plan.ending_at(new), edits, measure),
        spending=spending_table(plan, cost, old, new),
        measure=measure,
        protection=new,
        protection_before=old,
        protection_if_off=tolerance.protection,
        holds=tolerance.holds,
        rows=rows_table(after.rows),
        rows_before=rows_table(before.rows),
        worse=worse_table(outcome.worse, after),
        stopped=plan.stopped,
        finding=finding_of(outcome, terms, tolerance),
        assumptions=[*products.assumptions, *assumptions_of(after.rows)],
        seconds=seconds,
        _sides=(before, after),
    )


def _write(found: Improvement, whole: WholeSite | None, files: OutputFiles, notes: Notes) -> None:
    """The report repeats the `notes`."""

    def report(suffix: str) -> bytes:
        from ..reporting.documents import comparison_document  # it needs matplotlib

        return comparison_document(found._contrast, files, notes, suffix)

    changes = for_a_file(found.changes)
    if whole is not None:
        tables = {CHANGES.name: changes, SPENDING.name: found.spending}
        files.whole(BETTER_SITE, partial(whole.write, found.site, tables))
    files.features(CHANGES, changes, None)
    files.table(SPENDING, found.spending)
    files.features(REPORTED_ROWS, found.rows, "LineString")
    files.figure(PLAN_PLOT, lambda canvas: found._contrast.plan_figure(canvas))
    files.document(PLAN_REPORT, report)
