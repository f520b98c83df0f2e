"""The exposure raster, at default settings, against the reference at a sample of cells."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely

from . import ours
from .cache import reference_field
from .independent.problem import Array, Problem
from .report import Options, Report, percent, worst
from .sites import ORIGIN

CELLS = 200


def run(options: Options) -> Report:
    records = [_measure(case) for case in options.cases]
    runs = pd.DataFrame(records).set_index("case")
    table = runs[["median", "p95", "largest"]].map(percent)
    table.columns = ["Median error", "95th percentile", "Largest"]
    table["Cells compared"], table["Nodata on one side only"] = runs["cells"], runs["mismatched"]
    figure = worst("95th percentile of the error, worst case", runs["p95"], 0.01, "%")
    return Report([figure], [table.reset_index(names="Case")], records)


def _measure(case: Problem) -> dict[str, Any]:
    with ours.job(case) as job:
        job.run("--field", job.folder / "field.tif")
        points, values = _sample(case, job.folder / "field.tif")
    truth = reference_field(case, points)
    known, given = np.isfinite(truth), np.isfinite(values)
    # On unwatched ground beside the goal the truth is 0, and only an absolute error has a meaning.
    scale = np.where(truth > 0, truth, 0.01 * np.nanmax(truth, initial=1e-300))
    error = np.where(known & given, np.abs(values - truth) / scale, 1.0)[known | given]
    return {
        "case": case.name,
        "cells": len(error),
        "mismatched": int((known != given).sum()),
        "median": np.median(error),
        "p95": np.percentile(error, 95),
        "largest": error.max(),
    }


def _sample(case: Problem, file: Path) -> tuple[Array, Array]:
    with rasterio.open(file) as raster:
        spans = np.ptp(np.reshape(case.area.bounds, (2, 2)), axis=0)[::-1]
        height, width = np.ceil(spans / raster.res[0] - 1e-6).astype(int)  # less any spare row
        rows, columns, points = choose_cells(case, (height, width), raster.transform)
        return points, raster.read(1, masked=True).filled(np.nan)[rows, columns].astype(float)


def choose_cells(
    case: Problem, shape: tuple[int, int], transform: rasterio.Affine
) -> tuple[Array, Array, Array]:
    """Rows, columns and centres of random cells on open ground outside the goal."""
    rows, columns = np.random.default_rng(0).integers(0, shape, (20 * CELLS, 2)).T
    points = (np.column_stack(rasterio.transform.xy(transform, rows, columns)) - ORIGIN).round(6)
    ground = case.ground.difference(case.goal)
    chosen = np.flatnonzero(shapely.contains_xy(ground, *points.T))[:CELLS]
    return rows[chosen], columns[chosen], points[chosen]
