"""One file for a client: the finding, the maps, every sensor, any proposal, and the inputs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..api.assessing.cases import cases_of, warning_once
from ..api.assessing.proposing import Proposing
from ..api.assessing.rows import finding_of_rows, rows_of, rows_table, worst_of
from ..api.comparing.contrast import Contrast
from ..api.comparing.sides import about, assessed, first_given, opened, paired, shared_terms
from ..api.display import as_html
from ..api.keywords import flat_values
from ..api.outputs import OutputFiles, Outputs
from ..api.proposals import Proposal
from ..api.site import Site
from ..api.tables.coverage import coverage_table
from ..api.tables.paths import path_columns
from ..api.tables.trips import event_tables, write_events
from ..errors import InputError, UnreachableError
from ..gis.layer import Address
from ..gis.sources import Source
from ..gis.write.vectors import features
from ..inputs.sensors.devices import Devices
from ..model.route import UNREACHABLE
from ..model.settings import FixedStep
from ..options.assessment import BASE_MAP, LOGO, REQUIRED_CHANCE, TRANSLATIONS
from ..options.commands import ASSESSING, PRESENTING, PROPOSING
from ..options.comparing import COMPARE
from ..options.inputs import ADD, CANDIDATES, STRETCH_LENGTH, UNTIL
from ..options.option import pair_words
from ..options.outputs import (
    COVERAGE,
    DRAWING_DXF,
    DRAWING_KMZ,
    INSTALLER_SCHEDULE,
    PERIMETER,
    PROPOSED_SENSORS,
    REPORT,
    REPORTED_ROWS,
    WEAKEST_PATHS,
)
from ..options.sensors import NEW_PARAM
from ..parallel.workers import ExecutorLike, Workers
from ..sensing.models import ModelLike, defaults_of
from ..util.messages import listing, noting, warn
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch
from .compare import Comparison, comparison_of
from .findings import Findings, examined

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(eq=False, repr=False)
class Report:
    """The figures behind a report.

    Attributes
    ----------
    finding, finding_after : str
        The worst row in words, as the site is and with the proposed sensors. The second is empty
        if none is proposed.
    exposure, exposure_after : float
        Those of the two routes. With a response time, they are timely exposures.
    paths : GeoDataFrame
        The weakest route as the site is, which is step 0, and after each proposed sensor.
    sensors : GeoDataFrame
        Each existing sensor's `name`, and its `share` of the worst row. Its `exposure_without` and
        `drop_pct` are as `critical` has them, in the row of the `asset`, `target` and `condition`
        where its loss costs most. If every row is unseen, it has `opens_m2`.
    proposed : GeoDataFrame
        The new sensors, as `place` has them.
    stretches : GeoDataFrame
        The perimeter in pieces, with the figures of the worst row's weakest way in across each.
    seconds : float
        The time that the analyses took, without files and compiling.
    rows, rows_after : GeoDataFrame
        The assessment, as `assess` has it. The second is None if no sensor is proposed.
    survives : bool
        Whether the finding holds for sensors that are 2° and 0.5 m off.
    comparison : Comparison or None
        With the site that was given as `compare`.

    Examples
    --------
    >>> passage = shapely.box(0, 0, 100, 40)
    >>> site = mepgeo.Site([(30, 20)], area=passage, model=mepgeo.Boolean(radius=25))
    >>> found = mepgeo.report(site, start=(0, 0), goal=(100, 0), executor=1)
    >>> round(found.exposure, 1), found.sensors["drop_pct"].round().tolist()
    (30.0, [100.0])
    """

    finding: str
    finding_after: str
    exposure: float
    exposure_after: float
    paths: GeoDataFrame
    sensors: GeoDataFrame
    proposed: GeoDataFrame
    stretches: GeoDataFrame
    seconds: float
    rows: GeoDataFrame = None
    rows_after: GeoDataFrame = None
    survives: bool = True
    comparison: Comparison | None = None

    def __repr__(self) -> str:
        return f"<Report: {self.finding}>"

    def _repr_html_(self) -> str:
        return as_html("Report", [self.finding, self.finding_after], self.rows)


def report(
    site: Site | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    start: Source = None,
    goal: Source = None,
    targets: str | Sequence[str] | None = None,
    conditions: str | Sequence[str] | None = None,
    required_chance: float | None = None,
    client: str | None = None,
    author: str | None = None,
    revision: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    base_map: Source = None,
    language: str | None = None,
    translations: str | os.PathLike[str] | None = None,
    length_units: str | None = None,
    add: int | None = None,
    until: float | None = None,
    new_model: ModelLike = None,
    candidates: Source = None,
    stand_off: float | None = None,
    seed: int = 0,
    compare: Site | str | os.PathLike[str] | None = None,
    stretch_length: float | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Report:
    """Write a report on a site for a client. This needs the extra `plot`.

    Parameters
    ----------
    site : Site or path
        A path is opened with `Site.open`.
    out : str or path, optional
        A .html or .pdf file, which holds all of the report.
    start, goal, targets, conditions, required_chance : optional
        As for `assess`. These and the next eight are by default those of the site's file.
    client, author, revision : str, optional
        For the first page.
    logo : str or path, optional
        A PNG or a JPEG.
    base_map : raster, optional
        A georeferenced plan or aerial image, which the maps lie on.
    language : {"en", "de", "fr", "es", "pt"}, optional
        That of the words, the numbers and the date. The translations are model-made.
    translations : str or path, optional
        A gettext .po file, whose entries come before those of the language.
    length_units : {"m", "ft"}, optional
    add : int, optional
        The sensors to propose. With `until`, it is the most.
    until, candidates, stand_off, seed : optional
        As for `place`.
    new_model : Model, str or dict, optional
        That of the proposed sensors, as `model` is for `place`.
    compare : Site or path, optional
        Another site, which gets a section as B against this one. It is not for use with `add`.
    stretch_length : float, optional
        The metres of the longest stretch of the perimeter. By default there are about 24.
    accuracy, scheme, executor : optional
        As for `place`.
    outputs : Outputs, optional
        Any of `out`, `rows`, `path`, `sensors_out`, `stretches`, `coverage`, `schedule`,
        `installer_schedule`, `drawing_dxf` and `drawing_kmz`; the `title` and `credit`; and whether
        to `overwrite`.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    Report

    Examples
    --------
    >>> passage = shapely.box(0, 0, 100, 40)
    >>> site = mepgeo.Site([(30, 20)], area=passage, model=mepgeo.Boolean(radius=25))
    >>> mepgeo.report(site, "report.html", start=(0, 0), goal=(100, 0), executor=1).finding
    'The weakest route is in view for 30 m of its 100 m, and for 21.4 s of its 71.4 s.'
    >>> os.listdir()
    ['report.html']
    """
    asked, progress = dict(locals()), progress or silent
    site = site if isinstance(site, Site) else Site.open(site)
    asked |= {it.name: site._stated(it, asked[it.name]) for it in (*ASSESSING, *PRESENTING)}
    add, until, longest = ADD.check(add), UNTIL.check(until), STRETCH_LENGTH.check(stretch_length)
    required = asked[REQUIRED_CHANCE.name]
    idle = [each for each in (*PROPOSING[2:4], NEW_PARAM) if asked[each.argument] is not None]
    if idle and not (add or until):
        warn(f"{listing(idle)} had no effect, as nothing is proposed. Give {ADD.set_to(1)} too.")
    candidates = site._asked(CANDIDATES, candidates) if add or until else None
    if compare is not None and (add or until):
        raise InputError(f"A report has one alternative. Give {COMPARE} or {ADD}, and not both.")

    with noting() as notes:
        proposing = sides = contrast = None
        if compare is not None:
            other = opened(compare, "B")
            stated = (asked["targets"], asked["conditions"])
            targets, conditions, _ = shared_terms(site, other, *stated, required)
        terms = (targets, conditions, accuracy, scheme)
        cases = cases_of(site, start, goal, *terms, part(progress, 0, 0.03))
        if compare is not None:
            ends = (first_given(other.start, cases.start), first_given(other.goal, cases.goal))
            with about("B"):
                others = cases_of(other, ends[0], ends[1], *terms, silent)
            cases = (sides := paired(site, cases, other, others))[0].cases
        if add or until:
            proposing = Proposing(cases, add, until, new_model, candidates, stand_off, seed)
            cases = proposing.in_one_unit()
        pictures = (asked[each.name] for each in (LOGO, BASE_MAP, TRANSLATIONS))
        inputs = [
            *cases.inputs,
            *(sides[1].inputs if sides else ()),
            *(
                Address.parse(it)
                for it in (*pictures, candidates)
                if isinstance(it, str | os.PathLike)
            ),
        ]
        own = site._checked
        wanted = (outputs or Outputs())._with(REPORT, out, overwrite=False)
        files = OutputFiles(wanted, "report", own, own.scene, inputs)
        asked["title"], style = files.title or site._file.get("title"), None
        if any(each in files for each in (REPORT, INSTALLER_SCHEDULE, DRAWING_DXF, DRAWING_KMZ)):
            from .documents import Documents

            style = Documents.of_site(asked, site, cases.bounds)
        solving, writing = files.split(part(progress, 0.03, 1), 60)
        first = 0.4 if proposing else 0.75 if sides else 1.0
        with Workers(executor) as workers, stopwatch(solving) as watch:
            rows = rows_of(cases.cases, required, workers, part(solving, 0, 0.35 * first))
            if (worst := worst_of(rows)).trip is None:
                is_cut_off = any(row.status == UNREACHABLE for row in rows)
                raise (UnreachableError if is_cut_off else InputError)(worst.note)
            at = rows.index(worst)
            before = examined(rows, at, longest, workers, part(solving, 0.35 * first, first))
            focus, after = before.focus, None
            problem, steps = focus.problem, Proposal(own.sensors[:0], [focus.route], [focus.trip])
            if proposing:
                with warning_once(notes):
                    problem, steps = proposing.against(focus, workers, part(solving, first, 0.7))
            if proposing and len(steps.added):
                later = proposing.with_added(before.rows, steps.added)
                rows = rows_of(later, required, workers, part(solving, 0.7, 0.8), reviewed=False)
                after = examined(rows, at, longest, workers, part(solving, 0.8, 1))
            if sides:
                new = assessed(sides[1], "B", required, workers, part(solving, first, 1))
                contrast = Contrast.of(sides[0]._replace(rows=before.rows), new)

    found = Report(
        finding=finding_of_rows(before.rows),
        finding_after=finding_of_rows(after.rows) if after else "",
        exposure=before.worst.route.exposure,
        exposure_after=(after or before).worst.route.exposure,
        paths=steps.paths(problem),
        sensors=_sensors_table(before),
        proposed=steps.sensors(problem.site),
        stretches=_stretches_table(before),
        seconds=watch.seconds,
        rows=rows_table(before.rows),
        rows_after=after and rows_table(after.rows),
        survives=before.survives,
        comparison=comparison_of(contrast, watch.seconds) if contrast else None,
    )
    if sides:
        asked[COMPARE.name], notes = sides[1].file or compare, sides[1].notes("B") | notes
    asked |= {"start": cases.start, "goal": site.goal if goal is None else goal}
    asked |= {"candidates": candidates, "out": None, "credit": files.credit}
    asked |= flat_values(site._keywords) | {NEW_PARAM.name: pair_words(defaults_of(new_model))}
    asked |= {"scheme": "fixed-step", **vars(scheme)} if isinstance(scheme, FixedStep) else {}
    with files.writing(writing):
        if style is not None:
            style.write(files, before, after, contrast, asked, own.notes | notes, inputs)
        files.features(REPORTED_ROWS, found.rows, "LineString")
        files.features(WEAKEST_PATHS, found.paths, "LineString")
        files.features(PROPOSED_SENSORS, found.proposed, "Point")
        files.features(PERIMETER, found.stretches, "LineString")
        write_events(files, focus.case.site, event_tables(focus.case.site, [focus.trip], "start"))
        if COVERAGE in files:
            covered = coverage_table(focus.case.site, focus.problem.scene)
            files.features(COVERAGE, covered, "MultiPolygon")
    return found


def _sensors_table(found: Findings) -> GeoDataFrame:
    site, losses = found.focus.case.site, [each.loss for each in found.worth]
    devices, cases = Devices.of(site), [loss and loss.row.case for loss in losses]
    nothing = np.full(len(losses), np.nan)
    columns = {
        "name": np.array(devices.names, dtype=object),
        "share": found.shares,
        "exposure_without": [(it.without if it else found.focus).route.exposure for it in losses],
        "drop_pct": [100 * it.drop if it else 0.0 for it in losses]
        if found.opens is None
        else nothing,
        "opens_m2": nothing if found.opens is None else found.opens,
        "asset": np.array([case and case.asset.name for case in cases], object),
        "target": np.array([case and case.target for case in cases], object),
        "condition": np.array([case and case.condition for case in cases], object),
    }
    return features(columns, site.frame.to_user(devices.layer.geometry), site.frame.crs)


def _stretches_table(found: Findings) -> GeoDataFrame:
    site, pieces = found.focus.case.site, found.stretches
    lines = np.array([piece.line for piece in pieces], dtype=object)
    columns = {
        "length_m": shapely.length(lines).astype(float),
        "unseen": np.array([piece.is_unseen for piece in pieces], bool),
    }
    routes, trips = (
        [piece.way_in.route for piece in pieces],
        [piece.way_in.trip for piece in pieces],
    )
    for name, column in path_columns(site, routes, trips).items():
        columns["route_m" if name == "length_m" else name] = column
    return features(columns, site.frame.to_user(lines), site.frame.crs)
