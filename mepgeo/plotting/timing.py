"""The charts of a known timing: the exposure by departure, and by the choice of phases."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..sensing.quantities import Units
from ..util.messages import figure
from .map import NEW_COLOUR, PATH_COLOUR

if TYPE_CHECKING:
    import pandas as pd


def _chart(title: str, high: float) -> tuple[Figure, Axes]:
    sheet = Figure(figsize=(7.5, high), layout="constrained")
    axes = sheet.add_subplot()
    axes.set_title(title, loc="left", fontsize=12)
    axes.spines[["top", "right"]].set_visible(False)
    return sheet, axes


def departures_chart(table: pd.DataFrame, units: Units) -> Figure:
    best = table.loc[table["exposure"].idxmin()]
    title = (
        f"The weakest departure is at {best['depart_s']:,.1f} s, with {figure(best['exposure'])}"
    )
    sheet, axes = _chart(title, 3.6)
    several = table["start"].nunique() > 1
    for start, own in table.groupby("start"):
        colour = None if several else PATH_COLOUR
        axes.plot(own["depart_s"], own["exposure"], "o-", color=colour, label=f"Start {start}")
    if several:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    axes.set(xlabel="Time of departure, s", ylabel=f"Least exposure ({units.exposure})")
    axes.set_ylim(0, 1.1 * table["exposure"].max() or 1)
    axes.grid(alpha=0.25)
    return sheet


def phases_chart(table: pd.DataFrame, units: Units) -> Figure:
    sheet, axes = _chart("The worst case, by the sensors' phases", 2.8)
    names = {"equal": "All equal", "random": "Random", "present": "As they are", "chosen": "Chosen"}
    for row, name in enumerate(names):
        own = table["exposure"][table["phases"] == name]
        axes.barh(row, own.median(), 0.6, color=NEW_COLOUR if name == "chosen" else "0.75")
        if len(own) > 1:
            axes.plot(own, [row] * len(own), "|", color="0.1", ms=9)
        words = f"  {figure(own.median())}" + (
            f", the median of {len(own)}" if len(own) > 1 else ""
        )
        axes.annotate(words, (own.max(), row), va="center", fontsize=9)
    axes.set_yticks(range(len(names)), list(names.values()))
    axes.set(
        xlabel=f"Least exposure ({units.exposure})", xlim=(0, 1.3 * table["exposure"].max() or 1)
    )
    return sheet
