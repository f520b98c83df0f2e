"""Two states of a site side by side: before and after a proposal, or a site and another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ..api.assessing.rows import Row, worst_of
from ..api.comparing.contrast import Contrast
from ..api.comparing.pairs import BETTER, EXPOSURE, UNLIKE, WORSE, Pair
from ..gis.base_map import BaseMap
from ..plotting.canvas import Canvas
from ..plotting.report import Atlas, route_map
from ..util.arrays import Floats
from ..util.language import N_, _, number
from ..util.messages import distance, figure, money
from . import blocks, changes, words
from .account import headline, route_words, tiles
from .blocks import Block
from .findings import Findings
from .summary import cell_of, meaning_of_cells, usual_measure

_OUTCOMES = {BETTER: ("▲ ", N_("better")), WORSE: ("▼ ", N_("worse"))}
_OUTCOMES[UNLIKE] = ("", N_("not comparable"))
_MOST_CHANGES = 300


def row_map(atlas: Atlas, row: Row, names: Sequence[tuple[Floats, str]] = ()) -> Any:
    if row.trip is None:
        return route_map(atlas, row.problem, None, "", names)
    return route_map(atlas, row.problem, row.trip.xy, route_words(row), names)


def two_maps(caption: str, titles: Sequence[str], atlases: Sequence[Atlas], pair: Pair) -> Block:
    maps = [
        (title, row_map(atlas.shaped(legend=False, inches=4.6), row))
        for title, atlas, row in zip(titles, atlases, pair, strict=True)
        if row is not None and row.case.problem
    ]
    return blocks.pictures(caption, *maps)


def two_rows(
    titles: Sequence[str],
    pair: Pair,
    is_one_of_many: bool,
    looks: Sequence[Findings | None] = (None, None),
    more: Sequence[Sequence[str]] = (),
) -> Block:
    """The figures of two rows that have a route, with any closer look at each."""
    states = [(look, cast(Row, row)) for look, row in zip(looks, pair, strict=True)]
    old, new = ({it[0]: " · ".join(it[1:]) for it in tiles(*each)} for each in states)
    lines = [[_("Finding"), *(headline(*each) for each in states)]]
    lines += [[label, old.get(label, ""), new.get(label, "")] for label in old | new]
    subject = words.case_name(pair.case) if is_one_of_many else _("Weakest route")
    return blocks.table([subject, *titles], [*lines, *more])


def two_matrices(titles: Sequence[str], pairs: Sequence[Pair]) -> Iterator[Block]:
    """A line for each asset and target, so that two matrices fit across a page."""
    conditions = list(dict.fromkeys(pair.case.condition for pair in pairs))
    sides = [[row for pair in pairs if (row := pair[at])] for at in (0, 1)]
    usual, lines = list(map(usual_measure, sides)), []
    for first in range(0, len(pairs), len(conditions)):
        own = pairs[first : first + len(conditions)]
        cells = [_cell(pair, at, usual[at]) for at in (0, 1) for pair in own]
        lines.append((own[0].case.asset.title, words.target_name(own[0].case), cells))
    heads = [(title, _(when.capitalize())) for title in titles for when in conditions]
    yield blocks.matrix(heads, lines)
    by_exposure = any(pair.measure == EXPOSURE for pair in pairs)
    meanings = [meaning_of_cells(rows, by_exposure) for rows in sides]
    for title, meaning in dict(zip(titles, meanings, strict=True)).items():
        if meanings[0] != meanings[1]:
            yield blocks.note(f"{title}. {meaning}")
    if meanings[0] == meanings[1]:
        yield blocks.note(meanings[0])


def _cell(pair: Pair, at: int, usual: str | None) -> tuple[str, str, str]:
    if (row := pair[at]) is None:
        return "–", _("no such asset"), "plain"
    value, remark, tone = cell_of(row, usual)
    if pair.measure == EXPOSURE and row.trip is not None and not row.is_open:
        value = figure(row.route.exposure)
    if at and pair.outcome in _OUTCOMES:
        sign, outcome = _OUTCOMES[pair.outcome]
        remark = " · ".join(filter(None, [sign + _(outcome), remark]))
    return value, remark, tone


def verdict(found: Contrast) -> Iterator[Block]:
    """What the changes do and cost, each case that gets worse, and what is not alike."""
    caveats, worse = changes.caveats_of(found), changes.worse_in_words(found.pairs)
    is_good = found.having(BETTER) and not (caveats or any(row.is_weak for row in found.b.rows))
    tone = "bad" if worse else "good" if is_good else "plain"
    effect, cost = changes.effect_in_words(found), changes.cost_in_words(found)
    yield blocks.panel(tone, changes.headline_of(found), " ".join(effect), " ".join(cost))
    if worse:
        yield blocks.bullets(worse)
    if caveats:
        yield blocks.panel("doubt", _("The two sites are not on equal terms."), *caveats)


def side_by_side(found: Contrast, base: BaseMap | None, credit: str | None) -> Iterator[Block]:
    sides, canvas = (found.a, found.b), Canvas("", credit)
    titles = [found.title_of(side) for side in sides]
    yield from two_matrices(titles, found.pairs)
    yield from map(blocks.note, changes.remarks_of(found))
    atlases = [found.atlas(side, canvas, base, numbered=False) for side in sides]
    key = _("Green marks what is added, blue what is altered, and grey what is removed.")
    for pair, why in _shown(found).items():
        caption = f"{words.case_name(pair.case)}. {why} " * (len(found.pairs) > 1)
        caption += _("The weakest route. Blue ground is in view.")
        yield two_maps(f"{caption} {key * bool(atlases[1].marks)}".strip(), titles, atlases, pair)
        if all(row is not None and row.trip is not None for row in pair):
            yield two_rows(titles, pair, len(found.pairs) > 1)
    yield blocks.heading(_("What changed, and what it costs"))
    yield blocks.paragraph(*changes.cost_in_words(found))
    if (atlas := found.atlas(found.b, canvas, base)).marks:
        worst = worst_of([row for row in found.b.rows if row.case.problem])
        caption = _("The changes on site B, by their numbers in the list.")
        yield blocks.pictures(caption, ("", row_map(atlas, worst)))
    if found.differences:
        yield from _priced_list(found)
    if found.spending is not None:
        caption = _("What each sum of money buys in the worst case, as found when B was planned.")
        yield blocks.pictures(caption, ("", found.spending_figure()))


def _shown(found: Contrast) -> dict[Pair, str]:
    """The pairs that get maps, each with the reason."""
    shown: dict[Pair, str] = {}
    for at, (letter, side) in enumerate({"A": found.a, "B": found.b}.items()):
        worst = worst_of([row for row in side.rows if row.case.problem])
        pair = next(pair for pair in found.pairs if pair[at] is worst)
        why = _("It is the worst case of both sites.")
        shown[pair] = why if pair in shown else _("It is the worst case of {site}.", site=letter)
    worse = sorted(found.having(WORSE), key=lambda pair: cast(Row, pair.b).rank)
    return shown | {pair: _("It gets worse.") for pair in worse[:1] if pair not in shown}


def _priced_list(found: Contrast) -> Iterator[Block]:
    lines = []
    for at, it in enumerate(found.differences[:_MOST_CHANGES], 1):
        lines.append(
            [
                str(at),
                changes.subject_of(found, it),
                changes.edit_of(it),
                it.product,
                distance(it.quantity) if it.is_by_the_metre else "",
                _("no price") if np.isnan(it.price) else money(it.price),
            ]
        )
    if more := len(found.differences) - len(lines):
        lines.append(["…", f"+{number(more, ',d')}", "", "", "", ""])
    if found.cost is not None:
        lines.append(["", _("Sum of the prices"), "", "", "", money(found.cost)])
    columns = [">" + _("No."), _("Name"), _("Change"), _("Product")]
    yield blocks.table([*columns, ">" + _("Length"), ">" + _("Price")], lines)
