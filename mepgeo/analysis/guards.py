"""The guards: how far they must go, and the chance that they interrupt a trip."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ..model.ground import Fences
from ..model.itinerary import Itinerary
from ..model.motion import Motion
from ..model.scene import Scene
from ..sensing.heights import Landform
from ..solver.registry import solve_field
from ..util.arrays import Floats, Geometries
from ..util.geometry import lines_around, simple_parts

_ALONGSIDE = 0.05  # metres, within which a fence that was not cut lies under a gate
_STATIONS = 400  # along a trip, between which its intensity is taken to be even
_MOMENTS = 4000
_SPREADS = np.arange(-12, 13) / 4  # from the response time: the deadlines that may be solved for
_WORTH_A_SOLVE = (0.0, 0.01, 0.01, 0.03, 0.03)  # of a chance, after so many solves
_SURE = 0.95
_EVENS = (1 - 1e-12) * np.log(2)  # detections: a pd of 0.5 reaches it, however it is rounded


def travel_metres(
    scene: Scene,
    walls: Geometries,
    gates: Geometries,
    post: shapely.Geometry,
    assets: Sequence[shapely.Geometry],
) -> Floats:
    """The least time from a post to each asset, in metres at full speed; infinity with no way.

    A guard has no width, climbs nothing, and passes a gate at once. Slopes do not count.
    """
    lines = simple_parts(lines_around(gates))
    middles = [substring(line, 0.02, 0.98, normalized=True) for line in lines]
    openings = shapely.union_all(shapely.buffer(middles, _ALONGSIDE, cap_style="flat"))
    walls = walls[~shapely.contains_properly(walls, post) | (shapely.area(walls) == 0)]
    is_entered = shapely.intersects(walls, openings) & (shapely.area(walls) > 0)
    for asset in assets:
        is_entered |= shapely.contains_properly(walls, asset) & (shapely.area(walls) > 0)
    walls = np.append(walls[~is_entered], lines_around(walls[is_entered]))
    cut = (shapely.area(walls) == 0) & shapely.intersects(walls, openings)
    walls = simple_parts(np.append(walls[~cut], shapely.difference(walls[cut], openings)))
    level = replace(scene.clock(), clearance=0.0, motion=Motion(), landform=Landform())
    ground = replace(level, obstacles=walls[~shapely.is_empty(walls)], fences=Fences())
    routes = solve_field(ground, post).routes(assets)
    return np.array([np.inf if route.xy is None else route.exposure for route in routes])


def in_short_steps(scene: Scene, *tracks: Floats) -> Itinerary:
    """A trip that tells when on its way it is seen."""
    lines = [shapely.linestrings(each) for each in tracks if each.shape[1] == 2]
    if len(lines) == len(tracks) and (length := sum(line.length for line in lines)):
        tracks = tuple(shapely.get_coordinates(it.segmentize(length / _STATIONS)) for it in lines)
    return scene.itinerary(*tracks)


class Response(NamedTuple):
    """At one asset. Times are in seconds."""

    time: float
    spread: float  # the standard deviation of that time
    task: float
    p_communication: float


class Race(NamedTuple):
    """A trip against the guards. It has the expected detections so far, at moments in order."""

    seconds: Floats  # from the start. A detector's moment comes twice: before it, and after.
    detections: Floats
    response: Response

    @classmethod
    def of(cls, trip: Itinerary, speed: float, rate: float, response: Response) -> Race:
        """For a trip `in_short_steps`. `rate` is the detections a second at an intensity of 1."""
        ends, total = np.cumsum(trip.time) / speed, np.cumsum(trip.exposure)
        before = total if trip.tolls is None else np.maximum(total - trip.tolls, 0)
        detections = np.append(0, np.column_stack([before, total])) * rate / speed
        return cls(np.append(0, ends.repeat(2)), np.maximum.accumulate(detections), response)

    @property
    def end(self) -> float:
        """When the task is done."""
        return float(self.seconds[-1]) + self.response.task

    @property
    def deadline(self) -> float:
        """The last moment at which a detection brings the guards in time, on average."""
        return self.end - self.response.time

    def _first_detections(self) -> tuple[Floats, Floats]:
        """Moments, and the chance that the first detection comes at each."""
        spread = self.response.spread
        moments = np.linspace(0, self.seconds[-1], _MOMENTS)
        if np.isfinite(self.deadline):
            moments = np.append(moments, self.deadline + spread * np.linspace(-6, 6, 241))
        moments = np.setdiff1d(moments[(moments > 0) & (moments < self.seconds[-1])], self.seconds)
        places = np.searchsorted(self.seconds, moments)
        between = np.interp(moments, self.seconds, self.detections)
        seconds = np.insert(self.seconds, places, moments)
        unseen = np.exp(-np.insert(self.detections, places, between))
        return (seconds[1:] + seconds[:-1]) / 2, -np.diff(unseen)

    def _in_time(self, moments: Floats) -> Floats:
        from scipy.special import ndtr  # slow to import

        spare, spread = self.deadline - moments, self.response.spread
        return ndtr(spare / spread) if 0 < spread < np.inf else (spare > 0).astype(float)

    @property
    def p_interrupt(self) -> float:
        """As in EASI: the guards are told of the first detection, and arrive before the end."""
        moments, chances = self._first_detections()
        return self.response.p_communication * float(chances @ self._in_time(moments))

    def seen_by(self, horizons: Floats) -> Floats:
        """The chance of a detection while each of these many seconds of the trip are left."""
        return -np.expm1(-np.interp(self.seconds[-1] - horizons, self.seconds, self.detections))

    @property
    def likely(self) -> float:
        """The moment at which detection has become as likely as not; NaN if it never does."""
        if not self.detections[-1] >= _EVENS:
            return np.nan
        after = int(np.searchsorted(self.detections, _EVENS))
        around = slice(after - 1, after + 1)
        return float(np.interp(_EVENS, self.detections[around], self.seconds[around]))

    @property
    def margin(self) -> float:
        return self.deadline - self.likely


def next_horizon(solved: Mapping[float, Race], best: Race) -> float | None:
    """The `too_late` that is likeliest to give a route with less chance than the `best`, if any.

    A solve takes the deadline to be sharp, but the guards may come sooner or later. No route is
    seen less than that of the next longer horizon that is `solved`, which bounds each one's gain.
    """
    time, spread, task, _ = best.response
    if not 0 < spread < np.inf or len(solved) >= len(_WORTH_A_SOLVE):
        return None
    horizons, known = np.maximum(time + _SPREADS * spread - task, 0.0), sorted(solved)
    floors = np.array([*(solved[it].seen_by(np.array(it)) for it in known), 0.0])
    span, weights = np.searchsorted(known, horizons - 1e-9), np.exp(-(_SPREADS**2) / 2)
    gains = weights / weights.sum() * (best.seen_by(horizons) - floors[span]).clip(min=0)
    gains[np.isclose(horizons[:, None], known).any(axis=1)] = 0.0
    so_far = np.cumsum(gains * (span == np.bincount(span, gains).argmax()))
    if not so_far[-1] > (worth := _WORTH_A_SOLVE[len(solved)]):
        return None
    # Where detection is sure so far, one solve for very late guards may settle all the rest.
    is_sure = floors[-2] > _SURE and span[so_far.argmax()] == len(known)
    return float(
        horizons[np.searchsorted(so_far, so_far[-1] - worth if is_sure else so_far[-1] / 2)]
    )
