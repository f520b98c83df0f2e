"""A body fits what it breaches: a crossing takes the longest delay of the lines that it touches."""

from dataclasses import replace

import numpy as np
import shapely

from ...gis.layer import Layer, geometries
from ...model.ground import LEFT, Fences
from ...util.arrays import Flags, Floats, Geometries, Ints
from ...util.geometry import as_lines, lengths_of, lines_around, segments_of, simple_parts

_PLAY = 1e-3  # metres on each side, so that a body as wide as a gate still fits it
SNAPPED = 1e-6  # metres: an end that is so near a line is on it


def gaps_ahead(
    lines: Geometries, barriers: Geometries, radius: float, least: float = 0.0
) -> tuple[Floats, Floats, Flags, Ints, Geometries]:
    """The first ends of some lines and then the last, the way on from each, and which are loose.

    Then the ends that face a gap too narrow for a body or under `least`, and a line across each.
    The `barriers` hold the lines too.
    """
    ends, before = (
        shapely.get_coordinates([shapely.get_point(lines, k) for k in pair])
        for pair in ((0, -1), (1, -2))
    )
    tree = shapely.STRtree(as_lines(segments_of(simple_parts(lines_around(barriers)))[0]))
    end, edge = tree.query(shapely.points(ends), "dwithin", max(2 * (radius - _PLAY), least))
    gaps = shapely.shortest_line(shapely.points(ends[end]), tree.geometries[edge])
    way, width = np.diff(shapely.get_coordinates(gaps), axis=0)[::2], shapely.length(gaps)
    is_loose = np.bincount(end[width < SNAPPED], minlength=len(ends)) == 1
    onward = (ends - before) / np.hypot(*(ends - before).T)[:, None]
    ahead = (way * onward[end]).sum(axis=1) > 0.1 * width
    found = np.flatnonzero(is_loose[end] & ahead & (width >= SNAPPED))
    found = found[np.argsort(width[found], kind="stable")]
    found = found[np.unique(end[found], return_index=True)[1]]
    return ends, onward, is_loose, end[found], gaps[found]


def narrow_gaps(layers: list[Layer], barriers: Geometries, radius: float) -> list[Layer]:
    """A line across each gap at an end of these fences that is too narrow for the body.

    Each has the feature of its fence.
    """
    fences = geometries(layers)
    rows = np.flatnonzero(shapely.get_dimensions(fences) == 1)
    end, gaps = gaps_ahead(shapely.remove_repeated_points(fences[rows]), barriers, radius)[3:]
    # Two ends that face each other find one gap, and either serves.
    middles = shapely.centroid(gaps)
    first, second = shapely.STRtree(middles).query(middles, "dwithin", _PLAY)
    found = np.delete(np.arange(len(end)), second[first < second])
    fence, bridged = np.tile(rows, 2)[end[found]], []
    for layer in layers:
        if (own := (fence >= 0) & (fence < len(layer))).any():
            bridged.append(layer[fence[own]].with_geometry(gaps[found[own]]))
        fence = fence - len(layer)
    return bridged


def fitted(fences: Fences, radius: float) -> Fences:
    """The fences, with edges cut where the body would touch a line with a longer delay.

    A line that runs alongside does not count here: its own delay is paid where it is crossed.
    """
    edges, owner, reach = fences.edges, fences.owner, radius - _PLAY
    if reach <= 0 or len(np.unique(fences.delays)) < 2:
        return fences
    lines, delays = as_lines(edges), fences.delays[owner]
    edge, near = shapely.STRtree(lines).query(lines, "dwithin", reach)
    longer = delays[near] > delays[edge]
    pieces, owners = list(edges[:, None]), list(owner[:, None])
    for i in np.unique(edge[longer]):
        others = near[longer & (edge == i)]
        shares, touched = _touched(edges[i], edges[others], owner[others], delays[others], reach)
        xy = edges[i, :2] + shares[:, None] * (edges[i, 2:LEFT] - edges[i, :2])
        xy[-1], owners[i] = edges[i, 2:LEFT], np.where(touched < 0, owner[i], touched)
        # Leaving a polygon stays free.
        is_line = shapely.get_dimensions(fences.shapes[owner[i]]) == 1
        seconds = np.outer(fences.delays[owners[i]], [is_line, 1, is_line, 1])
        pieces[i] = np.hstack([xy[:-1], xy[1:], seconds])
    return replace(fences.cut_into(pieces), breached=np.concatenate(owners))


def _touched(
    edge: Floats, others: Floats, owner: Ints, delays: Floats, reach: float
) -> tuple[Floats, Ints]:
    """The shares at which to cut an edge, and the slowest fence that each piece touches, or -1."""
    line, lines, way = as_lines(edge[None])[0], as_lines(others), edge[2:LEFT] - edge[:2]
    stations = np.sort((others[:, :LEFT].reshape(-1, 2, 2) - edge[:2]) @ way / (way @ way), axis=1)
    is_parallel = np.ptp(stations, axis=1) * line.length > 0.7 * lengths_of(others)
    rims = shapely.get_coordinates(line.intersection(shapely.buffer(lines, reach, quad_segs=32)))
    cuts = np.append((rims - edge[:2]) @ way / (way @ way), stations[is_parallel])
    inner = np.unique(cuts[np.minimum(cuts, 1 - cuts) * line.length > _PLAY])
    cuts = np.concatenate([[0], inner[np.diff(inner, prepend=0) * line.length > _PLAY], [1]])
    middle = (cuts[:-1] + cuts[1:])[:, None] / 2
    touches = shapely.dwithin(shapely.points(edge[:2] + middle * way)[:, None], lines, reach)
    alongside = touches & is_parallel & (stations[:, 0] < middle) & (middle < stations[:, 1])
    touches &= ~(alongside @ (owner[:, None] == owner))
    slowest = np.where(touches.any(axis=1), owner[(touches * delays).argmax(axis=1)], -1)
    changes = np.flatnonzero(np.diff(slowest, prepend=-2))
    return np.append(cuts[changes], 1), slowest[changes]
