"""The map that every result is drawn on: the site, a legend, a scale bar and a credit."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, colors, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox, TransformedBbox

from ..analysis.profile import Profile
from ..errors import DoubtfulInputWarning
from ..gis import files, shapes
from ..gis.base_map import BaseMap
from ..gis.crs import extents
from ..gis.layer import Address
from ..gis.write.rasters import Sampler, round_number
from ..inputs.site import CheckedSite
from ..model.motion import Driving
from ..model.problem import Problem
from ..model.scene import Scene
from ..model.turns import cusps_of
from ..sensing.cycles import envelope, on_patrol, ways_of
from ..sensing.sensors import Sensors
from ..util.arrays import Flags, Floats, Geometries
from ..util.language import _, in_units, language, number
from ..util.messages import chance, figure
from .canvas import PLAIN, Canvas, figure_of
from .ground import draw_delays, draw_detectors, draw_terrain
from .labels import Labels
from .motion import draw_headings, draw_side_view
from .pen import Pen
from .shapes import PIXELS, lines_to_draw, path_to_draw

PATH_COLOUR, START_COLOUR, GOAL_COLOUR = "#d7191c", "#ffffff", "#ffd92f"
OTHER_PATHS, NEW_COLOUR = "#f2f2f2", "#1a9641"
PATROL_COLOUR, LATE_COLOUR = "#6a3d9a", "#7b2cbf"
_INK, _WALL = "#1a1a1a", "#b9b4ab"
_SIDE_VIEW = 1.5  # inches
_RAMP = colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0.02, 0.72, 256)))


class Map:
    """A site's obstacles and sensors, to which a raster and local geometries can be added."""

    def __init__(
        self,
        site: CheckedSite,
        scene: Scene,
        subject: Geometries | None = None,
        canvas: Canvas = PLAIN,
        bounds: Floats | None = None,
        base: BaseMap | None = None,
    ) -> None:
        """With no `bounds` and no area, it is cropped to the inputs and any `subject`."""
        self.site, self.scene, self.canvas, self.base = site, scene, canvas, base
        self._is_cropped = bounds is not None
        self.bounds = shapely.bounds(scene.area) if bounds is None else bounds
        if site.area is None and subject is not None:
            used = site.bounds(subject)
            margin = max(extents.width(used), extents.width(self.bounds) / 5) / 30
            low, high = used[:2] - margin, used[2:] + margin
            self.bounds = np.append(
                np.maximum(low, self.bounds[:2]), np.minimum(high, self.bounds[2:])
            )
        self.view = scene.area & shapely.box(*self.bounds)
        self.size = extents.width(self.bounds)
        self.spans = self.bounds[2:] - self.bounds[:2]
        inches, least = canvas.inches, (min(5.0, canvas.inches), 1.5)
        wide, high = np.maximum(inches * self.spans / self.size, least)
        self.axes: Axes = canvas.chart(wide + 1.3, high + 1.4, "compressed")
        self.figure = figure_of(self.axes)
        if canvas.axes is not None:
            room = np.multiply(self.axes.get_position(True).size, self.axes.figure.bbox.size)
            inches = self.size * float((room / self.figure.dpi / self.spans).min())
        self.inches, self._earlier = inches, self.axes.dataLim.frozen()
        pixels = round(PIXELS * float(np.clip(inches / PLAIN.inches, 0.4, 1)))
        self.pen = Pen(self.axes, site.frame if canvas.in_user_crs else None, pixels)
        self.axes.set_axis_off()
        self._top = self.axes  # has the title
        self.keys: list[Any] = []
        self._names: list[tuple[Floats, str, dict[str, Any]]] = []
        self._callout: tuple[Floats, str] | None = None  # text is placed once all else is drawn
        self.labels = Labels(self.pen, shapely.box(*self.bounds), self.size / (72 * inches))
        self._draw_site()

    def raster(self, sample: Sampler, label: str, blank: str | None = None) -> None:
        """Colour the ground. `blank` is the legend's word for open ground that has no value."""
        (left, bottom, right, top), grid = self.bounds, self._cells()
        x, y, xy = grid[0, :, 0], grid[:, 0, 1], grid.reshape(-1, 2)
        values = sample(xy).reshape(grid.shape[:2])
        known = values[np.isfinite(values)]
        norm = _scale(known)
        image = self.pen.imshow(
            np.maximum(values, norm.vmin or 0),
            cmap=_RAMP,
            norm=norm,
            extent=(left, right, bottom, top),
            origin="lower",
            interpolation="nearest",
            alpha=0.55 if self.base else None,
        )
        under, over = (known < norm.vmin).any(), (known > norm.vmax).any()
        clipped = ("neither", "max", "min", "both")[2 * int(under) + int(over)]
        if blank and self._open(xy[np.isnan(values.ravel())][::7]).sum() > values.size / 20_000:
            self.keys.append(Patch(fc="white", ec="0.3", lw=0.4, label=blank))
        bar = self.colour_bar(image, label, extend=clipped)
        if bar and isinstance(norm, colors.LogNorm):
            if norm.inverse(1.0) < 300 * norm.inverse(0.0):
                bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, place: number(value)))
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
        if len(known) and np.ptp(known) > 0:
            levels = MaxNLocator(14).tick_values(0, 1)[1:-1]
            self.pen.contour(
                x, y, values, norm.inverse(levels), colors=_INK, linewidths=0.3, alpha=0.3
            )

    def _cells(self, finer: float = 1.0) -> Floats:
        """The centres of a raster's cells, in rows from the south."""
        counts = np.maximum(np.round(finer * self.pen.pixels * self.spans / self.size), 2)
        x, y = (
            self.bounds[k] + (np.arange(counts[k]) + 0.5) * self.spans[k] / counts[k]
            for k in (0, 1)
        )
        return np.stack(np.meshgrid(x, y), axis=-1)

    def colour_bar(self, coloured: Any, label: str, **style: Any) -> Colorbar | None:
        if not self.canvas.legend:
            return None
        label = textwrap.fill(label, max(round(11 * self.inches), 30))
        place: dict[str, Any] = {"ax": self.axes, "shrink": 0.75, "aspect": 28, "pad": 0.02}
        return self.axes.figure.colorbar(coloured, label=label, **place, **style)

    def draw(
        self,
        geometry: Sequence[Any] | Geometries,
        colour: str,
        label: str,
        marker: str = "o",
        width: float = 2.2,
    ) -> None:
        """Draw local points, lines and polygons, cased so that they show on any ground."""
        pieces = shapes.parts(np.array(geometry, dtype=object))[0]
        if self._is_cropped:
            pieces = pieces[shapely.dwithin(shapely.box(*self.bounds), pieces, self.size / 100)]
        dimension = shapely.get_dimensions(pieces)
        few = len(pieces) <= 20
        edge = "white" if colour == PATH_COLOUR else _INK
        key: Any = None
        frame = self.bounds + self.size / 500 * np.array([-1, -1, 1, 1])
        if len(lines := lines_to_draw(pieces[dimension > 0])):
            width, level = width if few else 0.7, 6.5 if colour == PATH_COLOUR else 6.0
            for ink, extra in ((edge, 0.65 * min(width, 2.5)), (colour, 0)):
                strokes = LineCollection(lines, colors=ink, linewidths=width + extra, zorder=level)
                self.pen.add(strokes).set_clip_box(
                    TransformedBbox(self._on_axes(frame), self.axes.transData)
                )
            casing = [patheffects.withStroke(linewidth=width + 1.4, foreground=edge)]
            key = Line2D([], [], color=colour, linewidth=width, path_effects=casing)
            self.labels.avoid(pieces[dimension > 0][:20])
        if (dimension == 0).any():
            size = (15 if marker == "*" else 8) * (1 if few else 0.4)
            xy = shapely.get_coordinates(pieces[dimension == 0])
            style: dict[str, Any] = {
                "mfc": colour,
                "mec": _INK,
                "ms": size,
                "mew": 1 if few else 0.4,
            }
            (key,) = self.pen.plot(*xy.T, marker, zorder=8, clip_on=False, **style)
            self.labels.avoid(pieces[dimension == 0][:20], size / 2)
        if key is not None and label:
            key.set_label(label)
            self.keys.append(key)

    def weakest(
        self, problem: Problem, line: shapely.Geometry, words: str, label: str = ""
    ) -> None:
        """Draw the one path that matters most, with an arrow toward the goal and a label."""
        self.draw([line], PATH_COLOUR, label or _("Weakest route"), width=3.0)
        if (shown := shapely.clip_by_rect(line, *self.bounds)).length and not self.view.covers(
            line
        ):
            line = (
                line
                if isinstance(self.scene.motion, Driving)
                else max(shapely.get_parts(shown), key=shapely.length)
            )
        along = shapely.line_interpolate_point(
            line, [0.5, 0.35, 0.65, 0.2, 0.8, 0.05], normalized=True
        )
        if isinstance(self.scene.motion, Driving) and line.length:
            xy = shapely.get_coordinates(line)
            self.keys.append(draw_headings(self.pen, problem, xy, self.labels.per_point))
            self.draw(shapely.points(xy[cusps_of(xy)]), "#bde0fe", _("Changes gear"), "D")
        elif line.length > 40 * self.labels.per_point:
            reach = line.length / 2 + self.labels.per_point * np.array([-3, 3])
            tail, tip = shapely.get_coordinates(shapely.line_interpolate_point(line, reach))
            turn = np.degrees(np.arctan2(*(tip - tail)[::-1])) - 90
            style: dict[str, Any] = {"mfc": PATH_COLOUR, "mec": "white", "ms": 12, "zorder": 6.6}
            self.pen.plot(*(tail + tip) / 2, marker=(3, 0, turn), **style)
        self._callout = shapely.get_coordinates(along), words

    def mark_stops(self, stops: Sequence[shapely.Geometry]) -> None:
        if len(stops):
            self.draw(stops, "#00b894", "Place to visit", "D")
            xy = shapely.get_coordinates(shapely.point_on_surface(stops))
            self.name(xy, range(1, len(stops) + 1), size=9.0, gap=8.0, weight="bold")

    def add_side_view(self, profile: Profile) -> None:
        """Above the map, for a flight. The user's axes have no room for it."""
        if self.canvas.axes is not None or not self.canvas.legend:
            return
        wide, high = self.figure.get_size_inches()
        self.figure.set_size_inches(wide + 0.6, high + _SIDE_VIEW + 0.6)
        inches = max(self.inches * self.spans[1] / self.size, 1.5)
        self._top = self.axes.inset_axes((0.01, 1 + 0.55 / inches, 0.98, _SIDE_VIEW / inches))
        along = np.append(0, np.cumsum(np.hypot(*np.diff(profile.xy, axis=0).T)))
        draw_side_view(self._top, self.scene, profile, along)
        place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1.01, -0.12)}
        self._top.legend(ncols=5, frameon=False, fontsize=8, columnspacing=1, **place)
        self._top.set_xlabel("Metres on the map", loc="left")

    def mark_sensors(self, sensors: Sensors, colour: str, label: str, size: float = 6.0) -> None:
        """A dot for each, with a fan and an arrow where it has a direction."""
        shown = sensors[shapely.dwithin(self.view, shapely.points(sensors.xy), self.size / 100)]
        style: dict[str, Any] = {"mfc": colour, "mec": "white", "mew": size / 8, "ms": size}
        self.pen.plot(*shown.xy.T, "o", zorder=7, clip_on=False, **style)
        aimed, reach = shown[shown.fov < 360], 2.6 * size * self.labels.per_point
        label = _("{sensor} and its aim", sensor=label) if len(aimed) else label
        self.keys.append(Line2D([], [], ls="", marker="o", color=colour, ms=5, label=label))
        if len(shown) <= 100:
            self.labels.avoid(shapely.points(shown.xy), size / 2)
        if not len(aimed):
            return
        turn = np.radians(aimed.azimuth[:, None] + aimed.fov[:, None] * np.linspace(-0.5, 0.5, 13))
        ways = np.stack([np.sin(turn), np.cos(turn)], -1)
        apex = aimed.xy[:, None]
        fans = shapely.polygons(np.concatenate([apex, apex + reach * ways], axis=1))
        self.pen.add(
            PathPatch(path_to_draw(fans), fc=colors.to_rgba(colour, 0.3), lw=0, zorder=4.5)
        )
        arrows: dict[str, Any] = {"scale_units": "inches", "scale": 72, "units": "inches"}
        arrows |= {"width": size / 420, "headwidth": 4.5, "color": colour, "zorder": 6.8}
        self.pen.quiver(
            *aimed.xy.T, *(3.25 * size * self._on_screen(aimed.xy, ways[:, 6])).T, **arrows
        )
        self.labels.avoid(fans[:100], 0.5)

    def name(self, xy: Floats, names: Sequence[Any], **style: Any) -> None:
        self._names += [(point, str(name), style) for point, name in zip(xy, names, strict=False)]

    def mark_events(self, lines: Geometries) -> None:
        """Mark where local paths cross a fence, and where detection gets too late."""
        if self.scene.is_timed:  # a wait is two vertices at one place
            corners = [shapely.get_coordinates(line) for line in lines]
            stops = [xy[1:][(xy[1:] == xy[:-1]).all(axis=1)] for xy in corners]
            self.draw(shapely.points(np.vstack(stops)), "#bde0fe", _("Waits here"), "D")
        if not (len(self.scene.fences) or self.scene.too_late):
            return
        trips = [self.scene.cost.itinerary(shapely.get_coordinates(line)) for line in lines]
        breaches = np.vstack([trip.xy[trip.breaches()[0]] for trip in trips])
        if self.scene.too_late:
            points = shapely.points([trip.xy[trip.timely] for trip in trips])
            self.draw(points, LATE_COLOUR, _("Too late from here"), "s")
        self.draw(shapely.points(breaches), "#ff9f1c", _("Breach"), "X")

    def shade(self, polygons: Sequence[Any] | Geometries, colour: str, label: str) -> None:
        """Tint local polygons."""
        pieces = shapes.parts(np.array(polygons, dtype=object))[0]
        if len(pieces):
            style: dict[str, Any] = {"fc": colors.to_rgba(colour, 0.18), "ec": colour, "lw": 0.8}
            self.pen.add(PathPatch(path_to_draw(pieces), zorder=2.5, **style))
            self.keys.append(Patch(label=label, **style))

    def finish(self, heading: str, inputs: Sequence[Address]) -> Figure:
        """Add the labels, title, legend, scale bar, north arrow and credit."""
        title = heading if self.canvas.title is None else self.canvas.title
        self._draw_labels()
        left, bottom, right, top = self.bounds
        pad = self.size / 100
        self._frame(self._on_axes(np.array([left - pad, bottom - 6 * pad, right + pad, top + pad])))
        is_small = self.canvas.axes is not None and self.inches < 5
        words = textwrap.fill(title, max(round(12 * self.inches), 30) if is_small else 70)
        self._top.set_title(words, loc="left", fontsize=10 if is_small else 12, parse_math=False)
        self._draw_scale(left, bottom - 4 * pad, right)
        if not self.canvas.legend:
            return self.figure
        if (credit := self.canvas.credit) is None:
            credit = self.site.credit
        if credit is None:
            credit = "; ".join(dict.fromkeys(filter(None, map(files.credit, inputs))))
        crs = self.site.frame.crs
        note = "  ·  ".join(filter(None, [crs.name if crs else "", credit.replace("(c)", "©")]))
        doubts = [text for text, kind in self.site.notes.items() if kind is DoubtfulInputWarning]
        legend = self.axes.legend(
            handles=self.keys,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            ncols=self._legend_columns(),
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
            handletextpad=0.5,
        )
        written = self.axes.annotate(
            note,
            (0.01, -0.1),
            xycoords=legend,
            va="top",
            fontsize=7.5,
            color="0.3",
            parse_math=False,
        )
        if doubts and title:
            words = textwrap.fill(f"This result may be wrong. {' '.join(doubts)}", 95)
            style: dict[str, Any] = {"fontsize": 9, "color": PATH_COLOUR, "parse_math": False}
            self.axes.annotate(words, (0, -0.8), xycoords=written, va="top", **style)
        return self.figure

    def _on_axes(self, bounds: Floats) -> Bbox:
        outline = shapely.get_coordinates(shapely.box(*bounds).segmentize(self.size / 8))
        xy = self.pen.to_axes.transform(outline)
        return Bbox([xy.min(axis=0), xy.max(axis=0)])

    @property
    def _aspect(self) -> float:
        """The metres in a unit of the axes' y, over those in one of their x."""
        middle = self._on_axes(self.bounds).get_points().mean(axis=0)
        step = 1e-3 * self._on_axes(self.bounds).width
        local = self.pen.to_axes.inverted().transform(middle + step * np.eye(3, 2, -1))
        east, north = np.hypot(*(local[1:] - local[0]).T)
        return float(north / east)

    def _on_screen(self, xy: Floats, ways: Floats) -> Floats:
        """Local directions at some points, as unit vectors on the page."""
        move = self.pen.to_axes.transform
        ways = (move(xy + self.size / 1000 * ways) - move(xy)) * [1, self._aspect]
        return ways / np.hypot(*ways.T)[:, None]

    def _frame(self, box: Bbox) -> None:
        """What the user has drawn, or goes on to draw, stays in view too."""
        axes = self.axes
        axes.set_aspect(self._aspect)
        axes.dataLim.set(self._earlier)
        axes.ignore_existing_data_limits = not np.isfinite(self._earlier.get_points()).all()
        axes.update_datalim(box.get_points())
        axes.margins(0)
        axes.autoscale_view()

    def _draw_labels(self) -> None:
        """Those in bold come first, and so get the best places."""
        for point, name, style in (each for each in self._names if "weight" in each[2]):
            self.labels.add(point, name, **style)
        if self._callout is not None and self._callout[1]:
            plate = {"boxstyle": "round,pad=0.3", "fc": "white", "ec": PATH_COLOUR, "lw": 0.8}
            look: dict[str, Any] = {"color": PATH_COLOUR, "weight": "bold", "bbox": plate}
            self.labels.add(*self._callout, size=9.0, gap=12.0, **look)
        for point, name, style in (each for each in self._names if "weight" not in each[2]):
            self.labels.add(point, name, **style)

    def _legend_columns(self) -> int:
        """As many as fit under the map, in rows of about equal length."""
        widths = np.array([0.48 + 0.068 * len(key.get_label()) for key in self.keys])
        room = max(self.inches * self.spans[0] / self.size, min(self.inches, 5.5))
        for rows in range(1, len(widths)):
            columns = np.array_split(widths, -(-len(widths) // rows))
            if sum(map(max, columns)) <= room:
                return len(columns)
        return 1

    def _open(self, xy: Floats) -> Flags:
        points = shapely.points(xy[shapely.contains_xy(self.view, *xy.T)])
        blocked = shapely.STRtree(self.scene.obstacles).query(points, "intersects")[0]
        steep = self.scene.slopes.too_steep(np.tile(shapely.get_coordinates(points), 2))
        return ~np.isin(np.arange(len(points)), blocked) & ~steep

    def _draw_site(self) -> None:
        pen, obstacles, sensors = self.pen, self.scene.obstacles, self.scene.sensors
        outline = PathPatch(
            path_to_draw(np.array([self.view])), fc="none", ec=_INK, lw=0.8, zorder=4
        )
        pen.add(outline)
        if self.base is not None:
            extent = self.bounds[[0, 2, 1, 3]]
            pen.imshow(
                self.base.colours(self._cells(1.3)), extent=extent, origin="lower", zorder=-1
            )
        # Many sensors are drawn smaller, so that they do not hide the field.
        size = float(np.clip(70 / np.sqrt(max(len(sensors), 1)), 1, 6))
        size *= 0.7 if self.inches < 5 and len(sensors) > 12 else 1.0
        existing = sensors[: len(self.site.sensors)]
        if (moves := on_patrol(existing)).any():
            ways = lines_to_draw(ways_of(existing)[moves])
            dotted: dict[str, Any] = {"color": PATROL_COLOUR, "lw": 1.4, "ls": (0, (3, 2))}
            pen.add(LineCollection(ways, zorder=4.2, **dotted))
            self.keys.append(Line2D([], [], label=_("Patrol"), **dotted))
        # The fan of a sensor that pans is all that it sweeps.
        are_cameras = self.site.noun == "camera"
        if len(existing):
            label = _("Camera") if are_cameras else _("Sensor")
            self.mark_sensors(envelope(existing[~moves]), _INK, label, size)
        if len(added := sensors[len(existing) :]):
            label = _("Proposed camera") if are_cameras else _("Proposed sensor")
            self.mark_sensors(added, NEW_COLOUR, label, max(size, 5) + 2)

        solid = shapely.get_dimensions(obstacles) == 2
        if solid.any():
            fill = colors.to_rgba(_WALL, 0.35 if self.base else 1.0)
            walls = pen.add(
                PathPatch(path_to_draw(obstacles[solid]), fc=fill, ec="0.3", lw=0.4, zorder=3)
            )
            walls.set_clip_path(outline)
            self.keys.append(Patch(fc=_WALL, ec="0.3", lw=0.4, label=_("Obstacle")))
        if not solid.all():
            fences = LineCollection(
                lines_to_draw(obstacles[~solid]), colors="#6b3e1e", linewidths=0.9, zorder=3
            )
            pen.add(fences).set_clip_path(outline)
            self.keys.append(Line2D([], [], color="#6b3e1e", lw=0.9, label=_("Wall or fence")))
        for draw in (draw_delays, draw_detectors, draw_terrain):
            self.keys += draw(pen, self.scene, self.bounds, outline)

    def _draw_scale(self, left: float, y: float, right: float) -> None:
        metres, unit = language().length
        length = metres * round_number(self.spans[0] / 5 / metres)
        self.pen.plot([left, left + length], [y, y], color=_INK, lw=1.2, marker="|", ms=7, mew=1.2)
        words = (
            f"{number(length / 1000)} km" if length >= 1000 and unit == "m" else in_units(length)
        )
        beside: dict[str, Any] = {"va": "center", "fontsize": 9}
        self.pen.annotate(words, (left + length, y), (6, 0), **beside)
        is_upright = self._on_screen(np.array([[right, y]]), np.array([[0.0, 1.0]]))[0, 1] > 0.99
        if self.site.frame.crs is not None and is_upright:
            self.pen.annotate("N ↑", (right, y), (0, 0), ha="right", **beside)


def route_label(exposure: float, site: CheckedSite) -> str:
    if not exposure:
        return "Not seen in time" if site.detection.response_time else "Unseen route"
    if site.counts_detections and not site.pings:
        in_time = " in time" * bool(site.detection.response_time)
        return f"Weakest route\n{chance(-np.expm1(-exposure))} detected{in_time}"
    return f"Weakest route\n{figure(exposure)} {site.units.exposure}"


def _scale(values: Floats) -> colors.Normalize:
    """Linear, unless most values span orders of magnitude. The peaks at sensors are cut off."""
    positive = values[values > 0]
    if not len(positive):
        return colors.Normalize(0, 1)
    low, middle, high = np.quantile(positive, (0.02, 0.5, 0.98))
    if high > 10 * middle:
        return colors.LogNorm(max(low, high * 1e-8), high)
    return colors.Normalize(low if low > high / 2 and low < 0.99 * high else 0, high)
