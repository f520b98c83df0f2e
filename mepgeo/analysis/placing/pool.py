"""Routes that a target is known to have, and what they would be worth under any plan.

No plan has a greater value than its weakest route in the pool. So the pool rules out most plans
without a solve.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...parallel.threads import in_blocks
from ...util.arrays import Floats, Ints
from ...util.geometry import lengths_of
from .gains import LENGTH, WEIGHT, add_gains, timely_exposures
from .mounts import Mounts
from .offers import Offers, Plan
from .threats import Threat

# Of its length: how far a traced route is straightened, and a refined one, which may hug a view
ROUGH, FINE = 3e-4, 1e-9
MODEL_ERROR = 0.02  # the most by which a value is out
_WAIT = 1e-7  # metres
_RESPONSES = 256  # equally likely times of the guards
_MOST_KEPT = 200  # sensors whose intensity on each step is remembered
_TIME, _INTENSITY, _TOLL = range(3)


class KnownRoute(NamedTuple):
    """One route under the sensors that no plan changes. Times are in metres at full speed."""

    xy: Floats
    steps: Floats  # see gains.py. A wait is a very short step.
    terms: Floats  # of each step: its time, its mean intensity, and the toll at its end
    met: Ints  # rows (step, offer) for each line on offer that a wait is at
    late: float  # the time before its end in which detection does not count


class Cut(NamedTuple):
    """No plan gives a route more than this constant, plus a gain for each of its offers."""

    constant: float
    gains: Floats


class RoutePool:
    """The routes of one threat. Its values are within about 1% of those of a solve."""

    def __init__(self, threat: Threat, offers: Offers) -> None:
        from scipy.special import ndtri  # slow to import

        scene, response = threat.problem.scene, threat.question.response
        fixed = np.setdiff1d(np.arange(offers.existing), offers.aimable)
        base = scene.with_sensors(threat.as_mounted(threat.stock[fixed]))
        self._threat, self._offers, self._base = threat, offers, base
        self._whole = base.with_delays(base.fences) if base.too_late else base
        self._speed, self._strongest = scene.motion.speed, scene.rule == "max"
        self._lines = shapely.STRtree([line.shape for line in offers.lines])
        self._apart = shapely.union_all([it.shape for it in offers.lines if not it.is_on_fence])
        self._horizons, self._lost = np.zeros(1), 0.0
        if response is not None:
            spreads = ndtri((np.arange(_RESPONSES, 0, -1) - 0.5) / _RESPONSES)
            seconds = response.time + np.nan_to_num(response.spread, posinf=0) * spreads
            self._horizons = self._speed * (seconds - response.task)
            self._lost = 1 - response.p_communication
        self._mounts: list[Mounts] = []
        self._mounted = np.empty((0, 2), int)  # for each offer: its table, and its row there
        self._hold([], np.empty(0))

    def _hold(self, routes: list[KnownRoute], errors: Floats, is_longer: bool = False) -> None:
        self.routes, self._errors = routes, errors
        self._first = np.cumsum([0, *(len(it.steps) for it in routes)])
        self._steps = np.vstack([np.empty((0, 7)), *(it.steps for it in routes)])
        self._terms = np.vstack([np.empty((0, 3)), *(it.terms for it in routes)])
        met = (it.met + np.array([at, 0]) for it, at in zip(routes, self._first, strict=False))
        self._met = np.vstack([np.empty((0, 2), int), *met])
        self._late = np.array([it.late for it in routes])
        if not is_longer:
            self._intensities: dict[int, Floats] = {}

    def learn(self, lines: Sequence[Floats], roughness: float) -> None:
        fresh = [self._known(xy, roughness) for xy in lines if np.ptp(xy, axis=0).any()]
        self._hold(self.routes + fresh, np.append(self._errors, np.zeros(len(fresh))), True)

    def learn_solved(self, xy: Floats, plan: Plan, value: float) -> None:
        """A route whose value under a plan is known. Its values are corrected a little to agree."""
        count = len(self.routes)
        self.learn([xy], FINE)
        if len(self.routes) > count:
            own = self.values(plan)[-1]
            self._errors[-1] = max(value - own, -MODEL_ERROR * own)

    def keep(self, rows: Ints) -> None:
        self._hold([self.routes[row] for row in rows], self._errors[rows])

    def always_met(self) -> Ints:
        """The lines on offer that nine in ten of the routes cross."""
        met = np.concatenate([[], *(np.unique(it.met[:, 1]) for it in self.routes)]).astype(int)
        return np.flatnonzero(np.bincount(met) > 0.9 * len(self.routes))

    def _known(self, xy: Floats, roughness: float) -> KnownRoute:
        base, line = self._base, shapely.linestrings(xy)
        count = 150 if not base.is_level else 80 if self._strongest else 40 if base.too_late else 10
        count = max(count, 40 * (len(self._horizons) > 1))
        trip = self._whole.cost.itinerary(
            shapely.get_coordinates(line.segmentize(line.length / count))
        )
        along, index = np.append(0, np.cumsum(trip.metres)), np.arange(len(trip.xy), dtype=float)
        tolls = np.zeros(len(trip.time)) if trip.tolls is None else trip.tolls

        # The stations are given as fractions of the trip's vertices. A new line has two alike.
        numbered = shapely.linestrings(np.column_stack([trip.xy, index]))
        bends = numbered.simplify(roughness * line.length, preserve_topology=False)
        waits = np.flatnonzero((trip.metres == 0) & ((trip.time > 0) | (tolls > 0)))
        pace = (trip.time / np.maximum(trip.metres, 1e-9)).round(3) * (not base.slopes.tobler)
        is_station = np.diff(np.floor(along[:-1] * count / line.length)) + np.abs(np.diff(pace)) > 0
        crossed = shapely.points(shapely.get_coordinates(line & self._apart))
        crossings = np.interp(shapely.line_locate_point(line, crossed), along, index)
        stations = np.r_[shapely.get_coordinates(bends, include_z=True)[:, 2], 0, index[-1]]
        stations = np.r_[stations, waits, waits + 1, np.flatnonzero(is_station) + 1, crossings]
        stations = np.sort(np.append(np.unique(stations), np.unique(crossings)))

        x, y = (np.interp(stations, index, each) for each in trip.xy.T)
        time, exposure, toll = (
            np.diff(np.interp(stations, index, np.append(0, np.cumsum(each))))
            for each in (trip.time, trip.exposure - tolls, tolls)
        )
        steps = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
        is_new = np.diff(stations) == 0
        is_wait = np.isin(stations[:-1], waits) & ~is_new
        steps[is_wait, :2] = trip.approach[stations[:-1][is_wait].astype(int)]
        is_still = lengths_of(steps) < _WAIT
        is_still |= is_wait
        steps[is_still, 2:] = steps[is_still, :2] + [_WAIT, 0]
        intensity, floor = exposure.clip(min=0) / np.maximum(time, 1e-300), np.zeros(len(steps))
        if is_new.any():
            intensity[is_new] = base.intensity.at(steps[is_new, :2])
        if self._strongest:
            floor = base.intensity.at((steps[:, :2] + steps[:, 2:]) / 2)
        steps = np.column_stack([steps, lengths_of(steps), floor, 1 / lengths_of(steps)])

        at = np.flatnonzero(is_new | (is_wait & (time > 0)))
        reach = max(base.motion.body_radius, 0.01)
        step, offer = self._lines.query(shapely.points(steps[at, :2]), "dwithin", reach)
        is_on_fence = np.array([self._offers.lines[it].is_on_fence for it in offer], bool)
        met = np.column_stack([at[step], offer])[is_on_fence != is_new[at[step]]]
        late = 0.0 if self._threat.question.response else base.too_late * self._speed
        if base.tasks and late:
            late = (own := base.cost.itinerary(xy)).time[own.timely :].sum()
        return KnownRoute(xy, steps, np.column_stack([time, intensity, toll]), met, late)

    def _gains(self, rows: Ints, steps: Floats, first: Ints) -> Floats:
        """What each of some sensors on offer gives on each run of weighted steps."""
        unknown = np.full((len(self._offers) - len(self._mounted), 2), -1)
        self._mounted = np.vstack([self._mounted, unknown]) if len(unknown) else self._mounted
        if len(fresh := rows[self._mounted[rows, 0] < 0]):
            sensors = self._threat.as_mounted(self._offers.sensors(self._threat.stock, fresh))
            self._mounted[fresh, 0], self._mounted[fresh, 1] = len(self._mounts), range(len(fresh))
            self._mounts.append(Mounts.of(self._base, sensors))
        table, within = self._mounted[rows].T
        out = np.zeros((len(rows), len(first) - 1))
        for number in np.unique(table).tolist():
            mounts, own = self._mounts[number], within[table == number]
            gains = np.zeros((len(own), len(first) - 1))
            seen = (mounts.table, mounts.wedges, mounts.heights)
            in_blocks(lambda at: add_gains(*seen, own[at], steps, first, gains[at]), len(own), 200)  # noqa: B023
            out[table == number] = gains
        return out

    def _intensities_of(self, rows: Ints) -> list[Floats]:
        """Each sensor's mean on every step. Under `max`, it is what that adds to the fixed ones."""
        kept, count = self._intensities, len(self._steps)
        if len(kept) > _MOST_KEPT + len(rows):
            kept = self._intensities = {row: kept[row] for row in rows.tolist() if row in kept}
        done = np.array([len(kept.get(row, ())) for row in rows.tolist()], int)
        for first in np.unique(done[done < count]).tolist():
            own = rows[done == first]
            gains = self._gains(own, self._steps[first:], np.arange(count - first + 1))
            for row, more in zip(own.tolist(), gains, strict=True):
                kept[row] = np.append(kept.get(row, ()), more)
        return [kept[row] for row in rows.tolist()]

    def _terms_under(self, plan: Plan, steps: slice = slice(None)) -> Floats:
        terms, first = self._terms[steps].copy(), steps.start or 0
        added = np.zeros(len(terms))
        for own in self._intensities_of(self._offers.sensors_in(plan)):
            (np.maximum if self._strongest else np.add)(added, own[steps], out=added)
        terms[:, _INTENSITY] += added
        for row in self._offers.lines_in(plan):
            product, at = (
                self._offers.lines[row].product,
                self._met[self._met[:, 1] == row, 0] - first,
            )
            at = at[(at >= 0) & (at < len(terms))]
            delay = self._speed * self._threat.delays[product]
            terms[at, _TIME] = np.maximum(terms[at, _TIME], delay)
            terms[at, _TOLL] += self._threat.tolls[product]
        return terms

    def _valued(self, terms: Floats, first: Ints, late: Floats) -> tuple[Floats, Floats]:
        """Each route's value, and its slope by the exposure before each of the horizons."""
        exposures, rate = np.empty((len(late), len(self._horizons))), self._threat.per_exposure
        timely_exposures(terms, first, late, self._horizons, exposures)
        least = 0.0 if self._lost else rate * exposures[:, :1]
        misses = (1 - self._lost) * np.exp(least - rate * exposures) / len(self._horizons)
        miss = self._lost + misses.sum(axis=1, keepdims=True)
        return (least - np.log(miss))[:, 0], rate * misses / miss

    def values(self, plan: Plan) -> Floats:
        if not self.routes:
            return np.empty(0)
        return self._valued(self._terms_under(plan), self._first, self._late)[0] + self._errors

    def cut(self, route: int, plan: Plan, rows: Ints) -> Cut:
        """For some `rows` of the offers. It is exact for the `plan`, which they must hold.

        The value is concave in the exposure of each step, so its tangent is a bound. That does not
        hold for a barrier that the plan lacks, so one on this route lifts the cut altogether.
        """
        offers, known = self._offers, self.routes[route]
        steps = slice(*self._first[route : route + 2].tolist())
        terms, whole = self._terms_under(plan, steps), np.array([0, len(known.steps)])
        (value,), (slopes,) = self._valued(terms, whole, self._late[[route]])
        time = terms[:, _TIME]
        spare = (time.sum() - np.cumsum(time))[:, None] - known.late - self._horizons
        weights, at_end = (
            (spare + time[:, None]).clip(0, time[:, None]) @ slopes,
            (spare >= 0) @ slopes,
        )

        gains, is_sensor = np.zeros(len(offers)), rows >= len(offers.lines)
        weighted = known.steps[weights > 0]
        weighted[:, WEIGHT] = weights[weights > 0] / weighted[:, LENGTH]
        sensors = np.append(rows[is_sensor], offers.present)
        gains[sensors] = self._gains(sensors, weighted, np.array([0, len(weighted)]))[:, 0]
        if self._strongest and len(own := offers.sensors_in(plan)):  # its own give only their lead
            each = np.array([np.zeros(len(time)), *(it[steps] for it in self._intensities_of(own))])
            gains[own] = (each[1:] - np.sort(each, axis=0)[-2]).clip(min=0) @ weights
        for step, row in known.met.tolist():
            line = offers.lines[row]
            gains[row] += at_end[step] * self._threat.tolls[line.product]
            if row not in plan and self._speed * self._threat.delays[line.product] > time[step]:
                gains[row] = np.inf
        replaced = offers.replaced(rows)
        gains[rows] -= np.where(replaced >= 0, gains[replaced], 0.0)
        return Cut(value + self._errors[route] - gains[list(plan)].sum(), gains[rows])
