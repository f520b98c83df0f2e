"""How weak a site can be if its sensors are mounted a little off.

A solve among views that are narrowed by those errors shows where a gap could open. Each sensor that
sees that route is then turned, tilted and moved as suits the route best. If that gains it little,
the network is solved as it then stands. So the result is that of one which could really be built.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..model.problem import Problem
from ..model.route import Route, track_of
from ..model.scene import Scene
from ..sensing.cycles import on_patrol
from ..sensing.quantities import are_beams
from ..sensing.sensors import Sensors
from ..util.arrays import Flags, Floats
from ..util.geometry import lines_around
from .weakest import cheapest, drafted

DEGREES, METRES = 2.0, 0.5
_NEAR = 1.2  # times the exposure among narrowed views: errors that leave no more are the worst
_NARROW = 0.3  # the sine of half a view
_WAYS = np.exp(2j * np.pi * (np.arange(8) + 0.05) / 8).view(float).reshape(-1, 2)


def may_be_off(sensors: Sensors) -> Flags:
    """A beam that is off does not work, and so is noticed."""
    return ~(on_patrol(sensors) | are_beams(sensors))


def misaligned(problem: Problem, present: Route) -> tuple[Scene, Route]:
    """The site with such errors, and the weakest route that is known on it."""
    scene, known = problem.scene, [track_of(present)]

    def under(sensors: Sensors) -> Problem:
        return replace(problem, scene=scene.with_sensors(sensors), area_for=None)

    def evaded(route: Route) -> tuple[Problem, Route]:
        off = under(_evading(scene, route))
        route = route._replace(exposure=off.scene.exposure(track_of(route)))
        return off, cheapest(off, known, route)

    least = drafted(under(narrowed(scene)), known).route
    off, route = evaded(least)
    if route.exposure > _NEAR * least.exposure:  # the gap may open beside that route, or nowhere
        tried = [(off, drafted(off, [track_of(route)]).route), evaded(present)]
        off, route = min(tried, key=lambda it: it[1].exposure)
    return off.scene, route


def narrowed(scene: Scene) -> Sensors:
    """About what the sensors see however they are off.

    A move brings each side of a view in, as if its apex were further ahead. That of a narrow view
    would lie too far off, so there a move is taken as the angle that it makes at half the range.
    """
    sensors = scene.sensors
    sine = np.sin(np.radians(np.minimum(sensors.fov, 180)) / 2)
    aside = np.degrees(2 * METRES / np.minimum(sensors.radius, scene.size))
    lost = 2 * (DEGREES + aside * (sine < _NARROW))

    def less(opening: Floats, degrees: Floats | float) -> Floats:
        return np.where(opening < 360, np.maximum(opening - degrees, opening / 4), opening)

    turn, is_aimed = np.radians(sensors.azimuth), may_be_off(sensors) & (sensors.fov < 360)
    ahead = is_aimed * METRES / np.maximum(sine, _NARROW)
    least = sensors.changed(
        fov=less(sensors.fov, lost),
        vfov=less(sensors.vfov, 2 * DEGREES),
        radius=np.maximum(sensors.radius - METRES - ahead, sensors.radius / 2),
    )
    xy = sensors.xy + ahead[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])
    return sensors.where(may_be_off(sensors), least).changed(xy)


def _evading(scene: Scene, route: Route) -> Sensors:
    """The heads of one mount move together. No mount moves through a wall."""
    steady = scene.ever_seen if route.time is None and route.elevation is None else scene
    track, sensors = track_of(route), scene.sensors
    alone = steady.varied(steady.prepared, rule="all", background=None)
    mount = np.unique(sensors.xy, axis=0, return_inverse=True)[1].ravel()
    shares = alone.shares(alone.itinerary(track))[: len(sensors)]
    rows = may_be_off(sensors) & np.isin(mount, mount[shares > 0])
    if not rows.any():
        return sensors
    mount = np.unique(mount[rows], return_inverse=True)[1]

    def exposures(tried: Sensors) -> Floats:
        own = alone.with_sensors(tried)
        return own.shares(own.itinerary(track))[: len(tried)]

    chosen = sensors[rows]
    least = exposures(chosen)
    for name, is_limited in (("azimuth", chosen.fov < 360), ("tilt", chosen.vfov < 360)):
        for values in (
            chosen.column(name) + np.outer([-DEGREES, DEGREES], is_limited)
            if is_limited.any()
            else ()
        ):
            own = exposures(tried := chosen.changed(**{name: values}))
            chosen, least = chosen.where(own < least, tried), np.minimum(own, least)
    home, xy, least = chosen.xy, chosen.xy.copy(), np.bincount(mount, least)
    for way, can_move in zip(_WAYS, _can_move(scene, chosen), strict=True):
        is_free = np.bincount(mount, ~can_move) == 0
        own = np.bincount(
            mount, exposures(chosen.changed(home + METRES * way * is_free[mount, None]))
        )
        is_better = is_free & (own < least)
        xy[is_better[mount]], least[is_better] = (
            (home + METRES * way)[is_better[mount]],
            own[is_better],
        )
    order = np.argsort(np.append(np.flatnonzero(~rows), np.flatnonzero(rows)))
    return (sensors[~rows] + chosen.changed(xy))[order]


def _can_move(scene: Scene, sensors: Sensors) -> Flags:
    """A row for each of `_WAYS`. One that is on a wall stays on the side that it faces."""
    if not len(scene.blocking_sight):
        return np.ones((len(_WAYS), len(sensors)), bool)
    walls = shapely.geometrycollections(lines_around(scene.blocking_sight))
    steps = np.array([[0.02], [METRES]]) * _WAYS[:, None, None]
    links = shapely.linestrings(sensors.xy[:, None] + steps)
    turn = np.radians(sensors.azimuth)
    is_forward = (_WAYS @ np.stack([np.sin(turn), np.cos(turn)]) > 0.7) & (sensors.fov < 360)
    is_mounted = shapely.dwithin(walls, shapely.points(sensors.xy), 0.02)
    is_walled = shapely.intersects(
        shapely.union_all(scene.blocking_sight), shapely.get_point(links, 1)
    )
    return ~shapely.intersects(walls, links) & (~is_mounted | (is_forward & ~is_walled))
