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
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..gis import extents, files, shapes
from ..gis.layer import Address
from ..gis.rasters import Sampler, round_number
from ..inputs.site import CheckedSite
from ..model.scene import Scene
from ..util.arrays import Flags, Floats, Geometries

PATH_COLOUR, START_COLOUR, GOAL_COLOUR = "#d7191c", "#ffffff", "#ffd92f"
_INK, _WALL = "#1a1a1a", "#b9b4ab"
_STEEP, _COVER = (0.42, 0.24, 0.12, 0.45), (0.1, 0.35, 0.12, 0.5)
_PIXELS = 1100
_INCHES = 7.0  # the map's longer side
_RAMP = colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0.02, 0.72, 256)))


class Map:
    """A site's obstacles and sensors, to which a raster and local geometries can be added."""

    def __init__(self, site: CheckedSite, scene: Scene, subject: Geometries | None = None) -> None:
        """Without an area, the map is cropped to the inputs and the `subject`, if one is given."""
        self.site, self.scene = site, scene
        self.bounds = shapely.bounds(scene.area)
        if site.area is None and subject is not None:
            used = site.bounds(subject)
            margin = extents.width(self.bounds) / 20
            low, high = used[:2] - margin, used[2:] + margin
            self.bounds = np.append(
                np.maximum(low, self.bounds[:2]), np.minimum(high, self.bounds[2:])
            )
        self.view = scene.area & shapely.box(*self.bounds)
        self.size = extents.width(self.bounds)
        self.spans = self.bounds[2:] - self.bounds[:2]
        wide, high = np.maximum(_INCHES * self.spans / self.size, (5.0, 1.5))
        self.figure = Figure(figsize=(wide + 1.3, high + 1.4), layout="compressed")
        self.axes: Axes = self.figure.add_subplot(aspect="equal", xticks=[], yticks=[])
        self.axes.set_axis_off()
        self.keys: list[Any] = []
        self._draw_site()

    def raster(self, sample: Sampler, label: str, blank: str | None = None) -> None:
        """Colour the ground. `blank` is the legend's word for open ground that has no value."""
        columns, rows = np.maximum(np.round(_PIXELS * self.spans / self.size), 2).astype(int)
        left, bottom, right, top = self.bounds
        x = left + (np.arange(columns) + 0.5) * self.spans[0] / columns
        y = bottom + (np.arange(rows) + 0.5) * self.spans[1] / rows
        xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        values = sample(xy).reshape(rows, columns)
        known = values[np.isfinite(values)]
        norm = _scale(known)
        image = self.axes.imshow(
            np.maximum(values, norm.vmin or 0),
            cmap=_RAMP,
            norm=norm,
            extent=(left, right, bottom, top),
            origin="lower",
            interpolation="nearest",
        )
        under, over = (known < norm.vmin).any(), (known > norm.vmax).any()
        clipped = ("neither", "max", "min", "both")[2 * int(under) + int(over)]
        if blank and self._open(xy[np.isnan(values.ravel())][::7]).sum() > values.size / 20_000:
            self.keys.append(Patch(fc="white", ec="0.3", lw=0.4, label=blank))
        bar = self.figure.colorbar(
            image, label=label, shrink=0.75, aspect=28, extend=clipped, pad=0.02
        )
        if isinstance(norm, colors.LogNorm):
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        if len(known) and np.ptp(known) > 0:
            levels = MaxNLocator(14).tick_values(0, 1)[1:-1]
            self.axes.contour(
                x, y, values, norm.inverse(levels), colors=_INK, linewidths=0.3, alpha=0.3
            )

    def draw(
        self, geometry: Sequence[Any] | Geometries, colour: str, label: str, marker: str = "o"
    ) -> None:
        """Draw local points, lines and polygons, cased so that they show on any ground."""
        pieces, _ = shapes.parts(np.array(geometry, dtype=object))
        dimension = shapely.get_dimensions(pieces)
        few = len(pieces) <= 20
        edge = "white" if colour == PATH_COLOUR else _INK
        key: Any = None
        if len(lines := _lines(pieces[dimension > 0])):
            width = 2.2 if few else 0.7
            for ink, extra, level in ((edge, 1.5 if few else 0.5, 6.0), (colour, 0, 6.1)):
                strokes = LineCollection(lines, colors=ink, linewidths=width + extra, zorder=level)
                self.axes.add_collection(strokes, autolim=False)
            casing = [patheffects.withStroke(linewidth=3.7, foreground=edge)]
            key = Line2D([], [], color=colour, linewidth=2.2, path_effects=casing)
        if (dimension == 0).any():
            size = (15 if marker == "*" else 8) * (1 if few else 0.4)
            xy = shapely.get_coordinates(pieces[dimension == 0])
            style: dict[str, Any] = {
                "mfc": colour,
                "mec": _INK,
                "ms": size,
                "mew": 1 if few else 0.4,
            }
            (key,) = self.axes.plot(*xy.T, marker, zorder=8, clip_on=False, **style)
        if key is not None:
            key.set_label(label)
            self.keys.append(key)

    def mark_events(self, lines: Geometries) -> None:
        """Mark where local paths cross a fence, and where detection gets too late."""
        if not (len(self.scene.fences) or self.scene.too_late):
            return
        trips = [self.scene.cost.itinerary(shapely.get_coordinates(line)) for line in lines]
        breaches = np.vstack([trip.xy[trip.breaches()[0]] for trip in trips])
        if self.scene.too_late:
            points = shapely.points([trip.xy[trip.timely] for trip in trips])
            self.draw(points, "#7b2cbf", "Too late from here", "s")
        self.draw(shapely.points(breaches), "#ff9f1c", "Breach", "X")

    def shade(self, polygons: Sequence[Any] | Geometries, colour: str, label: str) -> None:
        """Tint local polygons."""
        pieces, _ = shapes.parts(np.array(polygons, dtype=object))
        if len(pieces):
            style: dict[str, Any] = {"fc": colors.to_rgba(colour, 0.18), "ec": colour, "lw": 0.8}
            self.axes.add_artist(PathPatch(_path(pieces), zorder=2.5, **style))
            self.keys.append(Patch(label=label, **style))

    def finish(self, title: str, credit: str | None, inputs: Sequence[Address]) -> Figure:
        """Add the title, legend, scale bar, north arrow and credit."""
        left, bottom, right, top = self.bounds
        pad = self.size / 100
        self.axes.set(xlim=(left - pad, right + pad), ylim=(bottom - 6 * pad, top + pad))
        self.axes.set_title(textwrap.fill(title, 70), loc="left", fontsize=12, parse_math=False)
        self._draw_scale(left, bottom - 4 * pad, right)
        if credit is None:
            credit = "; ".join(dict.fromkeys(filter(None, map(files.credit, inputs))))
        crs = self.site.frame.crs
        note = "  ·  ".join(filter(None, [crs.name if crs else "", credit.replace("(c)", "©")]))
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
        self.axes.annotate(
            note,
            (0.01, -0.1),
            xycoords=legend,
            va="top",
            fontsize=7.5,
            color="0.3",
            parse_math=False,
        )
        return self.figure

    def _legend_columns(self) -> int:
        """As many as fit under the map, in rows of about equal length."""
        widths = np.array([0.48 + 0.068 * len(key.get_label()) for key in self.keys])
        room = max(_INCHES * self.spans[0] / self.size, 4.0)
        for rows in range(1, len(widths)):
            columns = np.array_split(widths, -(-len(widths) // rows))
            if sum(map(max, columns)) <= room:
                return len(columns)
        return 1

    def _open(self, xy: Floats) -> Flags:
        points = shapely.points(xy[shapely.contains_xy(self.view, *xy.T)])
        blocked, _ = shapely.STRtree(self.scene.obstacles).query(points, "intersects")
        steep = self.scene.slopes.too_steep(np.tile(shapely.get_coordinates(points), 2))
        return ~np.isin(np.arange(len(points)), blocked) & ~steep

    def _draw_site(self) -> None:
        axes, obstacles, sensors = self.axes, self.scene.obstacles, self.scene.sensors
        outline = PathPatch(_path(np.array([self.view])), fc="none", ec=_INK, lw=0.8, zorder=4)
        axes.add_artist(outline)
        # Many sensors are drawn smaller, so that they do not hide the field.
        size = float(np.clip(70 / np.sqrt(max(len(sensors), 1)), 1, 6))
        inside = shapely.dwithin(self.view, shapely.points(sensors.xy), self.size / 100)
        style: dict[str, Any] = {"mfc": _INK, "mec": "white", "mew": size / 8, "ms": size}
        axes.plot(*sensors.xy[inside].T, "o", zorder=7, clip_on=False, **style)
        self.keys.append(Line2D([], [], ls="", marker="o", color=_INK, ms=4, label="Sensor"))
        aimed = sensors[inside & (sensors.fov < 360)]
        if len(aimed):
            turn = np.radians(
                aimed.azimuth[:, None] + aimed.fov[:, None] * np.linspace(-0.5, 0.5, 13)
            )
            rim = aimed.xy[:, None] + self.size * size / 250 * np.stack(
                [np.sin(turn), np.cos(turn)], -1
            )
            fans = shapely.polygons(np.concatenate([aimed.xy[:, None], rim], axis=1))
            axes.add_artist(PathPatch(_path(fans), fc=(0.1, 0.1, 0.1, 0.35), lw=0, zorder=4.5))

        solid = shapely.get_dimensions(obstacles) == 2
        if solid.any():
            walls = axes.add_artist(
                PathPatch(_path(obstacles[solid]), fc=_WALL, ec="0.3", lw=0.4, zorder=3)
            )
            walls.set_clip_path(outline)
            self.keys.append(Patch(fc=_WALL, ec="0.3", lw=0.4, label="Obstacle"))
        if not solid.all():
            fences = LineCollection(
                _lines(obstacles[~solid]), colors="#6b3e1e", linewidths=0.9, zorder=3
            )
            axes.add_collection(fences, autolim=False).set_clip_path(outline)
            self.keys.append(Line2D([], [], color="#6b3e1e", lw=0.9, label="Fence"))
        self._draw_ground(outline)
        self._draw_terrain(outline)

    def _draw_terrain(self, outline: PathPatch) -> None:
        """A hillshade over whatever is drawn, with any cover and the ground that is too steep."""
        landform, slopes = self.scene.landform, self.scene.slopes
        if not (landform.has_slopes or landform.surface):
            return
        x, y = (np.linspace(low, high, _PIXELS) for low, high in self.bounds.reshape(2, 2).T)
        xy, shape = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), (len(y), len(x))
        z = landform.ground_at(xy).reshape(shape)
        # Slopes are taken over a whole cell, so that the raster's own facets do not show.
        half = landform.ground.cell / 2 if landform.ground else 1.0
        east, north = (
            (landform.ground_at(xy + half * way) - landform.ground_at(xy - half * way)) / (2 * half)
            for way in np.eye(2)
        )
        light = (1 + (east - north) / np.sqrt(2)) / np.sqrt(1 + east**2 + north**2) - 1  # from NW
        light = (light / max(np.quantile(np.abs(light), 0.98), 0.1)).clip(-1, 1).reshape(shape)
        layers = [np.dstack([light > 0] * 3 + [np.where(light > 0, 0.25, -0.42) * light])]
        tints = [(slopes.too_steep(np.tile(xy, 2)).reshape(shape), _STEEP, "Too steep")]
        if landform.surface:
            covered = landform.surface.at(xy).reshape(shape) > z + self.scene.heights.target
            tints.append((covered, _COVER, "Buildings and trees"))
        for cells, tint, label in tints:
            if cells.any():
                layers.append(cells[..., None] * np.array(tint))
                self.keys.append(Patch(fc=tint, lw=0, label=label))
        for layer in layers:
            extent = (x[0], x[-1], y[0], y[-1])
            self.axes.imshow(layer, extent=extent, origin="lower", zorder=1.5).set_clip_path(
                outline
            )

    def _draw_ground(self, outline: PathPatch) -> None:
        """The fences that can be crossed, and the zones as hatching over whatever is drawn."""
        axes, scene = self.axes, self.scene
        if len(scene.fences):
            style: dict[str, Any] = {"color": "#6b3e1e", "linewidth": 1.1, "linestyle": (0, (4, 2))}
            fences = LineCollection(_lines(scene.fences.shapes), zorder=3, **style)
            axes.add_collection(fences, autolim=False).set_clip_path(outline)
            self.keys.append(Line2D([], [], label="Can be crossed", **style))
        if len(scene.zones):
            x, y = (np.linspace(low, high, 700) for low, high in self.bounds.reshape(2, 2).T)
            pace = scene.cost.pace(np.stack(np.meshgrid(x, y), axis=-1)).reshape(len(y), len(x))
            for cells, hatch, label in (
                (pace > 1.001, "...", "Slow"),
                (pace < 0.999, "////", "Fast"),
            ):
                if cells.any():
                    filled = axes.contourf(x, y, cells, [0.5, 2], colors="none", hatches=[hatch])
                    filled.set(edgecolor="0.35", linewidth=0.4, zorder=2.2, clip_path=outline)
                    self.keys.append(
                        Patch(fc="none", ec="0.35", hatch=hatch, label=f"{label} ground")
                    )

    def _draw_scale(self, left: float, y: float, right: float) -> None:
        length = round_number(self.spans[0] / 5)
        self.axes.plot([left, left + length], [y, y], color=_INK, lw=1.2, marker="|", ms=7, mew=1.2)
        words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 9}
        self.axes.annotate(words, (left + length, y), (6, 0), **beside)
        if self.site.frame.crs is not None:
            self.axes.annotate("N ↑", (right, y), (0, 0), ha="right", **beside)


def _scale(values: Floats) -> colors.Normalize:
    """Linear, unless most values span orders of magnitude. The peaks at sensors are cut off."""
    positive = values[values > 0]
    if not len(positive):
        return colors.Normalize(0, 1)
    low, middle, high = np.quantile(positive, (0.02, 0.5, 0.98))
    if high > 10 * middle:
        return colors.LogNorm(max(low, high * 1e-8), high)
    return colors.Normalize(low if low > high / 2 and low < 0.99 * high else 0, high)


def _lines(geometry: Geometries) -> list[Floats]:
    xy, owner = shapely.get_coordinates(shapes.outlines(geometry), return_index=True)
    return np.split(xy, np.flatnonzero(np.diff(owner)) + 1) if len(xy) else []


def _path(polygons: Geometries) -> Path:
    """One path for many polygons, wound so that holes stay empty."""
    rings = _lines(shapely.orient_polygons(polygons))
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
