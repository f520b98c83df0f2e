"""What differs between two sites, on a map; and the curve of protection against money."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..gis import shapes
from ..util.language import N_, _, number, percent
from .canvas import Canvas, figure_of
from .map import NEW_COLOUR, Map
from .shapes import lines_to_draw

ADDED, ALTERED, REMOVED = N_("Added"), N_("Altered"), N_("Removed")
_COLOURS = {ADDED: NEW_COLOUR, ALTERED: "#1f5fd6", REMOVED: "#4d4d4d"}
_MOST_NUMBERED = 40


class Mark(NamedTuple):
    shape: shapely.Geometry  # in local metres
    look: str  # one of ADDED, ALTERED and REMOVED
    number: str  # in the list of changes; empty to leave it out


def draw_marks(sheet: Map, marks: Sequence[Mark]) -> None:
    """A ring round each point, and a band along each line or outline."""
    for look, colour in _COLOURS.items():
        own = [mark for mark in marks if mark.look == look]
        if not own:
            continue
        pieces = shapes.parts(np.array([mark.shape for mark in own], object))[0]
        pieces = pieces[shapely.intersects(pieces, shapely.box(*sheet.bounds))]
        is_point = shapely.get_dimensions(pieces) == 0
        ring: dict[str, Any] = {"mfc": "none", "mec": colour, "mew": 1.8, "ms": 12, "ls": ""}
        ring["marker"] = "X" if look == REMOVED else "o"
        sheet.pen.plot(*shapely.get_coordinates(pieces[is_point]).T, zorder=7.5, **ring)
        sheet.labels.avoid(pieces[is_point][:_MOST_NUMBERED], 10)
        lines = lines_to_draw(pieces[~is_point])
        sheet.pen.add(LineCollection(lines, colors=colour, lw=9, alpha=0.6, zorder=2.9))
        band = {"color": colour, "lw": 6, "alpha": 0.6}
        sheet.keys.append(Line2D([], [], label=_(look), **(ring if is_point.any() else band)))
        plate = {"boxstyle": "round,pad=0.2", "fc": colour, "ec": "white", "lw": 0.5}
        for mark in own if len(marks) <= _MOST_NUMBERED else ():
            seen = shapely.clip_by_rect(mark.shape, *sheet.bounds)
            if mark.number and not seen.is_empty:
                xy = shapely.get_coordinates(_middle(seen))
                sheet.name(xy, [mark.number], gap=8.0, weight="bold", color="white", bbox=plate)


def _middle(shape: shapely.Geometry) -> shapely.Geometry:
    is_line = shapely.get_type_id(shape) in (1, 5)
    return shape.interpolate(0.4, normalized=True) if is_line else shape.point_on_surface()


def spending_chart(table: Any, label: str, required: float | None, canvas: Canvas) -> Figure:
    """In steps, as money between two plans buys only the cheaper. A chance has one `required`."""
    axes, table = canvas.chart(9.0, 3.0), table.sort_values(["cost", "protection"])
    axes.spines[["top", "right"]].set_visible(False)
    look: dict[str, Any] = {"color": NEW_COLOUR, "clip_on": False, "zorder": 3}
    axes.step(table["cost"], table["protection"], "o-", where="post", **look)
    top = 1.1 * table["protection"].max() or 1.0
    if required is not None:
        top = 1.0
        axes.axhline(required, color="0.3", ls=":", lw=1)
        words = _("{chance} is required", chance=percent(required))
        place = axes.get_yaxis_transform()
        axes.annotate(words, (0.01, required), (0, 3), place, "offset points", fontsize=8)
        axes.yaxis.set_major_formatter(lambda value, place: percent(value))
    axes.xaxis.set_major_formatter(lambda value, place: number(value, ",.8g"))
    axes.locator_params("x", nbins=6)
    axes.set(xlabel=_("Cost"), ylabel=label, ylim=(0, top))
    axes.set_xlim(0, 1.05 * table["cost"].max() or 1.0)
    axes.grid(alpha=0.25)
    return figure_of(axes)
