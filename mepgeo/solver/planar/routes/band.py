"""The band of ground that holds every route nearly as cheap as the best.

A point is in it if T, the field to the goal plus the field from the start, is under a limit. The
second field is solved from the start outward, on the same mesh.
"""

from typing import NamedTuple

import numpy as np

from ....compiling.jit import short_kernel
from ....model.cost import crossing_list
from ....util.arrays import Flags, Floats, Ints
from ..eikonal.adaptive import AdaptiveField
from ..eikonal.descent import EDGE, LEVEL, PLACE, Descent
from ..eikonal.first_steps import seed_sources
from ..eikonal.march import march
from ..eikonal.scheme import SOURCE, VALUE, MeshField, clear, empty_field, value_on_edge
from ..mesh.build import Meshing
from ..mesh.triangles import Mesh

STEP_ERROR = 0.1  # the most that the field errs across one cell, as a share of a step's exposure
HALVED = 0.6  # an edge is halved if it costs more than this share of a route's typical step
_HUGE = 400_000  # vertices, of which a quarter are kept at most
_LEAST_STEP = 2e-3  # of the exposure, where nearly all of that may be gathered at fences


class Band(NamedTuple):
    """The field from the start, where it and the field to the goal add up to at most `limit`."""

    outward: MeshField
    limit: float
    reached: Ints  # vertices, which include a rim around the band
    final: Flags  # for each of those, whether its value is final
    totals: Floats  # the sum of the fields along the main route


def band_of(
    field: AdaptiveField,
    descent: Descent,
    level: float,
    within: float,
    floor: float = -np.inf,
    empty: MeshField | None = None,
) -> Band:
    """The band of the routes `within` a share of `level`, widened for the errors of its cells.

    It ends where `field` falls under `floor`. It is solved in the field `empty`, if that is given.
    """
    metric = field.cost.metric
    meshing = field.meshing
    mesh = field.meshing.mesh
    main = descent.trace
    within += field.effort.cell_error * root_sum_square(main[:, LEVEL] / level)
    allowance = within * level + 3 * STEP_ERROR * typical_step(meshing, main)
    outward = empty_field(len(mesh.xy)) if empty is None else empty
    totals, reached = np.empty(len(main)), np.empty(0, np.int32)
    above = max(int((main[:, LEVEL] >= floor).sum()), 1)
    for _ in range(4):
        clear(outward, reached)
        seed_sources(metric, crossing_list(), mesh, meshing.locator, outward, descent.points)
        sources, limit = np.flatnonzero(outward.policy == SOURCE), level + allowance
        reached, final = march(mesh, meshing.links, outward, sources, field.field, limit, floor)
        # The two fields err differently, so the sum along the main route sets the level.
        _totals(mesh, outward.state, main, totals)
        known = np.sort(totals[:above][totals[:above] < 2 * main[0, LEVEL]])
        highest = known[int(0.95 * len(known))] if len(known) else level
        if highest <= level + 0.35 * allowance:
            break
        level = highest
    totals[above:] = totals[above - 1]
    return Band(outward, limit, reached, final, totals)


def root_sum_square(levels: Floats) -> float:
    """The root of the sum of the squares of a route's steps: independent errors add up so."""
    steps = np.diff(levels)
    return float(np.sqrt(steps @ steps))


def typical_step(meshing: Meshing, trace: Floats) -> float:
    """The exposure of a step of a trace: half of all that is walked is in dearer steps."""
    spent, least = np.abs(np.diff(trace[:, LEVEL])), 0.0
    if len(meshing.links.rows):  # a link is exact, however dear it is
        spent[np.hypot(*np.diff(trace[:, :2], axis=0).T) < meshing.sizing.smallest] = 0.0
        least = _LEAST_STEP * trace[0, LEVEL]
    spent = np.sort(spent)
    return max(float(spent[np.searchsorted(np.cumsum(spent), 0.5 * spent.sum())]), least)


@short_kernel
def _totals(mesh: Mesh, outward: Floats, main: Floats, out: Floats) -> None:
    """T along the main route."""
    for i in range(1, len(main)):
        t, k = divmod(int(main[i, EDGE]), 3)
        out[i] = main[i, LEVEL] + value_on_edge(mesh, outward, t, k, main[i, PLACE])
    out[0] = main[0, LEVEL]


def narrowed(field: AdaptiveField, descent: Descent, within: float) -> AdaptiveField | None:
    """The field with cells half as large, on only the routes `within` a share of the best."""
    if not field.is_sharp:
        return None
    # The traced route is a real one: what it costs shows how far off the field may be.
    value, step = descent.values.min(), typical_step(field.meshing, descent.trace)
    walked = np.clip(field.cost.along(descent.trace[:, :2]), 0.5 * value, 3 * value)
    # The first mesh is sharpened only along that route, so it may overprice others by far more.
    within += (abs(walked - value) + (0.4 if field.halvings else 2.0) * step) / value
    mesh, band = field.meshing.mesh, band_of(field, descent, max(value, walked), within)
    totals, limit = band.outward.state[:, VALUE] + field.field.state[:, VALUE], band.limit
    del band
    if len(totals) > _HUGE:
        # Over thousands of cells the field's errors average out, and a narrower band will do.
        limit = min(limit, np.partition(totals, _HUGE // 4)[_HUGE // 4])
    inside = totals <= limit
    inside[mesh.triangles[descent.trace[:, EDGE].astype(int) // 3]] = True
    return field.halved(np.flatnonzero(inside[mesh.triangles].any(axis=1)), HALVED * step)
