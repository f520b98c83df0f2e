"""The first page of a report: what is worst and why, the matrix, and how firm that is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.tolerance import DEGREES, METRES
from ..api.assessing.rows import MEASURES, Row, worst_of
from ..model.route import SAME, UNREACHABLE
from ..options.sensors import PARAMETERS
from ..util.language import N_, _, in_units, ngettext, number, percent
from ..util.messages import chance, figure
from . import blocks, words
from .account import VERDICTS, account, exposure_of, figure_of, headline, tiles
from .blocks import Block
from .findings import Findings, Misalignment

_FAINT = PARAMETERS["min_density"].unset
_WATCHES = {N_("Keen"): 2.0, N_("Ordinary"): 10.0, N_("Idle"): 60.0}  # mean seconds to notice
_CELLS = {
    "p_interrupt": N_("Each cell has the chance that the guards interrupt the intruder."),
    "p_timely": N_("Each cell has the chance of detection in time to respond."),
    "p_detect": N_("Each cell has the chance of detection."),
}
_LISTED = 4  # rows that change when the sensors are off


def alerts(doubts: Sequence[str]) -> Iterator[Block]:
    if doubts:
        yield blocks.panel("doubt", _("Check the inputs first: this result may be wrong."), *doubts)


def first_page(before: Findings, after: Findings | None, until: float | None) -> Iterator[Block]:
    yield _worst(before, "plain")
    if len(before.rows) == 1:
        yield blocks.tiles(tiles(before, before.worst))
    else:
        yield from _matrix(before.rows)
    yield from tolerance(before)
    if after is not None:
        added = len(after.worth) - len(before.worth)
        if before.worst.case.site.noun == "camera":
            lead = ngettext("With {count} more camera:", "With {count} more cameras:", added)
        else:
            lead = ngettext("With {count} more sensor:", "With {count} more sensors:", added)
        yield _worst(after, "good", lead)
        yield from tolerance(after)
    if until is not None:
        least = (after or before).focus
        asked = f"{number(until, ',g')} {_(least.case.site.units.exposure)}"
        if least.route.exposure < (1 - SAME) * until:
            missed = _(
                "An exposure of {exposure} was asked for, and it is not reached.", exposure=asked
            )
            yield blocks.panel(
                "bad", missed, _("The most is {exposure}.", exposure=exposure_of(least))
            )
        else:
            yield blocks.paragraph(
                _("An exposure of {exposure} was asked for, and it is reached.", exposure=asked)
            )


def _worst(found: Findings, calm: str, lead: str = "") -> Block:
    row, title = found.worst, headline(found, found.worst)
    lines = account(found, row)
    if len(found.rows) > 1:
        weak, total = sum(each.is_weak for each in found.rows), number(len(found.rows))
        counted = ngettext(
            "{count} of the {total} cases is weak.",
            "{count} of the {total} cases are weak.",
            weak,
            total=total,
        )
        if weak == len(found.rows):
            counted = _("Every case is weak.")
        elif not weak:
            counted = _("No case is weak.") if row.measure else _("No case is open.")
        lines = [f"{title} {' '.join(lines[:1])}", *lines[1:]]
        title = f"{counted} {_('The worst is {case}.', case=words.case_name(row.case))}"
    return blocks.panel("bad" if row.is_weak else calm, f"{lead} {title}".strip(), *lines)


def _matrix(rows: Sequence[Row]) -> Iterator[Block]:
    columns = {(row.case.target, row.case.condition): row.case for row in rows}
    assets = {row.case.asset.number: row.case.asset for row in rows}
    cells = {(row.case.asset.number, row.case.target, row.case.condition): row for row in rows}
    usual, lines = usual_measure(rows), []
    for at, asset in assets.items():
        remark = _("value {value}", value=figure(asset.value)) if np.isfinite(asset.value) else ""
        own = [cell_of(cells[(at, *key)], usual) for key in columns]
        lines.append((asset.title, remark if asset.is_named else _("it has no name"), own))
    heads = [(words.target_name(case), _(case.condition.capitalize())) for case in columns.values()]
    yield blocks.matrix(heads, lines)
    yield blocks.note(meaning_of_cells(rows))


def usual_measure(rows: Sequence[Row]) -> str | None:
    return next((name for name in MEASURES if any(row.measure == name for row in rows)), None)


def meaning_of_cells(rows: Sequence[Row], as_exposure: bool = False) -> str:
    """With no chance, a cell has the time in view, unless it is to be shown `as_exposure`."""
    first, usual = worst_of(rows), usual_measure(rows)
    if usual and not as_exposure:
        meaning = _(_CELLS[usual])
        meaning += " " + _("Amber is under the required {chance}.", chance=words.required(first))
        if usual == "p_interrupt":
            meaning += " " + _(
                "The margin is the time that the guards have to spare, once detection is as "
                "likely as not."
            )
    elif not as_exposure and any(
        it.trip and it.counts_time_in_view and not it.is_open for it in rows
    ):
        meaning = _("Each cell has the time for which the weakest route is in view.")
        if any(row.trip and row.problem.scene.too_late for row in rows):
            meaning += " " + _("It counts only while a response can still come in time.")
    else:
        meaning = _(
            "Each cell has the least exposure, in {unit}.", unit=_(first.case.site.units.exposure)
        )
    return f"{meaning} {_('Red is a case that is not seen, or not in time.')}"


def cell_of(row: Row, usual: str | None) -> tuple[str, str, str]:
    if row.status == UNREACHABLE:
        return _("No way in"), _("see the warnings"), "plain"
    if row.trip is None:
        return _("Not assessed"), _("see the warnings"), "doubt"
    remark = words.margin(row.figures.get("margin_s", np.nan))
    remark = remark and _("margin {time}", time=remark)
    if row.measure and row.verdict in VERDICTS:
        remark = _(VERDICTS[row.verdict])
    elif row.measure and row.measure != usual:
        remark = _(MEASURES[row.measure])
    tone = "bad" if row.is_open else "doubt" if row.is_weak else "good" if row.measure else "plain"
    return figure_of(row), remark, tone


def tolerance_in_words(found: Findings) -> list[str]:
    """A verdict, and the rows that bear on it. It is empty if no row could get worse."""
    if not found.misalignments:
        return []
    errors = {"angle": words.degrees(DEGREES), "distance": in_units(METRES)}
    ranked = sorted(found.misalignments, key=lambda it: (not it.changes_it, -_fall(it)))
    if found.survives:
        verdict = _("The finding survives sensors that are {angle} and {distance} off.", **errors)
        return [
            verdict,
            *(_change(found, it) for it in ranked[:1] if _judged(it.off) != _judged(it.row)),
        ]
    changed = [_change(found, it) for it in ranked if it.changes_it]
    if more := len(changed[_LISTED:]):
        changed[_LISTED:] = [
            ngettext("{count} more case becomes weak.", "{count} more cases become weak.", more)
        ]
    return [
        _("The finding does not survive sensors that are {angle} and {distance} off.", **errors),
        *changed,
    ]


def _fall(found: Misalignment) -> float:
    row, off = found
    return row.chance - off.chance if row.measure else 1 - off.route.exposure / row.route.exposure


def _judged(row: Row) -> str:
    """Not the time in view, which may rise as the weakest route gets weaker."""
    return figure_of(row) if row.measure or row.is_open else exposure_of(row)


def _change(found: Findings, it: Misalignment) -> str:
    figures = {"before": _judged(it.row), "after": _judged(it.off)}
    if it.off.measure and it.off.verdict in VERDICTS:
        figures["after"] += f" ({_(VERDICTS[it.off.verdict])})"
    if len(found.rows) == 1:
        return _("With such errors, its figure goes from {before} to {after}.", **figures)
    return _("{case} goes from {before} to {after}.", case=words.case_name(it.row.case), **figures)


def tolerance(found: Findings) -> Iterator[Block]:
    if (lines := tolerance_in_words(found)) and found.survives:
        yield blocks.paragraph(*lines)
    elif lines:
        yield blocks.panel("doubt", lines[0], " ".join(lines[1:]))


def watches(before: Findings, after: Findings | None) -> Iterator[Block]:
    """With no rate of detection, the chance under three watches."""
    states = [each.worst for each in (before, after) if each]
    if before.worst.measure or all(row.travelled.is_unseen for row in states):
        return
    is_camera = before.worst.case.site.noun == "camera"
    level = in_units(_FAINT, "px/{}", -1) if is_camera else "1"
    yield blocks.heading(_("The chance of detection"))
    yield blocks.paragraph(
        _(
            "The chance depends on who or what is watching, and no rate of detection was given for "
            "this site. The table therefore assumes three, for the weakest route. Each watch "
            "notices "
            "a target at an intensity of {level} after the stated time on average, and one that "
            "shows twice as strongly in half that time.",
            level=level,
        )
    )

    def under(row: Row, wait: float) -> str:
        looks = row.route.exposure / row.case.site.speed / (_FAINT if is_camera else 1.0)
        return percent(0) if row.travelled.is_unseen else chance(-np.expm1(-looks / wait))

    columns = [
        _("Watch"),
        ">" + _("Notices after"),
        ">" + _("As it is"),
        ">" + _("With the proposal"),
    ]
    rows = (
        [_(name), f"{wait:g} s", *(under(row, wait) for row in states)]
        for name, wait in _WATCHES.items()
    )
    yield blocks.table(columns[: 2 + len(states)], rows)
