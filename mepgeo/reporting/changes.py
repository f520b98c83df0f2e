"""A comparison in plain words: each change, the verdict, and the cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
import shapely

from ..api.assessing.rows import Row, worst_of
from ..api.comparing.contrast import Contrast
from ..api.comparing.differences import ADD, EQUIPMENT, REMOVE, SETTING, SiteDifference
from ..api.comparing.features import Value, unit_of
from ..api.comparing.pairs import BETTER, EXPOSURE, ONLY_A, ONLY_B, SAME, UNLIKE, WORSE, Pair
from ..model.route import UNREACHABLE
from ..options.commands import SAVED
from ..util.language import N_, _, in_units, listed, ngettext, number
from ..util.messages import distance, money
from . import words
from .account import VERDICTS, exposure_of, figure_of

_NOUNS = {
    "sensors": N_("Sensor"),
    "patrols": N_("Patrol"),
    "detectors": N_("Detector"),
    "obstacles": N_("Obstacle"),
    "lights": N_("Light"),
    "goal": N_("Asset"),
    "guards": N_("Guard post"),
    "start": N_("Start"),
    "alarm_zone": N_("Alarm zone"),
    "zones": N_("Zone"),
    "area": N_("Area"),
    SETTING: N_("Setting"),
}
_UNLIKE = N_(
    "These cases cannot be compared, as the two sites have no figure of the same kind for them: "
    "{cases}. Give both sites the same kind of response, and a rate of detection."
)
_LOST = N_("These cases could not be assessed on both sites: {cases}. See the warnings.")
_SHUT = N_(
    "B has no way in for these cases: {cases}. An obstacle with no delay is taken to be "
    "impassable, so check that this is meant."
)
_STATED = ("azimuth", "tilt", "height", "radius", "pd", "delay")  # of what is added
_MOST_LISTED = 8  # changes in one sentence
_LEAST_TURN = 0.1  # degrees between two norths


def subject_of(found: Contrast, change: SiteDifference) -> str:
    if change.role == SETTING:
        return _(_NOUNS[SETTING])
    own = change.feature
    is_camera = own.role == "sensors" and own.value("model") == "camera"
    noun = _("Camera") if is_camera else _(_NOUNS[own.role])
    if own.name or own.shape is None:
        return f"{noun} {words.quoted(own.name or str(own.row + 1))}"
    xy = shapely.get_coordinates(own.shape.point_on_surface())[0]
    return f"{noun} ({words.position(found.b.site._checked, xy)})"


def edit_of(change: SiteDifference) -> str:
    if change.action == REMOVE:
        return _("removed")
    if change.action == ADD:
        own = change.feature.values
        stated = "; ".join(f"{name} {_value(name, own[name])}" for name in _STATED if name in own)
        return _("added") + f" ({stated})" * bool(stated)
    edits = []
    if change.moved:
        is_point = np.isfinite(change.moved) and not shapely.get_dimensions(change.shape)
        moved = _("moved by {distance}", distance=distance(change.moved)) if is_point else ""
        edits.append(moved or _("redrawn"))
    for name, (old, new) in change.values.items():
        ends = {"before": _value(name, old), "after": _value(name, new)}
        if old is None:
            edits.append(_("{name} set to {after}", name=name, after=ends["after"]))
        elif change.role == "sensors" and name == "azimuth":
            edits.append(_("turned from {before} to {after}", **ends))
        else:
            edits.append(_("{name} from {before} to {after}", name=name, **ends))
    return listed(edits)


def description_of(found: Contrast, change: SiteDifference) -> str:
    return f"{subject_of(found, change)}: {edit_of(change)}."


def _value(name: str, value: Value) -> str:
    if value is None or isinstance(value, str):
        return _("not set") if value is None else value[:40]
    if name in ("opaque", "gate"):
        return "yes" if value else "no"
    unit = unit_of(name) or getattr(getattr(SAVED.get(name), "kind", None), "unit", "")
    if unit in ("m", "m/s") and np.isfinite(value):
        return in_units(value, unit.replace("m", "{}"), digits=6)
    shown = number(value, ".7g")
    return shown + unit if unit == "°" else f"{shown} {unit}".strip()


def cost_in_words(found: Contrast) -> list[str]:
    if not found.differences:
        return [_("No difference was found in the layers or the settings of the two sites.")]
    if found.cost is None:
        return [_("No change has a price, so the cost is not known.")]
    if not (lacking := found.unpriced):
        return [_("The changes cost {cost}.", cost=money(found.cost))]
    return [
        _("The changes that have a price cost {cost}.", cost=money(found.cost)),
        ngettext(
            "{count} change has no price, and is not in that sum: number {numbers}.",
            "{count} changes have no price, and are not in that sum: numbers {numbers}.",
            len(lacking),
            numbers=_some(list(map(str, lacking))),
        ),
    ]


def _some(items: Sequence[str]) -> str:
    return ", ".join([*items[:_MOST_LISTED], *["…"] * (len(items) > _MOST_LISTED)])


def headline_of(found: Contrast) -> str:
    outcomes = {pair.outcome for pair in found.pairs}
    if WORSE in outcomes and BETTER in outcomes:
        return _("B is better than A in some cases, and worse in others.")
    if WORSE in outcomes:
        return _("B is worse than A.")
    if BETTER in outcomes and caveats_of(found):
        return _("B has better figures than A, but not on equal terms.")
    if BETTER in outcomes and _worst(found).outcome != BETTER:
        return _("B is better than A in some cases, but its worst case is no better.")
    if BETTER in outcomes:
        return _("B is better than A.")
    if SAME in outcomes:
        return _("B is neither better nor worse than A in the cases that were compared.")
    return _("The two sites cannot be compared.")


def _worst(found: Contrast) -> Pair:
    return Pair(worst_of(found.a.rows), worst_of(found.b.rows))


def figure_in(pair: Pair, row: Row) -> str:
    """That which the pair is judged by, in full."""
    if row.trip is None:
        return _("No way in") if row.status == UNREACHABLE else _("Not assessed")
    own = figure_of(row) if row.measure and pair.measure != EXPOSURE else exposure_of(row)
    return f"{own} ({_(VERDICTS[row.verdict])})" if row.verdict in VERDICTS else own


def _ends(pair: Pair) -> dict[str, str]:
    before, after = (figure_in(pair, cast(Row, row)) for row in pair)
    return {"before": before, "after": after}


def effect_in_words(found: Contrast) -> Iterator[str]:
    """The worst case of each site, and how many cases change or are weak."""
    ends = _ends(worst := _worst(found))
    if worst.outcome == SAME and ends["before"] == ends["after"]:
        yield _("The worst case stays at {figure}.", figure=ends["after"])
    elif worst.outcome != UNLIKE:
        yield _("The worst case goes from {before} to {after}.", **ends)
    counts = {it: number(len(found.having(it))) for it in (BETTER, WORSE, SAME)}
    if len(found.pairs) > 1 and found.having(*counts):
        yield _("Cases that are better: {better}; worse: {worse}; the same: {same}.", **counts)
    a, b = (sum(row.is_weak for row in side.rows) for side in (found.a, found.b))
    if a or b:
        yield _("Weak cases: {a} in A, and {b} in B.", a=number(a), b=number(b))


def worse_in_words(pairs: Sequence[Pair]) -> list[str]:
    return [
        _(
            "{case} gets worse, from {before} to {after}.",
            case=words.case_name(it.case),
            **_ends(it),
        )
        for it in pairs
        if it.outcome == WORSE
    ]


def caveats_of(found: Contrast) -> list[str]:
    """Why the figures may differ for another reason than the equipment, or are missing."""
    said = []
    terms = [it for it in found.differences if it.role not in EQUIPMENT]
    terms = [it for it in terms if it.role != "goal" or it.action not in (ADD, REMOVE)]
    terms = [it for it in terms if it.moved or set(it.values) != {"value"}]
    if terms:
        named = [description_of(found, it) for it in terms[:_MOST_LISTED]]
        lead = _(
            "The sites differ in more than their equipment, which may account for the figures."
        )
        said.append(" ".join([lead, *named, *["…"] * (len(terms) > _MOST_LISTED)]))
    for outcome, letter in ((ONLY_A, "A"), (ONLY_B, "B")):
        if assets := {words.quoted(it.case.asset.title): None for it in found.having(outcome)}:
            said.append(_("Only {site} has {assets}.", site=letter, assets=listed([*assets])))
    lost = [it for it in found.having(UNLIKE) if not all(row and row.trip for row in it)]
    reasons = {
        _UNLIKE: [it for it in found.having(UNLIKE) if it not in lost],
        _LOST: lost,
        _SHUT: [it for it in found.having(BETTER) if it.b and it.b.trip is None],
    }
    for sentence, pairs in reasons.items():
        if pairs:
            said.append(_(sentence, cases=_some([words.case_name(it.case) for it in pairs])))
    return said


def remarks_of(found: Contrast) -> Iterator[str]:
    """What was decided so that the two could be compared."""
    for letter, side in (("A", found.a), ("B", found.b)):
        if not side.site._checked.counts_detections and any(
            row.case.site.counts_detections for row in side.rows
        ):
            yield _(
                "{site} states no rate of detection. So that both sites are in one unit, its "
                "sensors are given the usual rates.",
                site=letter,
            )
    # Azimuths start from the north of each site's own grid.
    ends = shapely.get_coordinates(found.a.within(found.b, shapely.linestrings([(0, 0), (0, 1)])))
    norths = found.a.frame.north(np.zeros((1, 2)))[0] - found.b.frame.north(ends[:1])[0]
    if (turn := abs(np.degrees(np.arctan2(*(ends[1] - ends[0]))) + norths)) >= _LEAST_TURN:
        yield _(
            "North differs by {angle} between the coordinate systems of the two sites, so a "
            "sensor with the same azimuth is aimed that much differently.",
            angle=words.degrees(turn, ".1f"),
        )
