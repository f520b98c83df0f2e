"""A second process that shortens a first run. It compiles the kernels that the run needs last."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import shapely
from numba.core import event

from ..compiling.kernel_cache import is_lasting
from ..model.cost import UNSEEN, crossing_list
from ..model.scene import Scene
from ..parallel.threads import thread_count
from ..sensing.sensors import BOOLEAN, Sensors
from ..solver.domain.free_space import free_space
from ..solver.planar.eikonal.march import march
from ..solver.planar.eikonal.scheme import SOURCE, VALUE, empty_field
from ..solver.planar.mesh.links import NO_LINKS
from ..solver.planar.mesh.triangles import Mesh
from ..solver.planar.refine.nodes import Objective, bending
from ..solver.planar.refine.stages import finish, rough
from ..util.spatial_index import build_index


def compile_ahead() -> None:
    """The run itself begins with the sensors and the mesh, so the helper begins with the field."""
    _solve_one_triangle()
    _refine_a_path()


def _solve_one_triangle() -> None:
    xy, triangles = np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]], np.int32)
    first, across = np.arange(4, dtype=np.int32), np.full((1, 3), -1, np.int32)
    mesh = Mesh(xy, triangles, across, np.ones((1, 6)), first, first[:3], across[0], 0.0, False)
    field = empty_field(3)
    field.state[0, VALUE], field.policy[0] = 0.0, SOURCE
    march(mesh, NO_LINKS, field, first[:1])


def _refine_a_path() -> None:
    """With no field, and so without waiting for the kernels that make a mesh."""
    scene = Scene(Sensors.of((5, 4), BOOLEAN), shapely.box(0, 0, 10, 10))
    metric, walls = scene.planar_cost.metric, free_space(scene).walls
    path = np.array([[1.0, 1, -1], [4, 6, -1], [9, 9, -1]])
    start, goal = (np.tile(path[[end], :2], 2) for end in (0, -1))
    objective = Objective(metric, walls, start, goal, UNSEEN, crossing_list())
    for corners in (None, build_index(start)):
        bending(
            metric, walls, finish(objective, corners, rough(objective, corners, path), 1e-4).path
        )
        scene.cost.along(path[:, :2])


class _Starter(event.Listener):
    def __init__(self, undo: ExitStack) -> None:
        self._undo, self._is_due = undo, thread_count() > 1

    def on_start(self, happening: event.Event) -> None:
        if self._is_due and is_lasting():
            from ..parallel.local import LocalPool

            self._is_due = False
            with suppress(OSError):  # where no process can be started, the run compiles it all
                pool = LocalPool(1)
                self._undo.callback(pool.stop)
                pool.submit(compile_ahead)

    def on_end(self, happening: event.Event) -> None:
        """The helper goes on until the run ends."""


@contextmanager
def helped_to_compile() -> Iterator[None]:
    """Start the helper if the block has to compile, and end it with the block."""
    with ExitStack() as undo, event.install_listener("numba:compile", _Starter(undo)):
        yield
