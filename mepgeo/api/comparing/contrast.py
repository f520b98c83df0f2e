"""The one record that a comparison is told from: two assessed sites, and what differs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...gis.base_map import BaseMap
from ...plotting.canvas import PLAIN, Canvas, figure_of
from ...util.arrays import Floats
from ...util.language import _
from ...util.messages import chance
from ..assessing.rows import MEASURES, Row, worst_of
from ..assessing.sheets import atlas_of, bounds_of
from .differences import ADD, MOVE, REMOVE, SiteDifference, differences_of
from .pairs import Pair, pairs_of
from .prices import plan_of, priced, spending_of
from .sides import Side

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from ...plotting.report import Atlas

__all__ = ["Contrast", "Side"]


@dataclass(eq=False)
class Contrast:
    a: Side
    b: Side
    pairs: list[Pair]
    differences: list[SiteDifference]
    spending: pd.DataFrame | None  # the `cost` and the `protection` of each plan that pays

    @classmethod
    def of(
        cls,
        a: Side,
        b: Side,
        plan: GeoDataFrame | None = None,
        spending: pd.DataFrame | None = None,
    ) -> Contrast:
        """Nothing is solved. The plan and its curve are by default those in the file of B."""
        differences, assets = differences_of(a, b)
        return cls(
            a,
            b,
            pairs_of(a.rows, b.rows, assets),
            priced(differences, plan_of(b, plan)),
            spending_of(b) if spending is None else spending,
        )

    @property
    def unpriced(self) -> list[int]:
        """The numbers of the differences that have no price, from 1."""
        return [at for at, it in enumerate(self.differences, 1) if np.isnan(it.price)]

    @property
    def cost(self) -> float | None:
        """The sum of the prices that are known; None if there are differences, and none is."""
        if self.differences and len(self.unpriced) == len(self.differences):
            return None
        return float(np.nansum([it.price for it in self.differences]))

    def having(self, *outcomes: str) -> list[Pair]:
        return [pair for pair in self.pairs if pair.outcome in outcomes]

    @cached_property
    def _bounds(self) -> dict[bool, Floats]:
        """For each side, by whether it is A. Sites that overlap are drawn at one scale."""
        a, b = (shapely.box(*bounds_of(side.rows)) for side in (self.a, self.b))
        if (moved := self.a.within(self.b, a)).intersects(b):
            marked = [it.shape for it in self.differences if it.role in ("sensors", "lights")]
            b = shapely.box(*shapely.total_bounds([moved, b, *marked]))
            a = self.b.within(self.a, b)
        return {True: shapely.bounds(a), False: shapely.bounds(b)}

    def atlas(
        self, side: Side, canvas: Canvas, base: BaseMap | None = None, numbered: bool = True
    ) -> Atlas:
        """B has all the changes marked, and A only what is taken from its place."""
        from ...plotting.changes import ADDED, ALTERED, REMOVED, Mark

        is_first, marks = side is self.a, []
        for number, it in enumerate(self.differences, 1):
            own = it.old if is_first else it.new or it.old
            if own and own.shape and (not is_first or it.action in (REMOVE, MOVE)):
                look = {ADD: ADDED, REMOVE: REMOVED}.get(it.action, ALTERED)
                marks.append(Mark(self.b.within(side, own.shape), look, str(number) * numbered))
        base = base and base._replace(frame=side.frame)
        atlas = atlas_of(side.rows, self._bounds[is_first], base, canvas.credit)
        return atlas._replace(canvas=canvas, marks=marks)

    def maps_figure(self, canvas: Canvas = PLAIN, axes: Sequence[object] = ()) -> Figure:
        """Each site with its own worst route. On one of the user's axes, there is only B."""
        if canvas.axes is not None and not len(axes):
            return self._map(self.b, canvas)
        if not len(axes):
            spans = np.ptp(self._bounds[False].reshape(2, 2), axis=0)
            sheet = canvas.figure(13, 2.2 + 6 * float(np.clip(spans[1] / spans[0], 0.3, 1.2)))
            axes = sheet.subplots(1, 2)
        for side, own in zip((self.a, self.b), axes, strict=True):
            figure = self._map(side, canvas._replace(axes=own, title=None))
        if canvas.title:
            figure.suptitle(canvas.title, parse_math=False)
        return figure

    def plan_figure(self, canvas: Canvas = PLAIN) -> Figure:
        """The map of the changes beside the curve. On the user's axes, there is only the map."""
        if canvas.axes is not None or self.spending is None:
            return self._map(self.b, canvas)
        left, right = canvas.figure(12.5, 6.4).subplots(1, 2, width_ratios=(3, 2))
        right.set_box_aspect(0.85)
        self._map(self.b, canvas._replace(axes=left))
        self.spending_figure(canvas._replace(axes=right))
        return figure_of(left)

    def spending_figure(self, canvas: Canvas = PLAIN) -> Figure:
        from ...plotting.changes import spending_chart

        worst = worst_of(self.b.rows)
        required = worst.required if worst.measure else None
        return spending_chart(self.spending, _measured(worst), required, canvas)

    def title_of(self, side: Side) -> str:
        letter = "A" if side is self.a else "B"
        return f"{letter}: {side.name}" if side.name else letter

    def _map(self, side: Side, canvas: Canvas) -> Figure:
        from ...plotting.map import route_label
        from ...plotting.report import route_map

        worst = worst_of([row for row in side.rows if row.case.problem])
        if canvas.title is None:
            case = f" · {worst.case.label}" * (len(side.rows) > 1)
            canvas = canvas._replace(title=self.title_of(side) + case)
        words = route_label(0.0 if worst.is_open else worst.route.exposure, worst.case.site)
        if worst.measure == "p_interrupt" and not worst.is_open:
            words = f"Weakest route\n{chance(worst.chance)} interrupted"
        xy = worst.trip and worst.trip.xy
        return route_map(self.atlas(side, canvas), worst.problem, xy, words)


def _measured(row: Row) -> str:
    if row.measure:
        return _(MEASURES[row.measure])
    return f"{_('Exposure')} ({_(row.case.site.units.exposure)})"
