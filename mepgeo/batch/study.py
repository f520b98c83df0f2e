"""How a network stands up to random failures and position errors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from .. import limits
from ..arrays import Floats
from ..ends import OK
from ..errors import MepgeoError
from ..executors.workers import ExecutorLike, Workers
from ..gis import outputs, placement
from ..gis.frame import Frame
from ..gis.layer import Layer
from ..gis.rasters import Grid, round_number, write_raster
from ..gis.sources import Source
from ..gis.vectors import features, write_table, write_vector
from ..messages import listing, warn
from ..problem import Problem, lines_of
from ..progress import Progress, part, silent
from ..site import Site, settings_of
from ..solver.search import Route
from ..solver.settings import FixedStep, Settings
from ..stopwatch import stopwatch
from . import paths
from .crossings import Crossings
from .fingerprints import digest
from .folder import Folder
from .risks import trials_of, whole
from .solving import failure
from .store import Facts, Outcome, Store
from .trials import Trials, weakest

PERCENTILES = (0, 1, 5, 10, 25, 50, 75, 90, 95, 99, 100)

_MOST_TRIALS = 1_000_000
_CELLS = 200  # across the site: in finer cells, paths that take one way would hardly overlap
_OUTPUTS = {
    "trials.csv": outputs.TABLE,
    "distribution.csv": outputs.TABLE,
    "frequency.tif": outputs.RASTER,
    "paths.gpkg": outputs.VECTOR,
    "worst_sensors.gpkg": outputs.VECTOR,
}
_PICTURES = {"frequency.png": outputs.PICTURE, "distribution.png": outputs.PICTURE}
_TYPES = {"trial": "int64", "status": "object", "exposure": "float", "length_m": "float"}


class Study(NamedTuple):
    """What `run_study` found."""

    intact: float  # the minimal exposure with every sensor working and in place
    trials: pd.DataFrame  # as in trials.csv
    distribution: pd.DataFrame  # as in distribution.csv
    reused: int  # trials that were kept from an earlier run
    files: list[Path]


class Plan(NamedTuple):
    """The options of `run_study` that say what to draw and how to map it."""

    trials: int
    failure_rate: float | str | None
    position_error: float | str | None
    seed: int
    cell_size: float | None


def run_study(
    site: Site,
    start: Source,
    goal: Source,
    out: str | os.PathLike[str],
    *,
    failure_rate: float = 0.0,
    position_error: float = 0.0,
    trials: int = 200,
    seed: int = 0,
    cell_size: float | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Solve the site again and again, with sensors failing and misplaced at random.

    The folder `out` gets each trial's weakest path, the distribution of its exposure, and a
    raster of how often it crosses each cell. Run again into it, and finished trials are kept.

    failure_rate: the chance that a sensor is out, from 0 to 1.
    position_error: the standard deviation of a sensor's position along each axis, in metres.
        For both, a sensor's attribute of the same name comes first.
    seed: the same seed gives the same trials, on any executor.
    cell_size: of the raster, in metres; about 200 cells across by default.
    executor, overwrite: as in `run_batch`.
    """
    plan = Plan(trials, failure_rate, position_error, seed, cell_size)
    problem, settings = Problem.of(site._survey, goal, start), settings_of(accuracy, scheme)
    return study(problem, settings, plan, out, executor, overwrite, progress or silent)


def study(
    problem: Problem,
    settings: Settings,
    plan: Plan,
    out: str | os.PathLike[str],
    executor: ExecutorLike,
    overwrite: bool,
    progress: Progress,
) -> Study:
    count, frame = whole(plan.trials, "number of trials", 1), problem.survey.frame
    limits.at_most(count, _MOST_TRIALS, "trials", "A few thousand settle the 1st percentile.")
    trials, devices = trials_of(
        problem, settings, plan.failure_rate, plan.position_error, plan.seed
    )
    usual = round_number(placement.width(shapely.bounds(problem.scene.area)) / _CELLS)
    grid = Grid.over(problem.scene.area, frame, usual if plan.cell_size is None else plan.cell_size)
    workers = Workers(executor, isolated=True)
    kinds = _OUTPUTS | (_PICTURES if find_spec("matplotlib") else {})

    with Folder(out, kinds, problem.inputs, overwrite) as folder:
        with stopwatch(progress):
            progress(0, "Solving the intact network")
            routes = problem.scene.solve(problem.goal, settings).routes(problem.starts)
        problem.paths(routes)  # for its warnings, and its error if there is no path
        intact = weakest(routes)
        with workers:
            reused = _run(trials, count, frame, folder.store, workers, part(progress, 0.02, 0.9))
        progress(0.9, "Writing the results")
        crossings = Crossings(grid, problem.scene.space.polygon)
        table = _gather(trials, devices, _outcomes(folder.store, count), crossings)
        found = Study(
            intact.exposure,
            table,
            distribution(table["exposure"].dropna().to_numpy()),
            reused,
            [folder.path / name for name in kinds],
        )
        _write(folder, found, problem, trials, devices, crossings, intact)
    return found


def distribution(exposures: Floats) -> pd.DataFrame:
    """Percentiles, each with a 95% confidence interval that assumes no shape of distribution.

    The number of trials below a true percentile is binomial. An end that these trials are too
    few to give is NaN.
    """
    from scipy.stats import binom  # slow to import

    shares, count = np.array(PERCENTILES) / 100, len(exposures)
    ranked = np.concatenate([[np.nan], np.sort(exposures), [np.nan]])
    low, high = binom.ppf([[0.025], [0.975]], count, shares).astype(int)
    inner = np.where((shares > 0) & (shares < 1), 1, np.nan)
    columns = {"percentile": PERCENTILES, "exposure": np.quantile(exposures, shares)}
    return pd.DataFrame(columns | {"low": ranked[low] * inner, "high": ranked[high + 1] * inner})


def _run(
    trials: Trials, count: int, frame: Frame, store: Store, workers: Workers, progress: Progress
) -> int:
    """Bring the store up to date, and count the trials that were so already."""
    crs = frame.crs.to_wkt() if frame.crs else None
    inputs = digest(crs, frame.origin.tolist(), *trials.essence())
    todo = [number for number in range(1, count + 1) if not store.has(_name(number), inputs)]
    done = reused = count - len(todo)

    def tick(note: str | None) -> None:
        progress(done / count, note or "Solving the trials")

    for number, route in workers.outcomes(
        Trials.attempt, zip(todo, todo, strict=True), trials, tick
    ):
        if isinstance(route, Exception):
            store.put(_name(number), None, failure(route, []))
        else:
            (line,) = lines_of([route])
            facts = {"status": route.status, "exposure": route.exposure}
            facts["length_m"] = float(shapely.length(line))
            wkb = shapely.to_wkb(frame.to_user(np.array([line]))[0]) if line is not None else None
            store.put(_name(number), inputs, Outcome(facts, [(facts, wkb)], crs))
        done += 1
    return reused


def _name(number: int) -> str:
    return f"trial {number}"


def _outcomes(store: Store, count: int) -> Iterator[tuple[Facts, Outcome]]:
    return (({"trial": number}, store.get(_name(number))) for number in range(1, count + 1))


def _gather(
    trials: Trials, devices: Layer, outcomes: Iterator[tuple[Facts, Outcome]], crossings: Crossings
) -> pd.DataFrame:
    """The table of trials, counting their paths in `crossings` on the way."""
    rows = []
    for label, outcome in outcomes:
        ids = devices.table.index[trials.failures(label["trial"])]
        losses = {"failures": len(ids), "failed": ", ".join(map(str, ids)) or None}
        rows.append(label | outcome.facts | losses)
        if outcome.facts["status"] == OK:
            crossings.add(shapely.get_coordinates(shapely.from_wkb(outcome.lines[0][1])))
    types = _TYPES | {"failures": "int64", "failed": "object", "message": "object"}
    table = paths.typed(rows, types)
    if len(lost := table[table["status"] != OK]):
        why = lost["message"].fillna(lost["status"]).iloc[0]
        if len(lost) == len(table):
            raise MepgeoError(f"No trial gave a path. The first: {why}")
        numbers = listing(lost["trial"].tolist())
        warn(f"Trials that gave no path are left out of the figures: {numbers}. The first: {why}")
    return table


def _write(
    folder: Folder,
    found: Study,
    problem: Problem,
    trials: Trials,
    devices: Layer,
    crossings: Crossings,
    intact: Route,
) -> None:
    survey, targets, table = problem.survey, folder.targets, found.trials
    frame, worst = survey.frame, int(table["trial"][table["exposure"].idxmin()])
    working = ~trials.failures(worst)
    points = frame.to_user(shapely.points(trials.positions(worst)[working]))
    sensors = features({}, points, frame.crs, devices[working], "sensor_")
    layer = paths.pieces(_outcomes(folder.store, len(table)), _TYPES, frame.crs)
    tags: dict[str, Any] = survey.tags() | {"trials": crossings.paths, "seed": trials.seed}
    tags |= {"accuracy": trials.settings.accuracy, **trials.risks()}
    with folder.staging() as staging:
        write_table(staging, targets["trials.csv"], table)
        write_table(staging, targets["distribution.csv"], found.distribution)
        write_vector(staging, targets["paths.gpkg"], layer, "LineString")
        write_vector(staging, targets["worst_sensors.gpkg"], sensors, "Point")
        raster = (targets["frequency.tif"], crossings.grid, crossings.share)
        write_raster(staging, *raster, "crossing frequency", tags)
        if "frequency.png" in targets:
            from ..plot import write_figure
            from . import figures

            line = shapely.from_wkb(folder.store.get(_name(worst)).lines[0][1])
            lines = (lines_of([intact])[0], shapely.transform(line, frame.xy_to_local))
            sheet = figures.frequency_map(problem, trials, crossings, *lines, trials.xy[~working])
            write_figure(staging, targets["frequency.png"], sheet)
            chart = figures.distribution_chart(table["exposure"].dropna(), found.intact, trials)
            write_figure(staging, targets["distribution.png"], chart)
