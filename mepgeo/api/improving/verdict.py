"""What a plan achieves, in words."""

from __future__ import annotations

from ...analysis.tolerance import DEGREES, METRES
from ...util.messages import alert, chance, figure, listing, money, plural, warn
from ..assessing.rows import MEASURES, Row, finding_of_rows
from .changes import CANCELLED, OUT_OF_TIME, Terms
from .outcome import Outcome
from .standing import Tolerance, is_gain, measure_of, protection_of, strength_of, weakest_of

_WEAKER = 0.97  # times the present protection: the steps' figures are drafts
STOPS = {
    CANCELLED: "The search was cancelled, so a better plan may exist.",
    OUT_OF_TIME: "The search ran out of time, so a better plan may exist.",
}


def _shown(row: Row, value: float | None = None) -> str:
    value = protection_of(row) if value is None else value
    return chance(value) if row.measure else figure(value)


def finding_of(outcome: Outcome, terms: Terms, tolerance: Tolerance) -> str:
    """It warns of all that a reader must not miss, too."""
    plan, before, after = outcome.plan, outcome.before.rows, outcome.after.rows
    old, new, count = weakest_of(before), weakest_of(after), len(plan.changes)
    what = MEASURES.get(measure := measure_of(new), measure.replace("_", " ")).lower()
    what = f"lowest {what}" if len(after) > 1 or new.measure is None else what
    cost = sum(change.price for change in plan.changes)
    opening = f"{f'For {money(cost)}' if cost else 'At no cost'}, {count} {plural(count, 'change')}"
    if not count:
        said = [f"No change was found that raises the {what}, which stays at {_shown(old)}."]
    elif is_gain(strength_of(old), strength_of(new)) and _shown(old) != _shown(new):
        verb = "raises" if count == 1 else "raise"
        said = [f"{opening} {verb} the {what} from {_shown(old)} to {_shown(new)}."]
    else:
        verb = "strengthens" if count == 1 else "strengthen"
        said = [f"{opening} {verb} the site, but the {what} stays at {_shown(new)}."]
    said.append(finding_of_rows(after))
    if (wanted := terms.until_chance) and new.measure and new.chance >= wanted and not count:
        said[0] = f"No change is needed: the {what} is {_shown(old)} already."
    elif wanted and not (new.measure and new.chance >= wanted):
        remedy = "more time" if plan.stopped else "better products or more candidates"
        remedy = f"a higher budget, {remedy}" if terms.budget < float("inf") else remedy
        said.append(f"The chance of {chance(wanted)} is not reached. Try {remedy}.")
        warn(said[-1])
    falls = [
        f"{pair.case.label} (from {_shown(pair.a)} to {_shown(pair.b)})"
        for pair in outcome.worse
        if pair.a and pair.b
    ]
    for fall in falls:
        warn(f"The plan makes this row worse: {fall}.")
    if falls:
        rows = f"{len(falls)} {plural(len(falls), 'row')}"
        said.append(f"The plan makes {rows} worse: {listing(falls)}.")
    if weaker := [at for at, it in enumerate(plan.steps[:-1]) if it < _WEAKER * protection_of(old)]:
        sound = next(
            at for at in range(weaker[-1] + 1, count) if at == count - 1 or plan.steps[at] >= 0
        )
        said.append(
            f"Make the first {sound + 1} changes together: until then the {what} is as low as "
            f"{_shown(old, min(plan.steps[at] for at in weaker))}."
        )
        warn(said[-1])
    if count and not tolerance.holds and not new.is_open:
        said.append(
            f"The plan does not hold with its sensors {DEGREES:g}° and {METRES:g} m off: the "
            f"{what} may then be {_shown(new, tolerance.protection)}."
        )
        alert(f"{said[-1]} Check the aims on site, or allow more for sensors that overlap.")
    return " ".join([*said, STOPS.get(plan.stopped or "", "")]).strip()
