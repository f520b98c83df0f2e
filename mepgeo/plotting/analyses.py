"""The maps and the chart of the analyses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.intensity import intensity_sampler
from ..analysis.profile import Profile
from ..gis.rasters import Sampler
from ..inputs.problem import CheckedProblem
from ..model.route import Route, lines_of
from ..model.scene import Scene
from ..sensing.sensors import Sensors
from ..util.arrays import Floats, Geometries
from ..util.messages import distance, plural
from .map import GOAL_COLOUR, PATH_COLOUR, START_COLOUR, Map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_OTHERS = ("#ff9f1c", "#7b2cbf", "#ffffff", "#00b894")
_CORRIDOR, _NEW, _FAINT = "#e6007e", "#ff5fd2", "#f5f5f5"
NAMED = 5  # sensors
_BANDS = ("#d55e00", "#0072b2", "#e69f00", "#009e73", "#cc79a7")


def corridor_map(
    problem: CheckedProblem,
    through: Sampler,
    ground: shapely.Geometry,
    within: float,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    lines, best = lines_of(routes), routes[0].exposure
    sheet = _sheet(problem, problem.scene, [*lines, ground])
    if best:
        ceiling = max(100.0, 3 * within)
        label = f"Best route through here, % over the minimum (to {ceiling:g})"
        sheet.raster(lambda xy: np.minimum(100 * (through(xy) / best - 1), ceiling), label)
    else:
        sheet.raster(through, "Least exposure of any route through here")
    sheet.shade([ground], _CORRIDOR, f"Within {within:g}%")
    if len(lines) > len(_OTHERS) + 1:
        sheet.draw(lines[len(_OTHERS) + 1 :], "#999999", "Further routes")
    for rank, colour in list(zip(range(len(routes)), (PATH_COLOUR, *_OTHERS), strict=False))[::-1]:
        sheet.draw([lines[rank]], colour, f"Route {rank + 1}: {routes[rank].exposure:.4g}")
    sheet.mark_events(lines[:1])
    heading = f"Corridor within {within:g}% of the minimal exposure, {best:.5g}"
    heading = heading if best else "There are unseen routes: all the ground that they cross"
    return _finished(sheet, problem, heading if title is None else title, credit)


def critical_map(
    problem: CheckedProblem,
    sensors: GeoDataFrame,
    places: Geometries,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    """`routes` are the present path and, if any loss matters, the path after the worst."""
    lines = lines_of(routes)
    sheet = _sheet(problem, problem.scene, lines)
    drop, ids = sensors["drop_pct"].to_numpy(), sensors["sensor"].tolist()
    heading = f"No one sensor's loss lowers the minimal exposure, {routes[0].exposure:.5g}"
    label = "Exposure lost if the sensor fails, %"
    if is_open := np.isnan(drop).all():
        drop, label = sensors["opens_m2"].to_numpy(), "Ground opened if the sensor fails, m²"
        heading = "The site is open: there is an unseen route with every sensor working"
    if len(routes) > 1 or (is_open and drop[0]):
        shown = np.flatnonzero(drop > 0.02 * drop[0])[::-1]
        xy = shapely.get_coordinates(places)
        dots = sheet.axes.scatter(
            xy[shown, 0],
            xy[shown, 1],
            s=25 + 200 * drop[shown] / drop[0],
            c=drop[shown],
            cmap="YlOrRd",
            norm=colors.Normalize(0, drop[0]),
            edgecolors="0.1",
            linewidths=0.6,
            zorder=7.5,
        )
        sheet.figure.colorbar(dots, label=label, shrink=0.75, aspect=28, pad=0.02)
        _name(sheet, xy[shown[::-1][:NAMED]], ids)
    if len(routes) > 1:
        sheet.draw(lines[1:], "#4dabf7", _literal(f"Path without {ids[0]}"))
        heading = (
            f"Without sensor {ids[0]}, the minimal exposure falls from "
            f"{routes[0].exposure:.5g} to {routes[1].exposure:.5g}"
        )
    sheet.draw(lines[:1], PATH_COLOUR, "Path")
    sheet.mark_events(lines[:1])
    return _finished(sheet, problem, heading if title is None else title, credit)


def placement_map(
    problem: CheckedProblem,
    scene: Scene,
    added: Sensors,
    stand_off: float,
    routes: Sequence[Route],
    title: str | None,
    credit: str | None,
) -> Figure:
    lines = lines_of(routes)
    sheet = _sheet(problem, scene, [*lines, *shapely.points(added.xy)])
    sheet.raster(intensity_sampler(scene), "Intensity with the new sensors")
    ends = shapely.geometrycollections([*problem.starts, problem.goal])
    if stand_off:
        rim = ends.buffer(stand_off) & sheet.view
        sheet.shade([rim], "0.3", f"Stand-off, {distance(stand_off)}")
    sheet.draw(lines[:1], _FAINT, "Path before")
    sheet.draw(lines[-1:], PATH_COLOUR, "Path after")
    sheet.mark_events(lines[-1:])
    sheet.draw(shapely.points(added.xy), _NEW, "New sensor", "D")
    _name(sheet, added.xy, range(1, len(added) + 1))
    heading = (
        f"{len(added)} new {plural(len(added), 'sensor')}: the minimal exposure goes from "
        f"{routes[0].exposure:.5g} to {routes[-1].exposure:.5g}"
    )
    return _finished(sheet, problem, heading if title is None else title, credit)


def profile_chart(profile: Profile, parts: Sequence[tuple[str, Floats]]) -> Figure:
    """`parts` are some sensors' names, and what each gives of the intensity."""
    ratios = (2, 1) if profile.ground is None else (2, 1, 1.3)
    figure = Figure(figsize=(8.5, 0.9 + 1.3 * sum(ratios)), layout="constrained")
    upper, lower, *side_view = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    if profile.ground is not None:
        _draw_ground(side_view[0], profile, profile.ground)
    bands = [*(values for _, values in parts)]
    labels = [_literal(name) for name, _ in parts]
    rest = np.maximum(profile.intensity - np.sum(bands, axis=0), 0)
    if not parts or rest.max() > 1e-4 * profile.intensity.max():
        bands, labels = [*bands, rest], [*labels, "The rest"]
    upper.stackplot(profile.distance, bands, labels=labels, colors=[*_BANDS[: len(parts)], "0.8"])
    upper.plot(profile.distance, profile.intensity, color="0.1", lw=0.8)
    if parts:
        upper.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    lower.plot(profile.distance, profile.exposure, color=PATH_COLOUR, lw=1.5)
    if profile.timely < len(profile.distance) - 1:
        late = profile.distance[[profile.timely, -1]]
        lower.axvspan(*late, color="0.5", alpha=0.2, lw=0, label="Too late to respond")
        lower.legend(frameon=False, fontsize=9, loc="upper left")
    figure.axes[-1].set_xlabel("Distance from the start, m")
    for axes, label in ((upper, "Intensity"), (lower, "Exposure so far")):
        axes.set_ylabel(label)
        axes.margins(x=0)
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figures = f"{profile.exposure[-1]:.5g} over {distance(profile.distance[-1])}"
    upper.set_title(f"Along the weakest path: exposure {figures}", loc="left", fontsize=12)
    return figure


def _draw_ground(axes: Axes, profile: Profile, ground: Floats) -> None:
    base = ground.min() - 0.1 * max(np.ptp(ground), 10)
    if profile.surface is not None:
        top = np.maximum(profile.surface, ground)
        axes.fill_between(profile.distance, ground, top, color="#7fae7a", lw=0, label="Cover")
    axes.fill_between(profile.distance, base, ground, color="#d9cdb8", lw=0)
    axes.plot(profile.distance, ground, color="#6b5a3e", lw=0.8)
    seen = np.where(profile.intensity > 0, ground, np.nan)
    axes.plot(profile.distance, seen, color=PATH_COLOUR, lw=1.8, label="In view")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    axes.set(ylabel="Ground, m", ylim=(base, None), xmargin=0)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _literal(label: str) -> str:
    """A legend would read text between dollars as a formula."""
    return label.replace("$", r"\$")


def _name(sheet: Map, xy: Floats, names: Sequence[Any]) -> None:
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 9, "weight": "bold"}
    style |= {"zorder": 9, "parse_math": False, "path_effects": halo}
    for point, name in zip(xy, names, strict=False):
        sheet.axes.annotate(str(name), point, (7, 7), **style)


def _sheet(problem: CheckedProblem, scene: Scene, subject: Sequence[Any] | Geometries) -> Map:
    return Map(problem.site, scene, np.array([*subject, problem.goal], dtype=object))


def _finished(sheet: Map, problem: CheckedProblem, title: str, credit: str | None) -> Figure:
    sheet.draw(problem.starts, START_COLOUR, "Start")
    sheet.draw([problem.goal], GOAL_COLOUR, "Goal", "*")
    return sheet.finish(title, credit, problem.inputs)
