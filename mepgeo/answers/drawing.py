"""The maps and the chart of the analyses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib import colors, patheffects
from matplotlib.figure import Figure

from ..analysis.profile import Profile
from ..arrays import Floats, Geometries
from ..gis.rasters import Sampler
from ..maps import intensity_sampler
from ..messages import distance
from ..plot import GOAL, PATH, START, Map
from ..problem import Problem, lines_of
from ..scene import Scene
from ..sensing.sensors import Sensors
from ..solver.solution import Route

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OTHERS = ("#ff9f1c", "#c77dff", "#ffffff", "#f4a3c0")
_CORRIDOR, _NEW, _FAINT = "#5e1675", "#ff5fd2", "#f5f5f5"
_NAMED = 5  # sensors
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


def corridor_map(
    problem: Problem,
    through: Sampler,
    ground: shapely.Geometry,
    within: float,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    sheet, best = Map(problem.survey, problem.scene), routes[0].exposure
    if best:
        ceiling = max(100.0, 3 * within)
        label = f"Best route through here, % over the minimum (to {ceiling:g})"
        sheet.raster(lambda xy: np.minimum(100 * (through(xy) / best - 1), ceiling), label)
    else:
        sheet.raster(through, "Least exposure of any route through here")
    sheet.shade([ground], _CORRIDOR, f"Within {within:g}%")
    lines = lines_of(routes)
    if len(lines) > len(_OTHERS) + 1:
        sheet.draw(lines[len(_OTHERS) + 1 :], "#999999", "Further routes")
    for rank, colour in list(zip(range(len(routes)), (PATH, *_OTHERS), strict=False))[::-1]:
        sheet.draw([lines[rank]], colour, f"Route {rank + 1}: {routes[rank].exposure:.4g}")
    heading = f"Corridor within {within:g}% of the minimal exposure, {best:.5g}"
    return _finished(sheet, problem, heading if title is None else title, credit)


def critical_map(
    problem: Problem,
    sensors: GeoDataFrame,
    places: Geometries,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    """`routes` are the present path and, if any loss matters, the path after the worst."""
    sheet, lines = Map(problem.survey, problem.scene), lines_of(routes)
    drop, ids = sensors["drop_pct"].to_numpy(), sensors["sensor"].tolist()
    heading = f"No one sensor's loss lowers the minimal exposure, {routes[0].exposure:.5g}"
    if len(routes) > 1:
        shown = np.flatnonzero(drop > 0.02 * drop[0])[::-1]
        xy = shapely.get_coordinates(places)
        dots = sheet.axes.scatter(
            *xy[shown].T,
            s=25 + 200 * drop[shown] / drop[0],
            c=drop[shown],
            cmap="YlOrRd",
            norm=colors.Normalize(0, drop[0]),
            edgecolors="0.1",
            linewidths=0.6,
            zorder=7,
        )
        label = "Exposure lost if the sensor fails, %"
        sheet.figure.colorbar(dots, label=label, shrink=0.75, aspect=28, pad=0.02)
        _name(sheet, xy[shown[::-1][:_NAMED]], ids)
        sheet.draw(lines[1:], "#4dabf7", f"Path without {ids[0]}".replace("$", r"\$"))
        heading = (
            f"Without sensor {ids[0]}, the minimal exposure falls from "
            f"{routes[0].exposure:.5g} to {routes[1].exposure:.5g}"
        )
    sheet.draw(lines[:1], PATH, "Path")
    return _finished(sheet, problem, heading if title is None else title, credit)


def placement_map(
    problem: Problem,
    scene: Scene,
    added: Sensors,
    stand_off: float,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    sheet, lines = Map(problem.survey, scene), lines_of(routes)
    sheet.raster(intensity_sampler(scene), "Intensity with the new sensors")
    ends = shapely.geometrycollections([*problem.starts, problem.goal])
    if stand_off:
        rim = ends.buffer(stand_off) & scene.area
        sheet.shade([rim], "0.3", f"Stand-off, {distance(stand_off)}")
    sheet.draw(lines[:1], _FAINT, "Path before")
    sheet.draw(lines[-1:], PATH, "Path after")
    sheet.draw(shapely.points(added.xy), _NEW, "New sensor", "D")
    _name(sheet, added.xy, range(1, len(added) + 1))
    heading = (
        f"{len(added)} new sensor{'s' * (len(added) > 1)}: the minimal exposure goes from "
        f"{routes[0].exposure:.5g} to {routes[-1].exposure:.5g}"
    )
    return _finished(sheet, problem, heading if title is None else title, credit)


def profile_chart(profile: Profile, sensors: GeoDataFrame, places: Geometries) -> Figure:
    """The sensors with the greatest shares are named where the path comes nearest to them."""
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    upper.fill_between(profile.distance, profile.intensity, color=PATH, alpha=0.15, lw=0)
    upper.plot(profile.distance, profile.intensity, color=PATH, lw=1.3)
    lower.plot(profile.distance, profile.exposure, color="#225ea8", lw=1.5)
    lower.set_xlabel("Distance from the start, m")
    for axes, label in ((upper, "Intensity"), (lower, "Exposure so far")):
        axes.set_ylabel(label)
        axes.margins(x=0, y=0.12)
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    share, taken = sensors["share"].to_numpy(), list[float]()
    for row in np.argsort(-share, kind="stable")[:_NAMED]:
        away = np.hypot(*(profile.xy - shapely.get_coordinates(places[row])).T)
        at = int((profile.intensity / (away + 1e-9) ** 4).argmax())
        where = (profile.distance[at], profile.intensity[at])
        if share[row] >= 0.01 and all(abs(where[0] - x) > profile.distance[-1] / 8 for x in taken):
            taken.append(where[0])
            words = f"sensor {sensors['sensor'].iloc[row]}: {share[row]:.0%}"
            side = ("left", "center", "right")[
                int(np.digitize(where[0] / profile.distance[-1], (0.08, 0.92)))
            ]
            upper.annotate(words, where, (0, 5), ha=side, **_lettering())
    heading = f"Exposure {profile.exposure[-1]:.5g} over {distance(profile.distance[-1])}"
    upper.set_title(f"Along the weakest path. {heading}", loc="left", fontsize=12)
    return figure


def _lettering() -> dict[str, Any]:
    style = {"textcoords": "offset points", "fontsize": 9, "zorder": 9, "parse_math": False}
    return style | {"path_effects": _HALO}


def _name(sheet: Map, xy: Floats, names: Sequence[Any]) -> None:
    for point, name in zip(xy, names, strict=False):
        sheet.axes.annotate(str(name), point, (7, 7), weight="bold", **_lettering())


def _finished(sheet: Map, problem: Problem, title: str, credit: str | None) -> Figure:
    sheet.draw(problem.starts, START, "Start")
    sheet.draw([problem.goal], GOAL, "Goal", "*")
    return sheet.finish(title, credit, problem.inputs)
