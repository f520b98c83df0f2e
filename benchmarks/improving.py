"""How long plans take for the example yard and the example substation."""

from __future__ import annotations

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

import mepgeo

from . import ours
from .assessment import CASES, measure
from .report import ROOT, Figure, Options, Report, at_most
from .rivals.marching import yardstick
from .substation import as_drawn, layers, outline

_CAMERA = {"product": "Camera", "kind": "sensor", "price": 500, "pixels": 1920, "fov": 90}


def _save_yard(file: Path) -> None:
    """As `make demo` does."""
    drawn = f"{ROOT / 'examples' / 'depot.gpkg'}|layername"
    mepgeo.save_site(
        file,
        f"{drawn}=cameras",
        [f"{drawn}=fences", f"{drawn}=buildings"],
        goal=f"{drawn}=goal",
        model=mepgeo.Camera(1920),
        field_map={"azimuth": "direction", "fov": "angle"},
        target="walker",
    )


def _first_plan(site: Path, **options: Any) -> float:
    """The seconds until the progress tells of one."""
    began, told = time.perf_counter(), list[float]()

    def progress(_: float, step: str) -> None:
        if "so far" in step:
            told.append(time.perf_counter() - began)
            raise mepgeo.Cancelled

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        mepgeo.improve(site, budget=20_000, catalogue="example", progress=progress, **options)
    return told[0]


def run(options: Options) -> Report:
    ours.python(["-m", "mepgeo", "compile"])
    figures, unit = list[Figure](), yardstick(outline())

    def add(what: str, seconds: float, limit: float) -> None:
        figures.append(at_most(what, seconds / unit, limit, " Y", f"{seconds:.0f} s"))

    with tempfile.TemporaryDirectory(prefix="mepgeo-bench-") as folder:
        yard, site, out, prices = (
            Path(folder, name) for name in ("yard.gpkg", "site.gpkg", "better.gpkg", "prices.csv")
        )
        _save_yard(yard)
        pd.DataFrame([_CAMERA]).to_csv(prices, index=False)
        given = ("--seed", str(options.seeds[0]), "--overwrite")
        add("The yard: `place --count 2`", measure("place", yard, "--count", "2", *given)[0], 30)
        words: tuple[str | Path, ...]
        words = ("improve", yard, "--budget", "1000", "--catalogue", prices, "--out", out, *given)
        add("`improve`, which aims its eight cameras too", measure(*words)[0], 30)

        goal, guards = layers("goal", "guards")
        mepgeo.save_site(site, **as_drawn(), goal=goal, detection=mepgeo.Detection(guards=guards))
        words = (
            "improve",
            site,
            "--budget",
            "20000",
            "--catalogue",
            "example",
            "--out",
            out,
            *given,
        )
        for rows, cases in (("3 rows", ()), ("18 rows", CASES)):
            named = {flag[2:]: value for flag, value in zip(cases[::2], cases[1::2], strict=True)}
            add(f"The substation's {rows}: a first plan", _first_plan(site, **named), 100)
            seconds, _, gigabytes = measure(*words, *cases)
            add("The final plan for 20,000", seconds, 1000)
            before, *_, after = gpd.read_file(out, layer="spending").itertuples()
            figures.append(at_most("Its memory, with the workers'", gigabytes, 2, " GB"))
            gain = f"{before.protection:.1%} to {after.protection:.1%}, for {after.cost:,.0f}"
            figures.append(Figure("Its chance of interruption", gain))
    return Report(figures)
