"""The map of a field and its paths."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely
from matplotlib.figure import Figure

from ..gis.rasters import Sampler
from ..inputs.problem import CheckedProblem
from ..options.outputs import minimised
from ..util.arrays import Geometries
from ..util.messages import distance
from .map import GOAL_COLOUR, PATH_COLOUR, START_COLOUR, Map

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def exposure_map(
    problem: CheckedProblem,
    sample: Sampler,
    paths: GeoDataFrame | None = None,
    stretches: GeoDataFrame | None = None,
    title: str | None = None,
    credit: str | None = None,
) -> Figure:
    """The field with its goal, and any paths with their starts."""
    site = problem.site
    found = None if paths is None else paths[paths.geometry.notna()]

    def local(table: GeoDataFrame | None) -> Geometries:
        if table is None or not len(table):
            return np.empty(0, object)
        layer = site.read(table, "paths")
        return shapely.transform(layer.geometry, partial(site.frame.xy_to_local, crs=layer.crs))

    lines, timely = local(found), "timely " if problem.scene.too_late else ""
    sheet = Map(site, problem.scene, np.append(lines, problem.goal))
    sheet.raster(sample, f"Least {timely}exposure from here to the goal", blank="Unreachable")
    if len(lines):
        sheet.draw(lines, PATH_COLOUR, "Path")
        extended = [start for start in problem.starts if shapely.get_dimensions(start)]
        sheet.draw([*extended, *shapely.get_point(lines, 0)], START_COLOUR, "Start")
        sheet.mark_events(lines)
    if stretches is not None:
        sheet.draw(local(stretches[stretches["unseen"]]), "#e6007e", "Unseen from here")
    sheet.draw([problem.goal], GOAL_COLOUR, "Goal", "*")
    return sheet.finish(_heading(found) if title is None else title, credit, problem.inputs)


def _heading(paths: GeoDataFrame | None) -> str:
    if paths is None or not len(paths) or not {"exposure", "length_m"} <= {*paths.columns}:
        return "Exposure field"
    name = minimised(paths)
    best = paths.sort_values([name, "length_m"]).iloc[0]
    if not best[name]:
        how = "an unseen route" if not best["exposure"] else "a route that is not seen in time"
        return f"There is {how}, {distance(best['length_m'])} long"
    figures = f"{best[name]:.5g} over {distance(best['length_m'])}"
    if len(paths) == 1:
        return f"Minimal exposure path: {name.replace('_', ' ')} {figures}"
    return f"{len(paths):,} minimal exposure paths: the least is {figures}"
