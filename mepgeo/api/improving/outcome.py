"""A plan as the full assessment finds it, beside the site as it is."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ...inputs.catalogue import Catalogue
from ...parallel.workers import Workers
from ...util.messages import Notes, muted, warn
from ...util.progress import Progress, part
from ..assessing.cases import Cases
from ..assessing.rows import rows_of
from ..comparing.pairs import WORSE, Pair
from ..comparing.sides import Side, paired
from ..site import Site
from .changes import Planned
from .edits import Edit, edited
from .standing import is_better


class Outcome(NamedTuple):
    plan: Planned
    edits: list[Edit]
    before: Side  # in the unit of `after`
    after: Side

    @property
    def worse(self) -> list[Pair]:
        pairs = map(Pair, self.before.rows, self.after.rows)
        return [pair for pair in pairs if pair.outcome == WORSE]


def outcome_of(
    present: Side,
    catalogue: Catalogue,
    plan: Planned,
    posed: Callable[[Site], Cases],
    known: Notes,
    workers: Workers,
    progress: Progress,
) -> Outcome:
    """A plan that proves no better has no changes. The `known` warnings are not given again."""
    nothing = Outcome(Planned((), (), (), plan.stopped), [], present, present)
    if not plan.changes:
        return nothing
    required = max(row.required for row in present.rows)
    with muted() as notes:
        site, edits = edited(present.site, catalogue, plan.changes)
        before, after = paired(present.site, present.cases, site, posed(site))
        rows = rows_of(after.cases.cases, required, workers, part(progress, 0, 0.8))
    old = present.rows
    if before.cases.cases != present.cases.cases:  # the plan makes the site count detections
        old = rows_of(before.cases.cases, required, workers, part(progress, 0.8, 1), False)
    if not is_better(old, rows):
        return nothing
    for message in (each for each in notes if each not in known):
        warn(f"With the changes made: {message}", notes[message])
    return Outcome(plan, edits, before._replace(rows=old), after._replace(rows=rows))
