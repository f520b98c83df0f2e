"""The least exposure for each time of departure over a cycle of the sensors."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
import shapely

from ..model.motion import TimedMotion
from ..model.route import Route
from ..model.scene import Scene
from ..sensing.cycles import cycle_of
from ..solver.protocol import Solver, TimedSolver
from ..util.progress import Progress, part, silent


def leaving_later(scene: Scene, seconds: float) -> Scene:
    """The same scene with the departure and the deadline both put off."""
    motion = cast(TimedMotion, scene.motion)
    deadline = None if motion.deadline is None else motion.deadline + seconds
    later = replace(motion, depart=motion.depart + seconds, deadline=deadline)
    return scene.varied(scene.prepared, motion=later)


def by_departure(
    scene: Scene, solver: Solver, start: shapely.Geometry, count: int, progress: Progress = silent
) -> list[tuple[Scene, Route]]:
    """Departures that are spread evenly over a cycle. Each trip may take as long as the first."""
    best = cast(TimedSolver, solver.serving(start)).search_from(start)
    delays = np.unique(np.arange(count) * cycle_of(scene.sensors)[0] / count)
    scenes = [leaving_later(scene, delay) for delay in delays.tolist()]
    return [
        (later, best(later, part(progress, k / len(scenes), (k + 1) / len(scenes))))
        for k, later in enumerate(scenes)
    ]
