"""The two sites of a comparison, posed for the same targets and conditions and in one unit."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from ...errors import InputError
from ...gis.crs import naming as systems
from ...gis.crs.frame import Frame
from ...gis.layer import Address
from ...gis.sources import Source
from ...inputs.saved import saved_layers, saved_values
from ...model.settings import FixedStep
from ...options.assessment import DAY, DAY_AND_NIGHT, NIGHT, REQUIRED_CHANCE, TARGETS
from ...options.commands import PRESENTING, options_of
from ...options.inputs import GOAL, SITE, START
from ...options.kinds import Input
from ...options.outputs import CREDIT
from ...parallel.workers import Workers
from ...util.messages import Notes, muted, warn
from ...util.progress import Progress, part
from ..arguments import Arguments
from ..assessing.cases import Case, Cases, cases_of
from ..assessing.rows import Row, rows_of
from ..site import Site


class Side(NamedTuple):
    name: str  # that of its file; empty if it has none
    site: Site
    cases: Cases
    rows: Sequence[Row] = ()

    @property
    def frame(self) -> Frame:
        return self.site._checked.frame

    @property
    def file(self) -> Path | None:
        return file_of(self.site)

    @property
    def inputs(self) -> list[Address]:
        return [*self.cases.inputs, *self.site._checked.kept]

    def notes(self, letter: str) -> Notes:
        """The warnings that reading it gave."""
        return {f"Site {letter}: {it}": kind for it, kind in self.site._checked.notes.items()}

    def within(self, other: Side, geometry: Any) -> Any:
        """Its local geometry in the other's local metres."""
        own, frame = self.frame, other.frame
        return shapely.transform(
            geometry, lambda xy: frame.xy_to_local(own.xy_to_user(xy), own.plane)
        )


def file_of(site: Site) -> Path | None:
    return Address.parse(file).path if (file := site._file.get(SITE.name)) else None


def _name(site: Site) -> str:
    return file.stem if (file := file_of(site)) else ""


@contextmanager
def about(letter: str) -> Iterator[None]:
    """Both sites may have the same layers, so each error and warning says which it is about."""
    notes = Notes()
    try:
        with muted() as notes:
            yield
    except InputError as error:
        error.args = (f"Site {letter}: {error}",)
        raise
    finally:
        for message, kind in notes.items():
            warn(f"Site {letter}: {message}", kind)


def opened(site: Site | str | os.PathLike[str], letter: str) -> Site:
    with about(letter):
        return site if isinstance(site, Site) else Site.open(site)


def opened_with(values: Mapping[str, Any], file: str, letter: str) -> Site:
    """A file's site, with the values of a command line over what it has saved."""
    options = options_of("report")
    with about(letter):
        given = dict.fromkeys(each.name for each in options) | dict(values) | {SITE.name: file}
        arguments = Arguments.with_site(given)
        site = arguments.site()
        ends = {each.name: arguments.layer(each, required=False) for each in (START, GOAL)}
    site._file = arguments.values | site._file | ends
    kept = [*arguments.site_layers.values(), *saved_layers(file, arguments.saved)]
    site._checked = site._checked.in_file(tuple(map(Address.parse, kept)), arguments[CREDIT])
    return site


def alternative(values: Mapping[str, Any], file: str) -> Site:
    """The site that a report's own is set against. With no settings, it takes those `values`."""
    with about("B"):
        options = options_of("report") if saved_values(file) is None else []
    shared = {it.name: values[it.name] for it in options if not isinstance(it.kind, Input)}
    return opened_with(shared, file, "B")


def shared_terms(
    a: Site, b: Site, targets: Any, conditions: Any, required: float | None
) -> tuple[Any, Any, float]:
    """Each as it is given; or else the targets and conditions of both, and the higher chance."""
    named: list[str] = []
    when: list[str] = []
    for site in (a, b):
        own = site._checked
        named += (site._stated(TARGETS, targets) or own.target.name or "").split(",")
        usual = NIGHT if own.options[NIGHT] else DAY
        when += (site._stated(DAY_AND_NIGHT, conditions) or usual).split(",")
    chances = (site._stated(REQUIRED_CHANCE, required) for site in (a, b))
    return (
        list(filter(None, dict.fromkeys(named))) or None,
        list(dict.fromkeys(when)),
        max(REQUIRED_CHANCE.default if it is None else it for it in chances),
    )


def presenting(given: Mapping[str, Any], a: Side, b: Side) -> dict[str, Any]:
    """Each option of a report's look: as it is given, or else as A or B has saved it."""
    own = {it: a.site._stated(it, given.get(it.name)) for it in PRESENTING}
    return {it.name: b.site._stated(it, value) for it, value in own.items()}


def _in_one_unit(own: Cases, other: Cases) -> Cases:
    """With no rate of detection, it counts detections if the other does, at the usual rates."""
    if not any(case.site.counts_detections for case in other.cases):
        return own
    return own._replace(cases=list(map(_counting, own.cases)))


def _counting(case: Case) -> Case:
    if (problem := case.problem) is None or case.site.rate is not None:
        return case
    rated = case.site.with_rates(case.site.sensors)
    site = replace(case.site, sensors=rated, counts_detections=True, reports_times=True)
    scene = replace(problem.scene, sensors=rated, background_rate=site.background_rate)
    return replace(case, site=site, problem=replace(problem, site=site, scene=scene))


def posed(
    a: Site,
    b: Site,
    start: Source,
    goal: Source,
    targets: Any,
    conditions: Any,
    accuracy: str,
    scheme: str | FixedStep,
    progress: Progress,
) -> tuple[Side, Side]:
    """With no rows yet. A start or a goal that is given serves both."""
    own = []
    for at, (letter, site, other) in enumerate((("A", a, b), ("B", b, a))):
        ends = (
            first_given(start, site.start, other.start),
            first_given(goal, site.goal, other.goal),
        )
        reading = part(progress, at / 2, (at + 1) / 2)
        with about(letter):
            own.append(cases_of(site, *ends, targets, conditions, accuracy, scheme, reading))
    return paired(a, own[0], b, own[1])


def first_given(*ends: Source) -> Source:
    return next((end for end in ends if end is not None), None)


def paired(a: Site, old: Cases, b: Site, new: Cases) -> tuple[Side, Side]:
    planes = (site._checked.frame.plane for site in (a, b))
    first, second = (plane is not None and systems.on_earth(plane) for plane in planes)
    if first != second:
        raise InputError(
            f"Site {'B' if first else 'A'} has no place on the globe and the other has, so their "
            "features cannot be matched. Give both a CRS, or draw both on one site grid."
        )
    for letter, own in (("A", old), ("B", new)):
        if not any(case.problem for case in own.cases):
            raise InputError(f"Site {letter}: {own.cases[0].fault}")
    return Side(_name(a), a, _in_one_unit(old, new)), Side(_name(b), b, _in_one_unit(new, old))


def assessed(
    side: Side, letter: str, required: float | None, workers: Workers, progress: Progress
) -> Side:
    with about(letter):
        return side._replace(rows=rows_of(side.cases.cases, required, workers, progress))
