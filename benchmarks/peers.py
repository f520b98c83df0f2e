"""Error against time for mepgeo and other tools, each over its resolutions."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import split

from mepgeo.model.settings import FixedStep, Settings
from mepgeo.solver.accuracy import PLANAR

from . import ours
from .cache import reference_exposure
from .independent.problem import Array, Problem
from .independent.scorer import Scorer
from .report import Figure, Options, Report, percent
from .rivals.grids import grass, scikit_image
from .rivals.marching import eikonalfm_marching, fast_marching, hfm_marching
from .rivals.raster import Raster
from .rivals.voronoi import voronoi

CELLS = (125, 250, 500, 1000)
POINTS_PER_SENSOR = (25, 100)
EXACT = 1e-6  # smaller errors are drawn at this one

GridTool = Callable[[Raster], tuple[Array | None, float]]


class Attempt(NamedTuple):
    tool: str
    setting: str
    xy: Array | None
    seconds: float
    slack: float = 0.0  # metres by which the path may cut a corner


def run(options: Options) -> Report:
    records = [row for case in options.cases for row in _measure(case)]
    runs = pd.DataFrame(records)
    groups = runs.groupby(["tool", "setting"], sort=False)
    summary = groups.agg(
        median=("excess", "median"),
        worst=("excess", "max"),
        seconds=("seconds", "median"),
    )
    failures = runs[runs["excess"].isna()].groupby(["tool", "setting"])["case"].agg(", ".join)
    table = pd.DataFrame(
        {
            "Median excess": summary["median"].map(percent),
            "Worst excess": summary["worst"].map(percent),
            "Median time (s)": summary["seconds"].map("{:.3f}".format),
            "No lawful path on": failures.reindex(summary.index, fill_value=""),
        }
    )
    table = table.loc[list(runs["tool"].unique())].reset_index(names=["Tool", "Setting"])
    return Report(_figures(runs), [table], records, [_plot(runs, summary, options.out)])


def _figures(runs: pd.DataFrame) -> list[Figure]:
    own = runs[(runs["tool"] == "mepgeo") & (runs["setting"] == "standard")].set_index("case")
    finest = runs[runs["setting"] == f"{CELLS[-1]} cells"]
    figures = []
    for tool, rows in finest.set_index("case").groupby("tool", sort=False):
        exact = (own["excess"] < rows["excess"].fillna(np.inf)).sum()
        quick = (own["seconds"] < rows["seconds"]).sum()
        what = f"Cases where mepgeo is more exact / quicker than {tool} at {CELLS[-1]} cells"
        figures.append(Figure(what, f"{exact} / {quick} of {len(own)}"))
    return figures


def _measure(case: Problem) -> list[dict[str, Any]]:
    scorer = Scorer(case)
    best = np.fmin(case.best_known or np.nan, reference_exposure(scorer))
    records = []
    for tool, setting, xy, seconds, slack in _attempts(case):
        score = None if xy is None else scorer.score(xy)
        exposure = score.exposure if score and not _through(scorer, xy, slack) else np.nan
        records.append(
            {
                "case": case.name,
                "tool": tool,
                "setting": setting,
                "seconds": seconds,
                "excess": ours.excess(exposure, best),
                "trespass_m": score.trespass if score else np.nan,
            }
        )
    return records


def _attempts(case: Problem) -> Iterator[Attempt]:
    schemes = {("mepgeo", accuracy): Settings(accuracy) for accuracy in PLANAR}
    for points in POINTS_PER_SENSOR:
        scheme = FixedStep(points_per_sensor=points)
        schemes["mepgeo fixed-step", f"{points} points a sensor"] = Settings(scheme=scheme)
    for (tool, setting), settings in schemes.items():
        answer = ours.solve(case, settings)
        yield Attempt(tool, setting, answer.xy, answer.seconds)
    yield Attempt("Voronoi edges", "", *voronoi(case))
    scorer = Scorer(case)
    for cells in CELLS:
        raster = Raster(case, cells)
        slack = 2 * raster.step.max()
        for tool, search in _grid_tools().items():
            xy, seconds = search(raster)
            if _through(scorer, xy, slack):  # a careful user would thicken the walls
                xy, seconds = search(Raster(case, cells, cautious=True))
            yield Attempt(tool, f"{cells} cells", xy, seconds, slack)


def _grid_tools() -> dict[str, GridTool]:
    tools = (
        ("scikit-image MCP_Geometric", scikit_image, find_spec("skimage")),
        ("GRASS r.cost -k", grass, shutil.which("grass")),
        ("scikit-fmm with descent", fast_marching, find_spec("skfmm")),
        ("eikonalfm with descent", eikonalfm_marching, find_spec("eikonalfm")),
        ("HFM Diagonal2", hfm_marching, find_spec("agd")),
    )
    return {name: tool for name, tool, installed in tools if installed}


def _through(scorer: Scorer, xy: Array | None, slack: float) -> bool:
    """Whether a path goes through an obstacle, beyond cutting `slack` metres off a corner."""
    if xy is None:
        return False
    score = scorer.score(xy)
    if score.fences or not (score.trespass and slack):
        return not scorer.valid(score)
    line = shapely.LineString(xy)
    sleeve, solids = line.buffer(slack), shapely.get_parts(scorer.problem.solid)
    pieces = (split(solid, line).geoms for solid in solids[shapely.crosses(line, solids)])
    return any(sum(not sleeve.covers(piece) for piece in parts) > 1 for parts in pieces)


def _plot(runs: pd.DataFrame, summary: pd.DataFrame, out: Path) -> Path:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(9, 5.5), layout="constrained")
    axes = canvas.subplots()
    for k, (tool, rows) in enumerate(runs.groupby("tool", sort=False)):
        style: dict[str, Any] = {"color": f"C{k}", "marker": "osD^vPX*"[k]}
        line = summary.loc[tool]
        errors = 100 * line["median"].clip(lower=EXACT)
        axes.scatter(
            rows["seconds"],
            100 * rows["excess"].clip(lower=EXACT),
            s=9,
            alpha=0.25,
            linewidths=0,
            **style,
        )
        axes.plot(line["seconds"], errors, label=tool, **style)
        for setting, seconds, error in zip(line.index, line["seconds"], errors, strict=True):
            axes.annotate(
                setting.split(" ")[0],
                (seconds, error),
                (4, 5 if k % 2 else -10),
                fontsize=7,
                textcoords="offset points",
                color=style["color"],
            )
    axes.set(xscale="log", yscale="log", xlabel="Time (s)", ylabel="Excess over the best path (%)")
    axes.set_title("Large marks: the median over the cases. Small marks: single cases.", size=10)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    canvas.legend(loc="outside lower center", ncols=3, frameon=False)
    file = out / "img" / "error-against-time.png"
    file.parent.mkdir(exist_ok=True)
    canvas.savefig(file, dpi=110)
    return file
