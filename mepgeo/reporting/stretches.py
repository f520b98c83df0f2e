"""The section of a report on the weak stretches of the perimeter."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely

from ..analysis.assessment import Attempt
from ..analysis.perimeter import EDGE, GAP, START_LINE, Crossing
from ..api.assessing.rows import MEASURES, Row, row_on
from ..api.tables.trips import verdict_of
from ..model.route import OK
from ..plotting.report import Atlas, perimeter_map
from ..util.arrays import Floats
from ..util.language import N_, _, number
from ..util.messages import distance, figure
from . import blocks, words
from .account import figure_of
from .blocks import Block
from .findings import Findings

_WEAK_STRETCHES = 8
_UNBUILT = {
    GAP: N_("Gap in the perimeter"),
    EDGE: N_("Unfenced edge"),
    START_LINE: N_("Start line"),
}


def perimeter(atlas: Atlas, before: Findings, after: Findings | None) -> Iterator[Block]:
    pieces, focus = before.stretches, before.focus
    if not pieces:
        return
    total, weak = sum(piece.line.length for piece in pieces), _weak_runs(pieces)
    size = {"length": distance(total), "count": number(len(pieces))}
    if pieces[0].barrier == START_LINE:
        method = _(
            "The start line is {length} long. It was cut into {count} stretches, and the weakest "
            "way to the goal was found from each.",
            **size,
        )
    else:
        method = _(
            "The perimeter is {length} long. It was cut into {count} stretches, and the weakest "
            "way to the goal was found across each.",
            **size,
        )
    if any(_is_open(before, piece) for piece in pieces):
        said = _(
            "That way is not seen, or not in time, for stretches that add up to {length}.",
            length=open_metres(before),
        )
    else:
        said = _("Every one of those ways has some exposure, which may be slight.")
    yield blocks.heading(_("Weak stretches of the perimeter"))
    yield blocks.paragraph(f"{words.case_name(focus.case)}." * (len(before.rows) > 1), method, said)
    lines = [
        shapely.line_merge(shapely.MultiLineString([pieces[at].line for at in run])) for run in weak
    ]
    marks = [(line, chr(ord("A") + at)) for at, line in enumerate(lines)]
    caption = _(
        "The letters mark the weakest stretches. Exposure is in {unit}.",
        unit=_(focus.case.site.units.exposure),
    )
    yield blocks.pictures(caption, ("", perimeter_map(atlas, focus.problem, pieces, marks)))
    exposure, own = words.timely(focus, _("Exposure")), _measure(focus)
    later = after and _("{what}, with the proposal", what=_measure(after.focus) or exposure)
    columns = [
        _("Mark"),
        _("Stretch"),
        _("Its middle"),
        *(f">{it}" for it in (_("Length"), own, exposure, later)),
    ]
    rows = [_stretch(before, after, run, *mark) for run, mark in zip(weak, marks, strict=True)]
    marked = [row for row, run in enumerate(weak) if _is_open(before, pieces[run[0]])]
    yield blocks.table(columns, rows, marked)


def _measure(focus: Row) -> str:
    """The heading of what `_figure` gives; empty if it gives nothing."""
    if name := focus.detection_measure:
        return _(MEASURES[name])
    return words.timely(focus, _("In view")) if focus.counts_time_in_view else ""


def _stretch(
    before: Findings, after: Findings | None, run: list[int], line: shapely.Geometry, mark: str
) -> list[str]:
    piece, later, site = before.stretches[run[0]], "", before.focus.case.site
    middle = shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0]
    centre = shapely.MultiLineString([each.line for each in before.stretches]).centroid
    name = (
        _(_UNBUILT[piece.barrier]) if piece.barrier < 0 else words.barrier_name(site, piece.barrier)
    )
    outward = _way(piece)[::-1] * [1, -1]
    outward *= 1 if outward @ (middle - shapely.get_coordinates(centre)[0]) >= 0 else -1
    if after is not None:
        inner = line.interpolate(0.5, normalized=True) if line.length < 0.1 else line
        again = [
            each
            for each in after.stretches
            if inner.dwithin(each.line.interpolate(0.5, normalized=True), 0.01)
            or each.line.dwithin(shapely.Point(middle), 1e-6)
        ]
        if again:
            weakest = min(again, key=_weakness)
            later = _figure(after, weakest) or _exposure(weakest)
    return [
        mark,
        _("{name}, {side} side", name=name, side=words.side(outward)),
        words.position(site, middle),
        distance(line.length),
        _figure(before, piece),
        _exposure(piece),
        later,
    ]


def _weakness(piece: Crossing) -> float:
    route = piece.way_in.route
    return 0.0 if piece.is_unseen else route.exposure if route.status == OK else np.inf


def _weak_runs(pieces: list[Crossing]) -> list[list[int]]:
    """The weakest stretches. Those that follow each other on one side, and are as weak, join."""
    runs: list[list[int]] = []
    for row, piece in enumerate(pieces):
        last = pieces[row - 1]
        is_alike = bool(runs) and runs[-1][-1] == row - 1 and piece.barrier == last.barrier
        is_alike = is_alike and math.isclose(
            _weakness(piece), _weakness(pieces[runs[-1][0]]), rel_tol=0.01
        )
        if (
            is_alike
            and piece.line.coords[0] == last.line.coords[-1]
            and _way(piece) @ _way(last) > 0.7
        ):
            runs[-1].append(row)
        elif _weakness(piece) < np.inf:
            runs.append([row])
    lengths = [sum(pieces[row].line.length for row in run) for run in runs]
    order = np.lexsort(
        [np.negative(lengths), np.array([_weakness(pieces[run[0]]) for run in runs])]
    )
    unseen = sum(pieces[run[0]].is_unseen for run in runs)
    return [runs[at] for at in order[: min(max(_WEAK_STRETCHES, unseen), 26)]]


def _way(piece: Crossing) -> Floats:
    return np.subtract(piece.line.coords[-1], piece.line.coords[0]) / piece.line.length


def _figure(found: Findings, piece: Crossing) -> str:
    way, focus = piece.way_in, found.focus
    if way.trip is None:
        return _("No way in")
    row = row_on(focus.case, Attempt(way.route, way.trip), focus.required)
    if row.measure or not _measure(found.focus):
        return figure_of(row) if row.measure else ""
    return words.seconds_in_view(row.case.site, row.travelled)


def _exposure(piece: Crossing) -> str:
    return figure(0.0 if piece.is_unseen else piece.way_in.route.exposure)


def _is_open(found: Findings, piece: Crossing) -> bool:
    trip = piece.way_in.trip
    return trip is not None and verdict_of(found.focus.case.site, trip).is_open


def open_metres(found: Findings) -> str:
    metres = sum(piece.line.length for piece in found.stretches if _is_open(found, piece))
    return distance(metres) if metres else _("None")
