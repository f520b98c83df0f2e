"""Sites with closed forms, and pieces of work that worker processes can import."""

import math
import os
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import numba
from shapely import box
from support.layers import X, Y, layer, save

from mepgeo.batch import solving
from mepgeo.compiling.jit import kernel
from mepgeo.parallel.threads import thread_count

ARC = math.hypot(math.log(2), math.pi / 2)  # the exposure on `arc_site`, for a lambda of 1


def arc_site(path, **place):
    """One sensor with S = lambda / d, and ends at 10 m and 20 m, a right angle apart."""
    layers = {
        "sensors": layer([(0, 0)], model=["attenuated"], mu=[1.0], **place),
        "area": layer([box(-30, -30, 30, 30)], **place),
        "start": layer([(10, 0)], **place),
        "goal": layer([(0, 20)], **place),
    }
    return save(layers, path)


def arcs(site, count):
    return [{"name": f"arc {n}", "site": site, "lambda": n} for n in range(1, count + 1)]


def point(x, y):
    return f"{X + x},{Y + y}"


class Here(Executor):
    """Runs each task at once, in this process, and counts them."""

    calls = 0

    def submit(self, call):
        self.calls += 1
        future = Future()
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)
        return future


def fatal_solve(reader, scenario):
    """A speed of 13 ends the worker, as the kernel does when memory runs out."""
    if (scenario.values if reader is None else scenario.given).get("speed") == 13:
        os._exit(9)
    return solving.solve_scenario(reader, scenario)


def forbid_reading():
    solving.sources.read_file = solving.site_layers = None


def square(fatal, number):
    if number == fatal:
        os._exit(9)
    time.sleep(0.01 * (number % 3))
    return number**2


def thread_limits(_, __):
    return thread_count(), os.environ["OPENBLAS_NUM_THREADS"]


def sleep(folder, seconds):
    Path(folder, str(os.getpid())).touch()
    time.sleep(seconds)


@kernel
def _double(value):
    return 2 * value


def compile_together(folder, _):
    """How many times this worker had to compile, with both wanting the kernel at once."""
    Path(folder, str(os.getpid())).touch()
    while len(list(Path(folder).iterdir())) < 2:
        time.sleep(0.005)
    with numba.core.event.install_recorder("numba:compile") as record:
        assert _double(21) == 42
    return len(record.buffer) // 2
