"""The cost in flight: the intensity along a line in three dimensions, at one speed."""

from __future__ import annotations

import numpy as np

from ..sensing.terrain.aloft import AirViews
from ..sensing.terrain.seen_spans import Resolution
from ..util.arrays import Floats
from .itinerary import Itinerary
from .terrain_cost import TerrainMetric


class FlightCost:
    """For one scene. Points are rows (x, y, z), with z an elevation."""

    def __init__(self, metric: TerrainMetric, resolution: Resolution) -> None:
        self._metric, self._resolution, self._views = metric, resolution, AirViews(metric.sight)

    def at(self, xyz: Floats) -> Floats:
        return self._views.at(xyz)

    def for_search(self, hasty: bool) -> AirViews:
        """See `TerrainMetric.for_search`."""
        sight = self._metric.for_search(hasty).sight
        if not len(sight.ranges.items) and sight.timetable is None:  # all sensors are nearby
            sight = sight._replace(longest=4 * sight.longest)
        return AirViews(sight)

    def itinerary(self, *lines: Floats) -> Itinerary:
        """Polylines that are flown in turn. The leaps between them take no time."""
        xyz = np.vstack(lines)
        first, last = xyz[:-1], xyz[1:].copy()
        leaps = np.cumsum([len(line) for line in lines[:-1]], dtype=int) - 1
        last[leaps] = first[leaps]
        metres = np.linalg.norm(last - first, axis=1)
        exposure, seen = self._views.by_step(first, last, self._resolution)
        counts = np.ceil(metres / (4 * self._resolution.shadow)).astype(int) * (exposure > 0)
        step = np.arange(len(counts)).repeat(counts)
        t = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step] + 0.5) / counts[step]
        x, y, z = (first[step] + t[:, None] * (last - first)[step]).T
        samples = np.column_stack([x, y, metres[step] / counts[step], z])
        xy, unfenced = xyz[:, :2].copy(), np.full(len(metres), -1)
        return Itinerary(
            *(xy, metres, exposure, seen.clip(max=1), unfenced, xy[:-1], len(metres)),
            parts=self._views.shares(samples, exposure.sum()),
            elevation=xyz[:, 2].copy(),
        )
