"""A second process that shortens a first run. It compiles the kernels that the run needs last."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import shapely
from numba.core import event

from ..model.cost import UNSEEN, crossing_list
from ..model.scene import Scene
from ..parallel.threads import thread_count
from ..sensing.sensors import BOOLEAN, Sensors
from ..solver.domain.free_space import free_space
from ..solver.refine.nodes import Objective, bending
from ..solver.refine.stages import finish, rough
from ..util.kernel_cache import is_lasting
from ..util.spatial_index import build_index


def refine_samples() -> None:
    """Refine a path with no field, and so without waiting for the kernels that make one."""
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
                pool.submit(refine_samples)

    def on_end(self, happening: event.Event) -> None:
        """The helper goes on until the run ends."""


@contextmanager
def helped_to_compile() -> Iterator[None]:
    """Start the helper if the block has to compile, and end it with the block."""
    with ExitStack() as undo, event.install_listener("numba:compile", _Starter(undo)):
        yield
