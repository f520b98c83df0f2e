"""Each sensor's view of level ground. It is found once, and kept while its surroundings stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...util.arrays import Floats, Geometries, Ints
from ...util.geometry import polygons_of
from ..alarm_zone import within_zone
from ..conditions import views_by_night
from ..cycles import envelope, pans, turned_through
from ..heights import Heights, Landform, view_angles
from ..optics import as_bands, opening_in_plan
from ..response import COS_HALF, END_WEDGE, EYE_X, EYE_Y, FIRST_WEDGE, PAN, RADIUS, tabulate
from ..sensors import BOOLEAN, Sensors
from .body import grow_views
from .coverage import plain_views, without_slivers
from .level_outlines import swept_ground
from .level_views import cut_views, set_ranges
from .panning import seen_angles, tabulate_pans
from .sight import Solids, add_sight, wedges_of

_SHAPE = ("fov", "radius", "height", "tilt", "vfov", "frustum")
_AIM = ("azimuth", "sweep", "duty", "sees_through", "night_radius")
_SPAN = [FIRST_WEDGE, END_WEDGE]
_KEPT = 800  # views, or six for each sensor if that is more
_FARTHEST = 1e5  # metres: a view is as wide beyond that
_NO_WEDGES, _NONE = np.empty((0, 6)), np.empty(0, object)


class Surroundings(NamedTuple):
    """All that shapes a view, but for its sensor. See `Intensity`."""

    opaque: Geometries
    body: float = 0.0
    heights: Heights | None = None
    alarm_zone: shapely.Geometry | None = None
    lit: shapely.Geometry | None = None


class LevelViews(NamedTuple):
    table: Floats  # see response.py
    wedges: Floats  # see sight.py
    pans: Floats  # see panning.py
    whole: Geometries  # None for a sensor that sees all round
    counted: Geometries  # their parts in the alarm zone
    solids: Solids


class KnownViews:
    """The views that were last used, by all that shapes them. Threads may share it."""

    def __init__(self) -> None:
        self._kept: dict[bytes, Any] = {}
        self._lock = Lock()

    def __reduce__(self) -> tuple[type[KnownViews], tuple[()]]:
        return KnownViews, ()

    def each(self, keys: Sequence[bytes], make: Callable[[Ints], Sequence[Any]]) -> list[Any]:
        """One for each key. `make` is given the rows of those that are not known."""
        found = [self._kept.get(key) for key in keys]
        rows = np.flatnonzero([it is None for it in found])
        for row, made in zip(rows.tolist(), make(rows) if len(rows) else (), strict=True):
            found[row] = made
        with self._lock:
            for key, it in zip(keys, found, strict=True):
                self._kept.pop(key, None)
                self._kept[key] = it
            surplus = len(self._kept) - max(_KEPT, 6 * len(keys))
            for key in list(islice(self._kept, max(surplus, 0))):
                del self._kept[key]
        return found


class _View(NamedTuple):
    eye: Floats
    ground: shapely.Geometry | None
    wedges: Floats | None  # None if the ground is no longer what they end


def views_of(
    sensors: Sensors, around: Surroundings, square: Floats, known: KnownViews
) -> LevelViews:
    """They hold within a `square` of two corners. One that pans has all that it ever sees."""
    opaque, body, heights, zone, lit = around
    frame = _frame(sensors, square, body)
    solids = Solids.of(opaque, heights.obstacles if heights else None, sensors.xy, frame)
    table = tabulate(steady := envelope(sensors), body)
    blind = set_ranges(table, steady, heights) if heights else np.zeros(len(table))
    columns = np.column_stack(
        [solids.mounts, sensors.xy, *(sensors.columns[n] for n in _SHAPE + _AIM)]
    )
    levels = (heights.target, heights.feet) if heights else ()
    numbers = np.concatenate([[body], levels, solids.heights, solids.thin])
    roofs = heights.covered if heights else _NONE
    site = _digest([frame, lit, *solids.shapes, None, *roofs], numbers)
    keys = [site + row.tobytes() for row in columns]

    def whole_views(rows: Ints) -> list[_View]:
        own = solids._replace(mounts=solids.mounts[rows])
        return _whole_views(table[rows], sensors[rows], blind[rows], around, own, frame)

    def counted_views(rows: Ints) -> list[_View]:
        grounds = within_zone(table[rows], whole[rows], zone & frame) if zone else whole[rows]
        return [_with_wedges(seen[i], it) for i, it in zip(rows.tolist(), grounds, strict=True)]

    seen = known.each(keys, whole_views)
    whole = np.array([each.ground for each in seen], object)
    if body:
        table[:, RADIUS], table[:, COS_HALF] = table[:, RADIUS] + body, -1.0
    within = _digest([zone], numbers[:0])
    counted = known.each([key + within for key in keys], counted_views)
    table[:, [EYE_X, EYE_Y]] = np.reshape([each.eye for each in counted], (-1, 2))
    table[:, END_WEDGE] = np.cumsum(counts := [len(each.wedges) for each in counted])
    table[:, FIRST_WEDGE] = table[:, END_WEDGE] - counts
    wedges = np.concatenate([_NO_WEDGES, *(each.wedges for each in counted)])
    panning = sensors[rows := np.flatnonzero(pans(sensors))]
    table[rows, PAN], sights = 1 + np.arange(len(rows)), table[rows.repeat(2)]
    if body and len(rows):
        head = around._replace(body=0.0, alarm_zone=None)
        feet = head._replace(heights=heights and heights._replace(target=heights.feet))
        for own, bare in ((sights[::2], head), (sights[1::2], feet)):
            sight = views_of(_all_round(panning, body, bare is head), bare, square, known)
            own[:, [EYE_X, EYE_Y]] = sight.table[:, [EYE_X, EYE_Y]]
            own[:, _SPAN] = len(wedges) + sight.table[:, _SPAN]
            wedges = np.vstack([wedges, sight.wedges])
    shapes = np.column_stack([panning.columns[name] for name in _SHAPE]).tolist()
    knots = [_seen_angles(tuple(it), body, levels) for it in shapes]
    grounds = np.array([each.ground for each in counted], object)
    shares = tabulate_pans(panning, sights, (body, *(levels or (0.0, 0.0))), knots)
    return LevelViews(table, wedges, shares, whole, grounds, solids)


def _all_round(sensors: Sensors, body: float, has_top: bool) -> Sensors:
    """Steady sensors that see all that is in sight of these, or all under their views' tops."""
    top = np.degrees(view_angles(as_bands(sensors))[0]) if has_top else np.full(len(sensors), -90)
    band = {"tilt": (top + 90) / 2, "vfov": 90 - top, "frustum": 0, "fov": 360, "sweep": 0}
    return sensors.changed(None, radius=1.5 * sensors.radius + 3 * body, duty=1, **band)


def _digest(shapes: Sequence[shapely.Geometry | None], numbers: Floats) -> bytes:
    parts = [it or b"none" for it in shapely.to_wkb(np.array(shapes, object))]
    return blake2b(b"".join([*parts, numbers.tobytes()]), digest_size=16).digest()


def _frame(sensors: Sensors, square: Floats, body: float) -> shapely.Polygon:
    """A box round all that is seen in the square. It has round corners, so that it seldom moves."""
    is_near = sensors.radius <= 2 * np.ptp(square[:, 0])
    reach = np.where(is_near, sensors.radius + body, 0.0)[:, None]
    points = np.vstack([sensors.xy - reach, sensors.xy + reach])
    points = points if len(sensors) and is_near.all() else np.vstack([points, square])
    step = 2.0 ** math.ceil(math.log2(max(np.ptp(points, axis=0).max(), 16.0) / 8))
    low, high = np.floor(points.min(axis=0) / step - 0.5), np.ceil(points.max(axis=0) / step + 0.5)
    return shapely.box(*step * (low - 0.0137), *step * (high + 0.0291))


def _whole_views(
    table: Floats,
    sensors: Sensors,
    blind: Floats,
    around: Surroundings,
    solids: Solids,
    frame: shapely.Polygon,
) -> list[_View]:
    heights, through = around.heights, sensors.sees_through > 0
    wedges = add_sight(table, solids, frame, sensors.height, heights.target if heights else 0)
    table[through, END_WEDGE] = table[through, FIRST_WEDGE]
    table[through, EYE_X], table[through, EYE_Y] = sensors.xy[through].T
    plain = plain_views(table, wedges, frame.length / 2)
    views = plain.copy()
    if heights:
        looks_ahead = (sensors.frustum > 0) & (opening_in_plan(sensors) < 360)
        for i in np.flatnonzero(
            pans(sensors) & looks_ahead & (turned_through(sensors) < 360)
        ).tolist():
            far = 2 * min(table[i, RADIUS], frame.length / 2)
            swept = swept_ground(table[i], sensors[[i]], heights, far)
            views[i] = swept if views[i] is None else polygons_of(views[i] & swept)
        views = cut_views(table, views, blind, sensors, solids, heights, frame)
    if around.lit:
        views = views_by_night(table, views, sensors, heights, around.lit)
    if around.body:
        views = grow_views(table, views, around.body)
    elif len(solids.shapes):
        views = without_slivers(views)
    spans = table[:, _SPAN].astype(int).tolist()
    return [
        _View(eye, view, wedges[slice(*span)].copy() if view is before else None)
        for eye, view, before, span in zip(
            table[:, [EYE_X, EYE_Y]], views, plain, spans, strict=True
        )
    ]


def _with_wedges(view: _View, ground: shapely.Geometry | None) -> _View:
    if view.wedges is not None and ground is view.ground:
        return view
    return _View(view.eye, ground, wedges_of(ground, view.eye))


@lru_cache(1024)
def _seen_angles(shape: tuple[float, ...], body: float, levels: tuple[float, ...]) -> Floats:
    """From the view that a sensor has of open ground at any one moment."""
    posed = Sensors.of((0, 0), BOOLEAN, azimuth=0, **dict(zip(_SHAPE, shape, strict=True)))
    posed = posed.changed(radius=posed.radius.clip(max=_FARTHEST))
    heights = Heights(levels[0], levels[1], np.empty(0), _NONE, Landform()) if levels else None
    square = _FARTHEST * np.array([[-1.0, -1], [1, 1]])
    views = views_of(posed, Surroundings(_NONE, body, heights), square, KnownViews())
    return seen_angles(views.whole[0], views.table[0, RADIUS], body)
