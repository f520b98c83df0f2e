"""Solving a table of scenarios."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..ends import OK
from ..errors import InputError
from ..executors.workers import ExecutorLike, WorkerDied, Workers
from ..gis import outputs
from ..gis.layer import Address, plain
from ..gis.vectors import write_table, write_vector
from ..messages import listing, warn
from ..progress import Progress, part, silent
from . import paths
from .fingerprints import Fingerprints
from .folder import Folder
from .scenario import Scenario
from .solving import ERROR, Loaded, Reader, failure, solve
from .store import Outcome, Store
from .table import Table, TableLike, read_table

SUMMARY, PATHS = "summary.csv", "paths.gpkg"

_FIGURES = {"status": "object", "exposure": "float", "length_m": "float", "error_estimate": "float"}


def run_batch(
    scenarios: TableLike,
    out: str | os.PathLike[str],
    *,
    defaults: Mapping[str, Any] | None = None,
    executor: ExecutorLike = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Solve each scenario, write summary.csv and paths.gpkg in `out`, and return the summary.

    scenarios: a CSV file, a DataFrame or a list of dicts. Each row has a `name`, a `site`, any
        flags of `mepgeo solve`, and perhaps a `filter` for the sensors.
    out: a folder. Run again into it, and only what is unfinished or has changed is solved.
    defaults: values for rows that have none, such as `{"accuracy": "draft"}`.
    executor: a number of local processes (by default, one a core), a Dask client or its
        scheduler's address, or any `concurrent.futures.Executor`.
    overwrite: whether to replace outputs that are not as an earlier run left them.

    A scenario that fails has its `status` and `message` in its row, and stops no other. The
    summary's `attrs["reused"]` counts those that were not solved again.
    """
    progress = progress or silent
    workers = Workers(executor, isolated=True)
    table = read_table(scenarios, defaults or {})
    named = {address for scenario in table.scenarios for _, address in scenario.files()}
    inputs = {address for address in named if os.path.exists(address.path)}
    inputs |= {Address(table.file)} if table.file else set()
    kinds = {SUMMARY: outputs.TABLE, PATHS: outputs.VECTOR}
    with Folder(out, kinds, inputs, overwrite) as folder:
        with workers:
            reused = _solve_all(table.scenarios, folder.store, workers, part(progress, 0, 0.98))
        progress(0.98, "Writing the results")
        summary = _write(table, folder)
    summary.attrs["reused"] = reused
    failed = summary["status"] != OK
    for rows, what in ((failed, "no path"), (~failed & summary["message"].notna(), "warnings")):
        if rows.any():
            names = listing([repr(name) for name in summary["name"][rows]])
            warn(
                f"{rows.sum():,} of {len(rows):,} scenarios gave {what}: {names}. See the column "
                f"message in {folder.path / SUMMARY}."
            )
    return summary


def _solve_all(
    scenarios: list[Scenario], store: Store, workers: Workers, progress: Progress
) -> int:
    """Bring the store up to date, and count the scenarios that were so already."""
    prints, reader, todo = Fingerprints(), Reader(), []
    runnable = [scenario for scenario in scenarios if not scenario.fault]
    for scenario in runnable:
        progress(0, "Checking the inputs")
        if not store.has(scenario.name, prints.of(scenario)):
            todo.append(scenario)
    done = reused = len(runnable) - len(todo)

    def save(scenario: Scenario, outcome: Outcome) -> None:
        nonlocal done
        # An error may pass, as lack of memory does, so the next run tries again.
        finished = outcome.facts["status"] != ERROR
        store.put(scenario.name, prints.of(scenario) if finished else None, outcome)
        done += 1

    def tasks() -> Iterator[tuple[Scenario, Scenario | Loaded]]:
        # Reading takes a third as long as solving, so workers that can see the files read them.
        for scenario in todo:
            task = scenario if workers.local else reader.load(scenario)
            if isinstance(task, Outcome):
                save(scenario, task)
            else:
                yield scenario, task

    def tick(note: str | None) -> None:
        progress(done / max(len(runnable), 1), note or "Solving the scenarios")

    shared = reader if workers.local else None
    for scenario, outcome in workers.outcomes(solve, tasks(), shared, tick):
        save(scenario, failure(outcome, []) if isinstance(outcome, WorkerDied) else outcome)
    return reused


def _write(table: Table, folder: Folder) -> pd.DataFrame:
    def outcomes() -> Iterator[tuple[dict[str, Any], Outcome]]:
        for scenario in table.scenarios:
            fault = scenario.fault and failure(InputError(scenario.fault), [])
            yield {"name": scenario.name}, fault or folder.store.get(scenario.name)

    rows, systems = [], dict[str | None, str]()
    for label, outcome in outcomes():
        rows.append(label | outcome.facts)
        if outcome.lines:
            systems.setdefault(outcome.crs, label["name"])
    timed = any("speed" in scenario.flags for scenario in table.scenarios)
    figures = _FIGURES | ({"duration_s": "float"} if timed else {})
    types = {"name": "object", **figures, "sensors": "Int64", "message": "object"}
    notes = table.notes.rename(
        columns=lambda name: f"note {name}" if plain(name) in types else name
    )
    summary = pd.concat([paths.typed(rows, types), notes], axis=1)
    types = {"name": "object", "start": "Int64", **figures}
    layer = paths.pieces(outcomes(), types, paths.shared_crs(systems))
    with folder.staging() as staging:
        write_table(staging, folder.targets[SUMMARY], summary)
        write_vector(staging, folder.targets[PATHS], layer, "LineString")
    return summary
