"""The solvers that there are, and the choice among them.

To add one, give it a folder or a file here, write a class that meets `protocol.Solver`, and
list it below.
"""

from __future__ import annotations

import shapely

from ..errors import InputError
from ..model.scene import Scene
from ..model.settings import Settings
from ..util.progress import Progress, silent
from .kinematic.solver import StateSolver
from .planar.solver import PlanarSolver
from .protocol import Solver
from .response_time import TimelySolver
from .tasks import TaskSolver
from .terrain.solver import TerrainSolver
from .timed.solver import ScheduleSolver

SOLVERS: list[type[Solver]] = [
    TaskSolver,
    PlanarSolver,
    TerrainSolver,
    TimelySolver,
    ScheduleSolver,
    StateSolver,
]

_STANDARD = Settings()


def solve_field(
    scene: Scene,
    goal: shapely.Geometry,
    settings: Settings = _STANDARD,
    progress: Progress = silent,
) -> Solver:
    """Solve toward a goal with the first solver that supports the scene."""
    for solver in SOLVERS:
        if solver.supports(scene):
            return solver(scene, goal, settings, progress)
    raise InputError(f"No solver supports {scene.motion} on this site. Leave that motion out.")
