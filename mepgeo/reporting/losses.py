"""The section of a report on what the loss of each sensor costs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..api.tables.trips import Verdict
from ..util.language import N_, _, in_units, percent
from ..util.messages import chance
from . import blocks, words
from .blocks import Block
from .findings import Findings
from .worth import SOLVES, Loss

_OPENED = {
    Verdict.UNSEEN: N_("Opens an unseen route"),
    Verdict.FAINT: N_("Opens a route that is as good as unseen"),
    Verdict.LATE: N_("Opens a route that is seen too late"),
}


def losses(before: Findings, after: Findings | None, names: Sequence[str]) -> Iterator[Block]:
    """`names` are those of the devices, and then of the proposed sensors."""
    site, is_one_of_many = before.focus.case.site, len(before.rows) > 1
    if not names:
        return
    yield blocks.heading(
        _("Each camera, and what its loss costs")
        if site.noun == "camera"
        else _("Each sensor, and what its loss costs")
    )
    if before.opens is not None:
        meaning = _(
            "The site is open as it is, so the table gives the further ground from which the goal "
            "could be reached that way."
        )
    elif is_one_of_many:
        meaning = _(
            "Each is taken away in the cases where a screening shows that it may matter most. A "
            "reserve costs nothing there, since others cover for it, but it gives the stated "
            "share of the exposure of some other route."
        )
    else:
        meaning = _(
            "Each is taken away in turn. Its share is its part of the exposure of the weakest "
            "route."
        )
    limit = _(
        "Only the {count} that a screening ranks highest are solved in full. The loss of any other "
        "may cost more than is stated.",
        count=str(SOLVES),
    )
    is_limited = before.opens is None and len(before.worth) > SOLVES
    yield blocks.paragraph(meaning, *[limit] * is_limited, _("The most important are first."))
    last, own, rows, marked = after or before, len(before.worth), list[list[str]](), list[int]()
    aims = words.aims(site, last.focus.problem.scene.sensors) + [""] * len(site.detectors.model)
    has_shares = before.opens is None and not is_one_of_many
    for row in [*ranked(before), *range(own, len(names))]:
        found = [each.worth[row].loss for each in (before, after) if each and row < len(each.worth)]
        marked += [len(rows)] * any(loss and loss.opens for loss in found)
        cases = [words.case_name(it.row.case) if it and is_one_of_many else "" for it in found]
        rows.append(
            [
                str(row + 1) if row < own else "",
                names[row] if row < own else _("{name} (proposed)", name=names[row]),
                "; ".join(aims[head] for head in np.flatnonzero(last.device == row)),
                percent(before.shares[row]) if has_shares and row < own else "",
                cases[0] if row < own else "",
                _cost(before, row) if row < own else "",
                ": ".join(filter(None, [cases[-1], _cost(after, row)])) if after else "",
            ]
        )
    columns = [">" + _("No."), _("Name"), _("Aim"), ">" + _("Share"), _("It matters most for")]
    yield blocks.table(
        [*columns, _("If it fails"), _("If it fails, with the proposal")], rows, marked
    )


def ranked(found: Findings) -> list[int]:
    """The devices, those whose loss costs most first."""
    if found.opens is not None:
        return np.argsort(-found.opens, kind="stable").tolist()

    def cost(row: int) -> tuple[float, ...]:
        loss, part = found.worth[row]
        return (*(loss.cost if loss else (0, 0, 0)), found.shares[row] if np.isnan(part) else part)

    return sorted(range(len(found.worth)), key=cost, reverse=True)


def _cost(found: Findings, row: int) -> str:
    if found.opens is not None:
        area = in_units(found.opens[row], "{}²", 2, 3)
        return (
            _("{area} more are open", area=area)
            if found.opens[row]
            else _("No more ground is open")
        )
    loss, part = found.worth[row]
    if loss is not None:
        return _loss(loss)
    return _("Reserve, up to {share}", share=percent(part)) if part >= 0.005 else _("No loss")


def _loss(loss: Loss) -> str:
    row, without = loss
    if loss.opens and without.verdict in _OPENED:
        return _(_OPENED[without.verdict])
    if row.case.site.counts_detections and chance(without.detection) != chance(row.detection):
        figures = {"before": chance(row.detection), "after": chance(without.detection)}
        if "p_timely" in row.figures:
            return _("Detection in time falls from {before} to {after}", **figures)
        return _("Detection falls from {before} to {after}", **figures)
    share = (
        _("over {share}", share=percent(0.99))
        if loss.drop > 0.99
        else percent(loss.drop, int(loss.drop < 0.02))
    )
    fall = _("Exposure falls {share}", share=share)
    if row.case.site.counts_detections or not row.counts_time_in_view:
        return fall
    time = words.seconds_in_view(row.case.site, without.travelled)
    return f"{fall}; {words.timely(row, _('{time} in view', time=time))}"
