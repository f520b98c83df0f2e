"""The least exposure from each node at each time, by a semi-Lagrangian sweep back from the end.

    V(a, t) = min over the links a → b, and over waiting, of  cost + V(b, t + τ)

A link takes its own time τ, so V is interpolated between layers of time. One sweep is enough. Each
node has a last time from which the end can be reached, and its value then, so no interpolation
reaches past the deadline. The exposure from the start is the same sweep with time run backward.

A link is exposed as its origin at first, then as both its ends, and then as its other end. Those
spans leave no gap, so no flash is too brief to count. With one change of end in the middle, a way
would time that to jump a view that sweeps toward it. Times here count layers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiling.jit import by_reference, inline, inner, kernel
from ...model.periodic_terms import PeriodicTerms, mean_excess
from ...model.timed_cost import TimedMetric, TimedScratch
from ...parallel.threads import each, thread_count
from ...util.arrays import Flags, Floats, Ints
from ...util.progress import Progress, silent
from .links import TimedLinks
from .samples import AT, IS_LAST, WEIGHT, Samples

FLOOR = 1e-30  # the intensity of unwatched ground, which makes the quicker of equal trips win
_DEPTH = 16  # layers of intensity that are kept
_SLOW = _DEPTH - 3  # layers: a slower link looks at its node's periodic terms
_EARLY = 4  # layers before a node can be reached, which interpolation may ask for
_BLUR = 0.3  # layers by which a span of time is padded, as the layers' own spans are coarse
_SHARED = 20_000  # nodes: a smaller layer is not worth sharing among threads
_TIE = 1 - 1e-5
_CHANGES = (0.2, 0.8)  # shares of a link's time: at each, half of the target changes to its far end


@by_reference
class Sweep(NamedTuple):
    links: TimedLinks  # toward the end
    samples: Floats  # as `Samples.rows`
    terms: PeriodicTerms  # of the nodes, and then of the samples
    first: Floats  # each node's times that matter
    last: Floats
    is_end: Flags
    open_from: float  # the time from which reaching the end is enough
    zero: float  # layer k is at zero + k step, in metres at full speed from the departure
    step: float
    values: Floats  # by layer and node
    final: Floats  # each node's value at its last time
    sums: Floats  # the latest layers of the integral of `mean_excess`, back from the top
    quick: Ints  # the nodes that have links within one layer

    @classmethod
    def of(
        cls,
        links: TimedLinks,
        samples: Samples,
        terms: PeriodicTerms,
        times: tuple[Floats, Floats],
        end: tuple[Flags, float],
        clock: tuple[float, float, int],
    ) -> Sweep:
        """Ready for `fill`. `times` are first and last; `clock` is zero, step and the top layer."""
        zero, step, top = clock
        count = len(times[0])
        links = links._replace(time=links.time / np.float32(abs(step)))
        room = (
            np.empty((top + 2, count), "f4"),
            np.full(count, np.inf),
            np.zeros((_DEPTH, count)),
        )
        quick = np.unique(links.origin[links.time < 1])
        given = (links, samples.rows, terms, times[0] - _EARLY, times[1])
        return cls(*given, *end, zero, step, *room, quick)

    def way_from(self, node: int, when: float, watcher: Watcher) -> Floats | None:
        """Rows (node, time, intensity) from a state to the end."""
        visited = np.full(len(self.last), -np.inf)
        out = np.empty((6 * len(self.values) + 4000, 3))
        count = _descend(self, watcher, node, float(when), visited, out)
        return out[:count].copy() if count else None


class Watcher(NamedTuple):
    """One thread's room for patrols."""

    watch: TimedScratch
    posed: Floats

    @classmethod
    def of(cls, metric: TimedMetric) -> Watcher:
        watch = TimedScratch.of(metric.terrain.sight, metric.timetable, np.inf)
        return cls(watch, np.full(len(metric.timetable.patrols), np.nan))


def fill(sweeps: Sequence[Sweep], metric: TimedMetric, progress: Progress = silent) -> None:
    """Sweep side by side. With more threads than sweeps, each layer is shared among them."""
    layers, nodes = sweeps[0].values.shape
    parts = max(min(thread_count() // len(sweeps), nodes // _SHARED), 1)
    blocks = [(part * nodes // parts, (part + 1) * nodes // parts) for part in range(parts)]
    tasks = [(sweep, Watcher.of(metric), block) for sweep in sweeps for block in blocks]
    for sweep, watcher, _ in tasks[::parts]:
        _fill_final(sweep, watcher, np.argsort(-sweep.last, kind="stable"))
    stride = 1 if parts > 1 else max(2_000_000 // nodes, 1)
    for top in range(layers - 1, -1, -stride):
        progress(1 - top / layers, "Sweeping through time")
        span = (top, max(top - stride, -1))
        list(each(lambda task: _relax(*task), [(*task, span, parts == 1) for task in tasks]))
        for sweep, watcher, _ in tasks[::parts] if parts > 1 else ():
            _settle(sweep, watcher, top)


@inline
def _value(sweep: Sweep, v: int, when: float) -> float:
    last = sweep.last[v]
    if when > last + 1e-5:
        return np.inf
    k = int(min(when, last))
    low, high, share = sweep.values[k, v], sweep.values[k + 1, v], when - k
    if k + 1 > last:
        high, share = sweep.final[v], min(share / (last - k + 1e-9), 1.0)
    return low + share * (high - low) if low + high < np.inf else high


@inline
def _value_within_layer(sweep: Sweep, v: int, when: float) -> float:
    """At the end of a quick link. Where the values are concave in time, a straight line lies under
    them, and a way of many such links would gain by that at each.
    """
    value, k = _value(sweep, v, when), int(when)
    if k + 2 > sweep.last[v] or value == np.inf:
        return value
    low, high, share = sweep.values[k, v], sweep.values[k + 1, v], when - k
    bulge = 2.0 * high - low - sweep.values[k + 2, v]
    return min(value + 0.5 * share * (1.0 - share) * bulge, max(low, high)) if bulge > 0 else value


@inline
def _level(
    sweep: Sweep, watcher: Watcher, v: int, early: float, late: float, samples: int
) -> float:
    a, b = sweep.zero + early * sweep.step, sweep.zero + late * sweep.step
    return mean_excess(
        sweep.terms, watcher.watch, watcher.posed, v, (min(a, b), max(a, b)), samples
    )


@inner
def _level_between(sweep: Sweep, watcher: Watcher, v: int, early: float, late: float) -> float:
    samples = min(int((late - early) / 4) + 1, 8)
    return _level(sweep, watcher, v, early - _BLUR, late + _BLUR, samples)


@inline
def _sum(sums: Floats, v: int, when: float) -> float:
    k = int(when)
    low, high = sums[k & (_DEPTH - 1), v], sums[(k + 1) & (_DEPTH - 1), v]
    return low + (when - k) * (high - low)


@inline
def _level_in_layer(sums: Floats, v: int, k: int) -> float:
    return sums[k & (_DEPTH - 1), v] - sums[(k + 1) & (_DEPTH - 1), v]


@inner
def _level_along(sweep: Sweep, watcher: Watcher, a: int, link: int, when: float) -> float:
    """That of a link at any time."""
    b, time, row = sweep.links.to[link], sweep.links.time[link], sweep.links.sample[link]
    if time >= _SLOW:  # most likely the wait at a fence, which is on the side of approach
        return _level_between(sweep, watcher, a if sweep.step > 0.0 else b, when, when + time)
    if row < 0:
        level = 0.0
        for share in _CHANGES:
            change = when + share * time
            level += share * _level_between(sweep, watcher, a, when, change)
            level += (1.0 - share) * _level_between(sweep, watcher, b, change, when + time)
        return level / len(_CHANGES)
    level = 0.0
    rows = sweep.samples
    nodes = len(sweep.last)
    while True:
        passes = when + time * (rows[row, AT] if sweep.step > 0.0 else 1.0 - rows[row, AT])
        half = 0.5 * time * rows[row, WEIGHT]
        own = _level_between(sweep, watcher, nodes + row, passes - half, passes + half)
        level += rows[row, WEIGHT] * own
        if rows[row, IS_LAST]:
            return level
        row += 1


@inline
def _cost(sweep: Sweep, watcher: Watcher, a: int, link: int, when: float) -> float:
    level = _level_along(sweep, watcher, a, link, when) + FLOOR
    return sweep.links.cost[link] + level * sweep.links.time[link] * abs(sweep.step)


@kernel
def _fill_final(sweep: Sweep, watcher: Watcher, order: Ints) -> None:
    """At its last time, a node has only its quickest way left."""
    links = sweep.links
    for a in order:
        when = sweep.last[a]
        if sweep.is_end[a]:
            sweep.final[a] = 0.0
        elif when >= 0.0:
            for link in range(links.first[a], links.first[a + 1]):
                b = links.to[link]
                if when + links.time[link] <= sweep.last[b] + 1e-3:
                    total = sweep.final[b] + _cost(sweep, watcher, a, link, when)
                    sweep.final[a] = min(sweep.final[a], total)


@kernel
def _relax(
    sweep: Sweep, watcher: Watcher, nodes: tuple[int, int], layers: tuple[int, int], settles: bool
) -> None:
    links, values, sums = sweep.links, sweep.values, sweep.sums
    step = abs(sweep.step)
    for k in range(layers[0], layers[1], -1):
        for a in range(nodes[0], nodes[1]):
            # The sums are a layer ahead, as other nodes, on other threads, will need them.
            last, values[k, a], so_far = sweep.last[a], np.inf, sums[k & (_DEPTH - 1), a]
            is_wanted = sweep.first[a] - _DEPTH // 2 <= k <= last + _DEPTH // 2
            before = _level(sweep, watcher, a, k - 1.0, float(k), 1) if is_wanted else 0.0
            sums[(k - 1) & (_DEPTH - 1), a] = so_far + before
            if not sweep.first[a] <= k <= last:
                continue
            if sweep.is_end[a] and k >= sweep.open_from:
                values[k, a] = 0.0
                continue
            rate = sweep.terms.steady[a] + _level_in_layer(sums, a, k) + FLOOR
            best = values[k + 1, a] if k + 1 <= last else sweep.final[a]
            best += rate * step * min(last - k, 1.0)
            for link in range(links.first[a], links.first[a + 1]):
                b, time = links.to[link], links.time[link]
                if time < 1.0:
                    continue
                total = _value(sweep, b, k + time) + links.cost[link]
                if total < best and time < _SLOW and links.sample[link] < 0:
                    own, arrived = 0.0, _sum(sums, b, k + time)
                    for share in _CHANGES:
                        change = k + share * time
                        own += (so_far - _sum(sums, a, change)) + (_sum(sums, b, change) - arrived)
                    best = min(best, total + (max(own, 0.0) / len(_CHANGES) + FLOOR * time) * step)
                elif total < best:
                    level = _level_along(sweep, watcher, a, link, float(k))
                    best = min(best, total + (level + FLOOR) * time * step)
            values[k, a] = min(best, 1e37)
        if settles:
            _settle(sweep, watcher, k)


@kernel
def _settle(sweep: Sweep, watcher: Watcher, k: int) -> None:
    """Links that are quicker than a layer lead into the same one, so they take a few passes."""
    links, sums, quick = sweep.links, sweep.sums, sweep.quick
    for turn in range(8):
        has_changed = False
        for n in range(len(quick)):
            a = quick[len(quick) - 1 - n if turn & 1 else n]
            for link in range(
                links.first[a], links.first[a + 1] if sweep.first[a] <= k <= sweep.last[a] else 0
            ):
                b, time = links.to[link], links.time[link]
                if time < 1.0 and sweep.first[b] <= k:
                    total = _value_within_layer(sweep, b, k + time) + links.cost[link]
                    level = 0.5 * (_level_in_layer(sums, a, k) + _level_in_layer(sums, b, k))
                    if links.sample[link] >= 0 and total < 0.99999 * sweep.values[k, a]:
                        level = _level_along(sweep, watcher, a, link, float(k))
                    total += (level + FLOOR) * time * abs(sweep.step)
                    has_changed |= total < 0.9999 * sweep.values[k, a]
                    sweep.values[k, a] = min(sweep.values[k, a], total)
        if turn and not has_changed:
            break


@kernel
def _descend(
    sweep: Sweep, watcher: Watcher, a: int, when: float, visited: Floats, out: Floats
) -> int:
    """Follow the values with exact times. Of equal choices, it waits. Returns 0 if it is lost."""
    links = sweep.links
    for count in range(len(out)):
        when = min(when, sweep.last[a])
        out[count, 0], out[count, 1], visited[a] = a, when, when
        out[count, 2] = sweep.terms.steady[a] + _level_between(
            sweep, watcher, a, when - 1, when + 1
        )
        if sweep.is_end[a] and when >= sweep.open_from - 1e-6:
            return count + 1
        best = np.inf
        onward = a
        time = min(sweep.last[a] - when, 1.0)
        if time > 1e-3 or sweep.is_end[a]:
            rate = sweep.terms.steady[a] + _level_between(sweep, watcher, a, when, when + time)
            rate += FLOOR
            best = _TIE * (_value(sweep, a, when + time) + rate * time * abs(sweep.step))
        for link in range(links.first[a], links.first[a + 1]):
            b, arrives = links.to[link], when + links.time[link]
            if arrives > sweep.last[b] + 1e-3 or visited[b] > arrives - 1.0:
                continue
            total = _value(sweep, b, min(arrives, sweep.last[b]))
            total += _cost(sweep, watcher, a, link, when) if total < best else 0.0
            if total < best:
                best, onward, time = total, b, links.time[link]
        if best == np.inf:
            break
        a, when = onward, when + time
    return 0
