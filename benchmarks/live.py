"""The wait from an edit to the live answers, through the worker that the QGIS plugin runs."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely

import mepgeo

from . import substation
from .report import ROOT, Figure, Options, Report, at_most

Message = dict[str, Any]

SEEDS_AN_EDIT = {"yard": 1, "substation": 10}
QUICK = {"yard": 0.3, "substation": 0.7}  # seconds
COMPARED = ("exposure", "length_m", "p_detect", "p_timely", "p_interrupt", "response_s")
_KINDS = ["move", "turn", "add", "delete", "move wall", "add wall", "delete wall", "case", "save"]
_SHARES = np.array([5, 5, 1, 1, 1, 1, 1, 1, 1]) / 17


class Client:
    """The plugin's end of the pipes."""

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self.child, self.number = child, 0

    def send(self, **request: Any) -> int:
        self.number += 1
        request = {"id": self.number, "folder": os.getcwd(), "variables": {}} | request
        if pipe := self.child.stdin:
            pipe.write(json.dumps(request, default=str).encode() + b"\n")
            pipe.flush()
        return self.number

    def replies(self) -> Iterator[Message]:
        """Until the latest request is finished, or the worker has ended."""
        for line in self.child.stdout or ():
            yield (message := json.loads(line))
            if message["id"] == self.number and "status" in message:
                return

    def answers(self, *words: str | Path, **request: Any) -> list[Message]:
        """Each has the `waited` seconds."""
        began = time.perf_counter()
        self.send(words=words, **request)
        own = (it["answer"] for it in self.replies() if it["id"] == self.number and "answer" in it)
        return [each | {"waited": time.perf_counter() - began} for each in own]


@contextmanager
def worker(*prefix: str) -> Iterator[Client]:
    """`prefix` has any arguments for Python that stand in for the launcher."""
    scratch = tempfile.mkdtemp(prefix="mepgeo-")
    launch = prefix or [str(ROOT / "mep_qgis" / "launch.py"), "--serve"]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *launch, scratch], **pipes) as child:
        yield Client(child)


def saved_yard(folder: Path) -> Path:
    cameras, fences, buildings, goal = (
        f"{ROOT / 'examples' / 'depot.gpkg'}|layername={name}"
        for name in ("cameras", "fences", "buildings", "goal")
    )
    mepgeo.save_site(
        file := folder / "yard.gpkg",
        cameras,
        [fences, buildings],
        goal=goal,
        model={"model": "camera", "pixels": 1920},
        field_map={"azimuth": "direction", "fov": "angle"},
        target="walker",
    )
    return file


def saved_substation(folder: Path) -> Path:
    file, (goal, guards) = folder / "substation.gpkg", substation.layers("goal", "guards")
    response = mepgeo.Detection(guards=guards)
    mepgeo.save_site(file, **substation.as_drawn(), goal=goal, detection=response)
    return file


class Designer:
    """Seeded edits of a site's cameras and buildings. As in QGIS, an unsaved layer is a copy."""

    def __init__(self, file: Path, seed: int) -> None:
        self.file, self.random = file, np.random.default_rng(seed)
        self.case: Message = {}
        self._tables = {name: gpd.read_file(file, layer=name) for name in ("cameras", "buildings")}
        self._drawn = {name: table.copy() for name, table in self._tables.items()}
        self._copies: dict[str, Path] = {}
        settings = gpd.read_file(file, layer="mepgeo_site")
        self._roles = {
            r: list(settings["value"][settings["name"] == r]) for r in ("sensors", "obstacles")
        }
        self._assets = len(gpd.read_file(file, layer="goal"))

    def edit(self) -> str:
        kind = str(self.random.choice(_KINDS, p=_SHARES))
        if kind == "case":
            choices: list[Any] = [None, "walker", "crawler", "vehicle"]
            self.case = {"target": self.random.choice(choices), "night": self.random.random() < 0.3}
            self.case["asset"] = int(self.random.integers(self._assets + 1))
        elif kind == "save":
            for name in list(self._copies):
                self._tables[name].to_file(self.file, layer=name)
                self._copies.pop(name).unlink()
        else:
            name = "buildings" if kind.endswith("wall") else "cameras"
            self._tables[name] = table = self._changed(name, kind.split()[0])
            if name in self._copies:
                self._copies[name].unlink()
            self._copies[name] = self.file.with_name(f"copy{self.random.integers(10**9)}.gpkg")
            table.to_file(self._copies[name], layer=name)
        return kind

    def _changed(self, name: str, kind: str) -> gpd.GeoDataFrame:
        table, drawn = self._tables[name].copy(), self._drawn[name]
        row = int(self.random.integers(len(table)))
        if kind == "delete" and len(table) >= len(drawn) - 1:
            return table.drop(row).reset_index(drop=True)
        if kind == "turn":
            column = "direction" if "direction" in table else "azimuth"
            turned = round(self.random.uniform(0, 360), 1)
            table.loc[row, column] = turned if table[column].dtype == float else str(turned)
            return table
        if kind == "add" and len(table) <= len(drawn) + 2:
            row, table = len(table), pd.concat([table, drawn.sample(random_state=row)])
            table = table.reset_index(drop=True)
        shift = self.random.normal(0, 8 if kind == "add" else 2, 2)
        table.loc[row, "geometry"] = shapely.affinity.translate(table.geometry[row], *shift)
        return table

    def layers(self) -> dict[str, list[str]]:
        return {
            role: [str(self._copies.get(name, f"{self.file}|layername={name}")) for name in names]
            for role, names in self._roles.items()
        }

    def live(self, client: Client) -> list[Message]:
        flags = [f"--{role}={each}" for role, own in self.layers().items() for each in own]
        return client.answers("solve", self.file, *flags, case=self.case)

    def fresh(self) -> pd.DataFrame | None:
        """The rows of an assessment that reuses nothing; None if the site is refused."""
        goal = gpd.read_file(self.file, layer="goal")
        goal = goal[goal.index == self.case.get("asset")].pipe(lambda it: it if len(it) else goal)
        when = "night" if self.case.get("night") else "day"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
            try:
                site = mepgeo.Site.open(self.file, **self.layers())
                target = self.case.get("target")
                return mepgeo.assess(
                    site, goal=goal, targets=target, conditions=when, executor=1
                ).rows
            except mepgeo.InputError:
                return None


def difference(full: Message, fresh: pd.DataFrame | None) -> float:
    """The largest in any figure, as a share. It is infinite if the verdicts differ."""
    if fresh is None or "error" in full:
        return 0.0 if fresh is None and "error" in full else np.inf
    rows, words = pd.DataFrame(full["rows"]), ["status", "verdict", "weak"]
    if rows[words].fillna("").to_numpy().tolist() != fresh[words].fillna("").to_numpy().tolist():
        return np.inf
    ours, theirs = (
        np.nan_to_num(it.reindex(columns=COMPARED).to_numpy(float), nan=-1.0, posinf=-1.0)
        for it in (rows, fresh)
    )
    return float((np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1e-9)).max())


def follow(client: Client, file: Path, seeds: Sequence[int]) -> list[Message]:
    designer, process, records = Designer(file, seeds[0]), psutil.Process(client.child.pid), []
    designer.live(client)
    for _ in seeds[:: SEEDS_AN_EDIT[file.stem]]:
        kind, answers = designer.edit(), designer.live(client)
        waits = {it["stage"]: it["waited"] for it in reversed(answers) if "stage" in it}
        record = {"site": file.stem, "edit": kind, "megabytes": process.memory_info().rss / 1e6}
        records.append(record | waits | {"difference": difference(answers[-1], designer.fresh())})
    return records


def run(options: Options) -> Report:
    mepgeo.precompile()
    with tempfile.TemporaryDirectory(prefix="mepgeo-bench-") as name:
        files = [saved(Path(name)) for saved in (saved_yard, saved_substation)]
        command = ("solve", files[0], "--path", Path(name, "path.gpkg"), "--overwrite")
        with worker() as client:
            first, *later = (client.answers(*command)[0]["waited"] for _ in range(6))
            records = [each for file in files for each in follow(client, file, options.seeds)]
    runs = pd.DataFrame(records)
    yard = runs["megabytes"][runs["site"] == "yard"].to_numpy()
    halfway, last = (np.median(each) for each in np.array_split(yard, 4)[1::2])
    figures = [
        at_most(f"From an edit to the quick answer on the {site}, median", wait, QUICK[site], " s")
        for site, wait in runs.groupby("site", sort=False)["quick"].median().items()
    ]
    figures += [
        Figure("The first command on the yard, with the worker's start", f"{first:.2f} s"),
        at_most("A later one, median", float(np.median(later)), 0.5, " s"),
        at_most(
            f"The most that a full answer differs from a fresh one, in {len(runs)} edits",
            runs["difference"].max(),
            1e-6,
            "%",
        ),
        at_most(
            f"The growth of the worker's memory over the yard's last {len(yard) // 2} edits",
            last / halfway - 1,
            0.05,
            "%",
            f"{halfway:.0f} to {last:.0f} MB",
        ),
    ]
    waits = runs.groupby("site", sort=False)[["quick", "coverage", "full"]].quantile([0.5, 0.9])
    table = waits.unstack().map("{:.2f}".format)
    table.columns = [f"{stage.capitalize()}, {share:.0%} within (s)" for stage, share in table]
    return Report(figures, [table.rename(index=str.capitalize).reset_index(names="Site")], records)
