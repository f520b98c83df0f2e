"""The maps of a report, for a reader who has seen nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from ..analysis.intensity import intensity_sampler
from ..analysis.perimeter import Crossing
from ..analysis.pixel_zones import pixel_zones
from ..gis.base_map import BaseMap
from ..inputs.problem import CheckedProblem
from ..model.route import OK
from ..options.sensors import ZONE_COLOURS
from ..sensing.sensors import CAMERA
from ..util.arrays import Floats, Geometries
from ..util.geometry import polygons_of
from ..util.language import _, in_units
from ..util.messages import figure
from .canvas import Canvas
from .changes import Mark, draw_marks
from .labels import can_draw
from .map import GOAL_COLOUR, NEW_COLOUR, PATH_COLOUR, START_COLOUR, Map
from .shapes import lines_to_draw, path_to_draw

_FAINT, _SEEN, _OTHERS = "#eef3f7", "#cfe3f3", "#f3d3a0"
_GRADES = ((1.5, "#f28e1c"), (3.0, "#f2cf4a"), (np.inf, "#3d8f8a"))  # times the weakest stretch
_LONGEST_NAME = 26  # letters


class Atlas(NamedTuple):
    """What all the maps of one report share."""

    bounds: Floats
    assets: Sequence[tuple[shapely.Geometry, str, int]]  # each with its name and its number
    base: BaseMap | None
    canvas: Canvas
    marks: Sequence[Mark] = ()  # what differs from another site

    def shaped(self, **look: Any) -> Atlas:
        """The same on another `Canvas`."""
        return self._replace(canvas=self.canvas._replace(**look))

    def sheet(self, problem: CheckedProblem) -> Map:
        sheet = Map(problem.site, problem.scene, None, self.canvas, self.bounds, self.base)
        for shape, name, number in self.assets[:40]:
            fits = can_draw(name) and len(name) <= _LONGEST_NAME
            plate = {"boxstyle": "round,pad=0.2", "fc": "#fff6c2", "ec": "0.3", "lw": 0.5}
            xy = shapely.get_coordinates(shapely.point_on_surface(shape))
            words = name if fits else _("Asset {number}", number=str(number))
            sheet.name(xy, [words], size=8.5, gap=8.0, weight="bold", bbox=plate)
        return sheet

    def finished(self, sheet: Map, problem: CheckedProblem) -> Figure:
        if not problem.from_outside:
            sheet.draw(problem.starts, START_COLOUR, _("Start"))
        sheet.draw([shape for shape, *rest in self.assets], GOAL_COLOUR, _("Asset"), "*", 1.6)
        draw_marks(sheet, self.marks)
        return sheet.finish("", problem.inputs)


def route_map(
    atlas: Atlas,
    problem: CheckedProblem,
    xy: Floats | None,
    words: str,
    names: Sequence[tuple[Floats, str]] = (),
) -> Figure:
    """What the sensors see, and the weakest route if there is one."""
    sheet, site, scene = atlas.sheet(problem), problem.site, problem.scene
    is_detailed = atlas.canvas.legend and atlas.canvas.axes is None and not atlas.marks
    is_limited = np.isfinite(scene.sensors.radius).all() and scene.background is None
    if site.has_cameras and is_detailed:
        _draw_zones(sheet)
    elif site.has_cameras or (is_limited and (not is_detailed or atlas.base)):
        _tint(sheet, scene.ever_seen.coverage(), _SEEN, 1.0, _("In view of a sensor"))
    else:
        label = _("Intensity ({unit})", unit=_(site.units.intensity))
        sheet.raster(intensity_sampler(scene), label)
    if xy is not None:
        sheet.weakest(problem, line := shapely.linestrings(xy), words)
        sheet.mark_events(np.array([line]))
    added = scene.sensors.xy[len(site.sensors) :]
    marks = [f"P{number}" for number in range(1, len(added) + 1)]
    sheet.name(added, marks, size=9.0, weight="bold", color=NEW_COLOUR)
    for point, name in names:
        sheet.name(point[None], [name], size=7.0)
    return atlas.finished(sheet, problem)


def perimeter_map(
    atlas: Atlas,
    problem: CheckedProblem,
    pieces: Sequence[Crossing],
    marks: Sequence[tuple[shapely.Geometry, str]],
) -> Figure:
    """The stretches by how exposed a way in across each is. `marks` are named in a table."""
    sheet, scene = atlas.sheet(problem), problem.scene
    _tint(sheet, scene.ever_seen.coverage(), _FAINT, 1.0, _("In view of a sensor"))
    lines = np.array([piece.line for piece in pieces], dtype=object)
    exposure = np.array([piece.way_in.route.exposure for piece in pieces])
    left = np.array([piece.way_in.route.status == OK for piece in pieces])
    unseen = np.array([piece.is_unseen for piece in pieces])
    words = _("A way in is not seen in time") if scene.too_late else _("A way in is unseen")
    classes = [(unseen, PATH_COLOUR, words)]
    shut, left = ~left, left & ~unseen
    least, low = exposure[left].min(initial=np.inf), 0.0
    for times, colour in _GRADES if left.any() else ():
        high = times * least
        label = _("Exposure {low} to {high}", low=figure(low or least), high=figure(high))
        label = label if times < np.inf else _("Exposure over {low}", low=figure(low))
        classes.append((left & (exposure <= high), colour, label))
        left, low = left & (exposure > high), high
    for rows, colour, label in (*classes, (shut, "0.45", _("No way in"))):
        if rows.any():
            sheet.pen.add(LineCollection(lines_to_draw(lines[rows]), colors=colour, lw=5, zorder=5))
            key = Line2D([], [], color=colour, lw=5, solid_capstyle="butt", label=label)
            sheet.keys.append(key)
    sheet.labels.avoid(list(lines))
    for line, mark in marks:
        middle = shapely.get_coordinates(line.interpolate(0.5, normalized=True))
        plate = {"boxstyle": "circle,pad=0.25", "fc": "white", "ec": "0.1", "lw": 0.8}
        sheet.name(middle, [mark], size=8.5, gap=7.0, weight="bold", bbox=plate)
    return atlas.finished(sheet, problem)


def _draw_zones(sheet: Map) -> None:
    scene, levels = sheet.scene.ever_seen, sheet.site.pixel_zones
    covered, is_camera = scene.coverage(), scene.sensors.model == CAMERA
    zones, lowest = pixel_zones(scene, covered, levels), list(levels)[-1]
    if shapely.area(covered[is_camera]).sum() > 1.01 * shapely.area(zones[lowest]).sum():
        label = _("In view, under {density}", density=in_units(levels[lowest], "px/{}", -1))
        _tint(sheet, covered[is_camera], _FAINT, 1.0, label)
    for level, zone in enumerate(reversed(list(levels)), 1):
        label = f"{_(zone.capitalize())}, {in_units(levels[zone], 'px/{}', -1)}"
        _tint(sheet, zones[zone], ZONE_COLOURS[zone], 1 + level / 20, label)
    is_limited = np.isfinite(scene.sensors.radius)
    for rows, order in ((is_limited, 1.4), (~is_limited, 0.9)):
        _tint(sheet, covered[rows & ~is_camera], _OTHERS, order, _("In view of other sensors"))


def _tint(sheet: Map, ground: Geometries, colour: str, level: float, label: str) -> None:
    pieces = shapely.get_parts(polygons_of(shapely.intersection(ground, sheet.view)))
    if len(pieces := pieces[~shapely.is_empty(pieces)]):
        fill = to_rgba(colour, 0.4 if sheet.base else 1.0)
        sheet.pen.add(PathPatch(path_to_draw(pieces), fc=fill, lw=0, zorder=level))
        sheet.keys.append(Patch(fc=colour, ec="0.6", lw=0.4, label=label))
