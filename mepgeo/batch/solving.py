"""Running one scenario: reading its layers where the files are, and solving it anywhere."""

from __future__ import annotations

import argparse
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd
import shapely

from .. import limits, options
from ..ends import OK, UNREACHABLE
from ..errors import InputError, MepgeoError, MepgeoWarning
from ..gis import crs as systems
from ..gis import sources, values
from ..gis.files import site_layers
from ..gis.layer import Layer
from ..messages import warn
from ..network import attribute, checked_field_map
from ..problem import Problem
from .filters import filtered
from .scenario import LAYERS, NOTHING, Scenario
from .store import Outcome

ERROR = "error"
MEASURES = ("exposure", "length_m", "status", "error_estimate")

_MOST_KEPT = 16  # layers
_listening = threading.RLock()  # warnings are caught for a whole process, not for one thread


class Loaded(NamedTuple):
    """A scenario that needs no file."""

    args: argparse.Namespace  # with layers in place of their names
    notes: list[str]


class Reader:
    """Reads scenarios' layers, and keeps the latest: scenarios mostly share their site."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Any, list[str]]] = {}

    def load(self, scenario: Scenario) -> Loaded | Outcome:
        """The scenario with its layers, or its failure."""
        notes: list[str] = []
        try:
            with _noting(notes):
                return Loaded(self._with_layers(scenario.arguments()), notes)
        except Exception as error:
            return failure(error, notes)

    def _with_layers(self, args: argparse.Namespace) -> argparse.Namespace:
        crs = systems.parse(args.crs)
        field_map = checked_field_map(options.pairs(args.field_map, "--field-map"))

        def read(source: Any, role: str) -> Any:
            if role in ("start", "goal"):
                source = options.end(source, f"--{role}")
            elif isinstance(source, list):
                return [read(one, role) for one in source if one != NOTHING]
            if source == NOTHING or not isinstance(source, str):
                return None if source == NOTHING else source
            return self._once(sources.read, source, role, crs, field_map)

        given = [role for role in LAYERS if getattr(args, role)]
        args.site_layers = self._once(site_layers, args.site, given) if args.site else {}
        needed = {role: role not in ("obstacles", "area") for role in LAYERS}
        found = {role: options.source(args, role, needed[role]) for role in LAYERS}
        layers = {role: read(source, role) for role, source in found.items()}
        for role in ("start", "goal"):
            if not isinstance(layers[role], Layer):
                layers[role] = sources.read(layers[role], role)
        if args.filter:
            layers["sensors"] = filtered(layers["sensors"], args.filter)
        _warn_of_idle(layers["sensors"], options.pairs(args.param, "--param"), field_map)
        # With no flag for a role, `options` looks for it among the site's layers.
        vars(args).update(dict.fromkeys(LAYERS), site_layers=layers)
        return args

    def _once(self, read: Callable[..., Any], *arguments: Any) -> Any:
        key = "\0".join(map(str, arguments))
        if key in self._kept:
            result, notes = self._kept.pop(key)
        else:
            notes = []
            with _noting(notes):
                result = read(*arguments)
        self._kept[key] = result, notes
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        for note in notes:
            warn(note)
        return result


def _warn_of_idle(sensors: Layer, parameters: Iterable[str], field_map: Mapping[str, str]) -> None:
    """Otherwise a sweep over a parameter would give one result on every row, and no reason."""
    for name in parameters:
        column = attribute(sensors, name, field_map)
        if column and all(map(values.tidy, sensors.table[column].unique())):
            warn(
                f"{name} had no effect, because each sensor has its own. To ignore that "
                f"attribute, put {name}= in the column field_map."
            )


def solve(reader: Reader | None, scenario: Scenario | Loaded) -> Outcome:
    """What `mepgeo solve` would find, or what went wrong. With no `reader`, it comes loaded."""
    loaded = (reader or Reader()).load(scenario) if isinstance(scenario, Scenario) else scenario
    if isinstance(loaded, Outcome):
        return loaded
    args, notes = loaded.args, list(loaded.notes)
    try:
        with _noting(notes):
            speed, settings = limits.speed(args.speed), options.settings(args)
            problem = options.problem(args, options.survey(args))
        routes = problem.scene.solve(problem.goal, settings).routes(problem.starts)
        with _noting(notes):
            paths = problem.paths(routes, speed)
        return _success(problem, paths, speed is not None, notes)
    except Exception as error:
        return failure(error, notes)


def _success(problem: Problem, paths: Any, timed: bool, notes: list[str]) -> Outcome:
    """The scenario's own figures are those of its least exposed path."""
    rows = pd.DataFrame(paths[[*MEASURES, *["duration_s"] * timed]]).to_dict("records")
    starts = problem.ends.layer.table.index.tolist() if problem.ends else []
    shapes = shapely.to_wkb(paths.geometry.to_numpy())
    lines = [({"start": n} | row, wkb) for n, row, wkb in zip(starts, rows, shapes, strict=True)]
    best = min((row for row in rows if row["status"] == OK), key=lambda row: row["exposure"])
    sensors = problem.survey.sensor_layer.table.index.nunique()
    facts = best | {"sensors": sensors, "message": " ".join(notes) or None}
    return Outcome(facts, lines, paths.crs.to_wkt() if paths.crs else None)


def failure(error: Exception, notes: list[str]) -> Outcome:
    if isinstance(error, MemoryError):
        error = InputError("Out of memory. Use fewer workers, a smaller area or accuracy draft.")
    message = str(error)
    if not isinstance(error, MepgeoError):
        message = f"A fault in mepgeo; please report it. {type(error).__name__}: {error}"
    statuses = list(getattr(error, "paths", {"status": [ERROR]})["status"])
    status = UNREACHABLE if UNREACHABLE in statuses else statuses[0]
    return Outcome({"status": status, "message": " ".join([message, *notes])})


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Keep our own warnings for the scenario's row."""
    with _listening, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", MepgeoWarning)
        try:
            yield
        finally:
            notes[:] = dict.fromkeys([*notes, *(str(warning.message) for warning in caught)])
