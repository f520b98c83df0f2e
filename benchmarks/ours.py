"""Three ways to run mepgeo on a problem: its core, its command, and its command as a process."""

from __future__ import annotations

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from mepgeo.inputs.ground.watching import watched_by, whole_spans
from mepgeo.model.ground import Detectors, Fences, Zones
from mepgeo.model.motion import Driving, Flying, Motion, TimedMotion
from mepgeo.model.route import track_of
from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.options.sensors import MODEL_NAMES, PARAMETERS
from mepgeo.sensing.conditions import Conditions
from mepgeo.sensing.curves import spline
from mepgeo.sensing.heights import Landform
from mepgeo.sensing.relief import Elevations
from mepgeo.sensing.sensors import ATTENUATED, CAMERA, Sensors
from mepgeo.solver.registry import solve_field
from mepgeo.util.stopwatch import stopwatch

from .independent.motion import Drive, Sortie
from .independent.mountain import Mountain
from .independent.problem import SPEED, Array, Problem
from .independent.schedule import Scheduled
from .independent.scorer import Scorer
from .sites import ORIGIN, write_case, write_grid

# A child starts with its parent's peak memory, so a small process stands between the two.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
seconds = time.perf_counter() - began
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print("\\n", seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
sys.exit(status)
"""


class Answer(NamedTuple):
    xy: Array | None
    exposure: float  # as reported
    error: float  # as estimated
    seconds: float


class Process(NamedTuple):
    output: str
    seconds: float
    megabytes: float


def scene(problem: Problem) -> Scene:
    columns = {row.argument: problem.column(name, row.unset) for name, row in PARAMETERS.items()}
    sensors = Sensors.of(
        problem.xy, list(map(MODEL_NAMES.index, problem.sensors["model"])), **columns
    )
    sensors, conditions = _with_curves_and_night(problem, sensors)
    obstacles = np.array(problem.obstacles, dtype=object)
    opaque = shapely.area(obstacles) > 0 if problem.occlusion else None
    ground: dict[str, Any] = {"motion": Motion(SPEED, problem.body), "too_late": problem.too_late}
    for name, kind, pairs in (
        ("fences", Fences, problem.crossable),
        ("zones", Zones, problem.zones),
    ):
        if pairs:
            ground[name] = kind.of(*map(np.array, zip(*pairs, strict=True)))
    if problem.tolls:
        every = np.arange(len(problem.tolls))
        spans = whole_spans(ground["fences"], every, every)
        ground["fences"], members = watched_by(ground["fences"], spans)
        ground["detectors"] = Detectors(ground["fences"].shapes, np.array(problem.tolls), members)
    if isinstance(problem, Mountain):
        ground |= _heights(problem)
    return Scene(
        sensors, problem.area, obstacles, opaque, problem.rule, conditions=conditions, **ground
    )


def _with_curves_and_night(problem: Problem, sensors: Sensors) -> tuple[Sensors, Conditions]:
    if problem.curve is not None:
        (shares, responses), splines = problem.curve, np.full(len(sensors), None)
        for row, radius in enumerate(sensors.radius):
            splines[row] = spline(radius * shares, responses)
        sensors = replace(sensors, curve=splines)
    if problem.lit is None:
        return sensors, Conditions()
    models = np.where(sensors.model == ATTENUATED, CAMERA, sensors.model)
    return replace(sensors, model=models), Conditions(True, lit=problem.lit)


def _heights(problem: Mountain) -> dict[str, Any]:
    model, (west, north) = "tobler" if problem.tobler else None, problem.corner
    found: dict[str, Any] = {
        "motion": Motion(SPEED, problem.body, model, problem.max_slope),
        "target_height": problem.target_height,
        "obstacle_heights": np.array(problem.obstacle_heights)
        if problem.obstacle_heights
        else None,
    }
    if problem.dem is not None:
        first = (west + problem.cell / 2, north - problem.cell / 2)
        ground = Elevations.north_up(problem.dem, *first, problem.cell)
        found["landform"] = Landform(ground, None, problem.curvature)
    return found


def solve(problem: Problem, settings: Settings) -> Answer:
    """Solve with the numerical core, with no files."""
    with stopwatch() as watch:
        (route,) = solve_field(scene(problem), problem.goal, settings).routes([problem.start])
    return Answer(route.xy, route.exposure, route.error, watch.seconds)


def scheduled_scene(problem: Scheduled) -> Scene:
    still = scene(problem.site)
    ways = [line and shapely.transform(line, lambda xy: xy - xy[0]) for line in problem.patrols]
    motion = TimedMotion(**asdict(still.motion), depart=problem.depart, deadline=problem.deadline)
    return replace(still, sensors=replace(still.sensors, patrol=np.array(ways)), motion=motion)


def solve_scheduled(problem: Scheduled, settings: Settings) -> Answer:
    """The answer's `xy` has the seconds as a third column."""
    with stopwatch() as watch:
        solver = solve_field(scheduled_scene(problem), problem.site.goal, settings)
        (route,) = solver.routes([problem.site.start])
    track = None if route.xy is None else track_of(route)
    return Answer(track, route.exposure, route.error, watch.seconds)


def moving_scene(problem: Drive | Sortie) -> Scene:
    free = scene(problem.site)
    if isinstance(problem, Drive):
        car = Driving(**asdict(free.motion), turn_radius=problem.radius, reverse=problem.reverse)
        return replace(free, motion=car)
    limits = (*problem.band, problem.max_climb, None, problem.max_elevation)
    flying = Flying(SPEED, problem.site.body, None, None, *limits)
    return replace(free, motion=flying, target_height=problem.band[0])


def solve_moving(problem: Drive | Sortie, settings: Settings) -> Answer:
    """A flight's `xy` has the elevation as a third column."""
    ends, moving = [problem.site.start, problem.site.goal], moving_scene(problem)
    for row, heading in enumerate(problem.headings if isinstance(problem, Drive) else ()):
        ends[row] = ends[row] if np.isnan(heading) else shapely.force_3d(ends[row], heading)
    with stopwatch() as watch:
        (route,) = solve_field(moving, ends[1], settings).routes(ends[:1])
    track = None if route.xy is None else track_of(route)
    return Answer(track, route.exposure, route.error, watch.seconds)


def verdict(scorer: Scorer, answer: Answer) -> dict[str, float]:
    """An answer's scored exposure (NaN unless the path is valid), beside what was reported."""
    score = None if answer.xy is None else scorer.score(answer.xy)
    exposure = score.exposure if score and scorer.valid(score) else np.nan
    return {
        "exposure": exposure,
        "trespass": bool(score and (score.trespass or score.fences)),
        "misreport": abs(excess(answer.exposure, exposure)),
        "error_estimate": answer.error,
        "seconds": answer.seconds,
    }


def excess(value: float, best: float) -> float:
    if best == 0:
        return 0.0 if value == 0 else value * np.inf
    return value / best - 1


class Job:
    """A problem in a scratch folder, ready for `mepgeo solve`."""

    def __init__(self, problem: Problem, folder: Path) -> None:
        self.folder = folder
        self._path = folder / "path.gpkg"
        site = write_case(problem, folder / "site.gpkg")
        self._arguments = ["solve", str(site), "--path", str(self._path), "--json", "--overwrite"]
        self._arguments += ["--progress", "none", "--intensity", problem.rule]
        self._arguments += ["--occlusion"] if problem.occlusion else []
        self._arguments += ["--body-radius", str(problem.body)] if problem.body else []
        self._arguments += ["--breach"] if problem.crossable else []
        self._arguments += ["--zones", f"{site}|layername=zones"] if problem.zones else []
        self._arguments += ["--response-time", str(problem.too_late)] if problem.too_late else []
        if isinstance(problem, Mountain):
            self._arguments += ["--target-height", str(problem.target_height)]
            self._arguments += ["--slope-model", "tobler"] if problem.tobler else []
            if problem.dem is not None:
                dem = write_grid(folder / "dem.tif", problem.dem, problem.corner, problem.cell)
                self._arguments += ["--dem", str(dem), "--curvature", str(problem.curvature)]

    def run(self, *flags: str | Path, repeats: int = 1) -> list[Answer]:
        """Run the command in this process. The time is the least `seconds.solve`."""
        from mepgeo.cli import main

        times = []
        for _ in range(repeats):
            output, complaints = io.StringIO(), io.StringIO()
            with contextlib.redirect_stdout(output), contextlib.redirect_stderr(complaints):
                status = main([*self._arguments, *map(str, flags)])
            if status:
                print(f"mepgeo failed: {output.getvalue()}", file=sys.stderr)
                return [Answer(None, np.nan, np.nan, np.nan)]
            times.append(json.loads(output.getvalue())["seconds"]["solve"])
        return self.answers(min(times))

    def spawn(self, *flags: str | Path, environment: Mapping[str, str] | None = None) -> Process:
        """Run the command as a user does."""
        return python(["-m", "mepgeo", *self._arguments, *map(str, flags)], environment)

    def answers(self, seconds: float) -> list[Answer]:
        """The paths that the last run wrote."""
        return [
            Answer(
                shapely.get_coordinates(row.geometry) - ORIGIN if row.status == "ok" else None,
                getattr(row, "timely_exposure", row.exposure),
                row.error_estimate,
                seconds,
            )
            for row in gpd.read_file(self._path).itertuples()
        ]


@contextlib.contextmanager
def job(problem: Problem) -> Iterator[Job]:
    with tempfile.TemporaryDirectory(prefix="mepgeo-bench-") as folder:
        yield Job(problem, Path(folder))


def python(arguments: Sequence[str], environment: Mapping[str, str] | None = None) -> Process:
    """Run Python afresh, and measure its wall time and peak memory."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", _METER, sys.executable, *arguments],
        env={**os.environ, **(environment or {})},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")
    output, _, measures = done.stdout.rstrip().rpartition("\n")
    seconds, megabytes = map(float, measures.split())
    return Process(output, seconds, megabytes)
