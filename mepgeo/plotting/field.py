"""The map of a field and its paths."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely
from matplotlib.figure import Figure

from ..gis.rasters import Sampler
from ..inputs.problem import CheckedProblem
from ..util.messages import distance
from .map import GOAL_COLOUR, PATH_COLOUR, START_COLOUR, Map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def exposure_map(
    problem: CheckedProblem,
    sample: Sampler,
    paths: GeoDataFrame | None = None,
    title: str | None = None,
    credit: str | None = None,
) -> Figure:
    """The field with its goal, and any paths with their starts."""
    site = problem.site
    found = None if paths is None else paths[paths.geometry.notna()]
    lines = np.empty(0, object)
    if found is not None and len(found):
        layer = site.read(found, "paths")
        lines = shapely.transform(layer.geometry, partial(site.frame.xy_to_local, crs=layer.crs))
    sheet = Map(site, problem.scene, np.append(lines, problem.goal))
    sheet.raster(sample, "Least exposure from here to the goal", blank="Unreachable")
    if len(lines):
        sheet.draw(lines, PATH_COLOUR, "Path")
        extended = [start for start in problem.starts if shapely.get_dimensions(start)]
        sheet.draw([*extended, *shapely.get_point(lines, 0)], START_COLOUR, "Start")
    sheet.draw([problem.goal], GOAL_COLOUR, "Goal", "*")
    return sheet.finish(_heading(found) if title is None else title, credit, problem.inputs)


def _heading(paths: GeoDataFrame | None) -> str:
    if paths is None or not len(paths) or not {"exposure", "length_m"} <= {*paths.columns}:
        return "Exposure field"
    best = paths.iloc[int(np.argmin(paths["exposure"]))]
    figures = f"{best['exposure']:.5g} over {distance(best['length_m'])}"
    if len(paths) == 1:
        return f"Minimal exposure path: exposure {figures}"
    return f"{len(paths):,} minimal exposure paths: the least is {figures}"
