"""Which edges of the ground each detector watches. One on no fence gets edges of its own."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from ...model.ground import LEFT, Fences
from ...util.arrays import Floats, Geometries, Ints
from ...util.geometry import as_lines, lengths_of, lines_around, segments_of
from .fitting import SNAPPED, gaps_ahead

ON_FENCE = 0.3  # metres within which a detector lies on an obstacle, as people trace it
_ALONG = 0.9  # the cosine of the angle under which a line follows a fence, and does not cross it
_HAIRLINE = 0.01  # metres by which a cable runs on, so that two which nearly meet leave no gap

Spans = Floats
"""Rows (edge, the shares of it at which a detector begins and ends, that detector)."""


def whole_spans(fences: Fences, fence: Ints, detector: Ints) -> Spans:
    """Those of detectors that each watch all of a fence."""
    edge, row = np.nonzero(fences.owner[:, None] == fence)
    return np.column_stack([edge, np.tile([0.0, 1.0], (len(edge), 1)), detector[row]])


def fence_under(fences: Fences, points: Geometries) -> Ints:
    """The fence that each point lies on, or -1. Where a door meets a wall, it is the door."""
    outlines, found = lines_around(fences.shapes), np.full(len(points), -1)
    point, fence = shapely.STRtree(outlines).query(points, "dwithin", ON_FENCE)
    away = shapely.distance(points[point], outlines[fence]).round(3)
    order = np.lexsort((shapely.length(outlines[fence]), away))[::-1]
    found[point[order]] = fence[order]
    return found


def cable_spans(
    fences: Fences, lines: Geometries, detector: Ints, body: float
) -> tuple[Spans, Geometries, Ints]:
    """Where some lines lie on the fences; and what is left of them, with each part's detector."""
    if not (len(fences) and len(lines)):
        return np.empty((0, 4)), lines, detector
    edges, tree = fences.edges[:, :LEFT], shapely.STRtree(as_lines(fences.edges))
    pieces, line = _cut_beside(lines, np.unique(edges.reshape(-1, 2), axis=0))
    ends = pieces.reshape(-1, 2, 2)
    edge = tree.query_nearest(shapely.points(ends.mean(axis=1)), all_matches=False)[1]
    away = shapely.distance(shapely.points(ends), tree.geometries[edge, None]).max(axis=1)
    way, length = edges[edge, 2:] - edges[edge, :2], lengths_of(edges)[edge]
    stations = ((ends - edges[edge, None, :2]) * way[:, None]).sum(axis=2) / length[:, None]
    stations.sort(axis=1)
    is_on = (away <= ON_FENCE) & (np.ptp(stations, axis=1) >= _ALONG * lengths_of(pieces))
    is_on &= (stations[:, 1] > SNAPPED) & (stations[:, 0] < length - SNAPPED)
    # A cable that is traced beside a fence falls short of its corners.
    more = np.maximum(3 * away, max(body, _HAIRLINE))[:, None] * [-1, 1]
    shares = ((stations + more) / length[:, None]).clip(0, 1)
    spans = np.column_stack([edge, shares, detector[line]])[is_on]
    left: list[shapely.Geometry] = []
    owners: list[int] = []
    for own in np.unique(line[~is_on]):
        rest = shapely.line_merge(
            shapely.multilinestrings(as_lines(pieces[~is_on & (line == own)]))
        )
        parts = shapely.get_parts(rest)
        if (is_on & (line == own)).any():
            parts = parts[shapely.length(parts) > 2 * ON_FENCE]
        left.extend(parts)
        owners.extend([int(detector[own])] * len(parts))
    return spans, np.array(left, object), np.array(owners, int)


def _cut_beside(lines: Geometries, corners: Floats) -> tuple[Floats, Ints]:
    """Segments of the lines, cut beside each corner that is near, and the line of each."""
    segments, line = segments_of(lines)
    row, corner = shapely.STRtree(shapely.points(corners)).query(
        as_lines(segments), "dwithin", 2 * ON_FENCE
    )
    first, way, length = segments[:, :2], segments[:, 2:] - segments[:, :2], lengths_of(segments)
    metres = ((corners[corner] - first[row]) * way[row]).sum(axis=1) / length[row]
    is_inner = (metres > SNAPPED) & (metres < length[row] - SNAPPED)
    every = np.arange(len(segments))
    cuts = np.column_stack([np.r_[every, row[is_inner]], np.r_[0 * length, metres[is_inner]]])
    row, metres = np.unique(cuts.round(7), axis=0).T
    row = row.astype(int)
    xy = first[row] + way[row] * (metres / length[row])[:, None]
    is_last = np.diff(row, append=-1) != 0
    onward = np.where(is_last[:, None], segments[row, 2:], np.roll(xy, -1, axis=0))
    return np.hstack([xy, onward]), line[row]


def sealed(beams: Geometries, barriers: Geometries, body: float) -> Geometries:
    """The beams, with each loose end led across a gap that is too narrow for a person.

    Any other runs on by the body's radius, as a body breaks a beam before its centre reaches it.
    """
    beams, others = shapely.remove_repeated_points(beams), np.append(barriers, beams)
    ends, onward, is_loose, end, gaps = gaps_ahead(beams, others, body, ON_FENCE)
    tips, across = ends + body * onward, shapely.get_coordinates(gaps)[1::2]
    # Two ends that face each other meet half way.
    near, other = shapely.STRtree(shapely.points(ends[end])).query(
        shapely.points(across), "dwithin", SNAPPED
    )
    faces = np.isin(
        np.arange(len(end)), near[np.hypot(*(across[other] - ends[end[near]]).T) < SNAPPED]
    )
    tips[end] = np.where(faces[:, None], (across + ends[end]) / 2, across)
    is_led = (is_loose & (tips != ends).any(axis=1)).reshape(2, -1).T
    tips = tips.reshape(2, -1, 2).transpose(1, 0, 2)
    return np.array(
        [
            shapely.LineString([*own[:1][led[:1]], *beam.coords, *own[1:][led[1:]]])
            for beam, own, led in zip(beams, tips, is_led, strict=True)
        ]
    )


def with_beams(fences: Fences, beams: Geometries, detector: Ints) -> tuple[Fences, Spans]:
    own = Fences.of(beams, np.zeros(len(beams)))
    spans = whole_spans(own, np.arange(len(beams)), detector)
    spans[:, 0] += len(fences.edges)
    owner = own.owner + len(fences)
    joined = replace(
        fences,
        edges=np.vstack([fences.edges, own.edges]),
        owner=np.append(fences.owner, owner),
        breached=np.append(fences.breached, owner),
        watched=np.vstack([fences.watched, own.watched]),
        beams=beams,
    )
    return joined, spans


def watched_by(fences: Fences, spans: Spans) -> tuple[Fences, Ints]:
    """The fences, cut wherever a detector begins or ends, and the `Detectors.members`."""
    by_edge = defaultdict(list)
    for row in spans:
        by_edge[int(row[0])].append(row)
    groups: dict[tuple[int, ...], int] = {(): 0}
    pieces, watched = list(fences.edges[:, None]), list(np.zeros((len(fences.edges), 1), int))
    for i, rows in by_edge.items():
        _, low, high, detector = np.transpose(rows)
        cuts = _apart(np.append(low, high), fences.edges[i])
        middle = (cuts[:-1, None] + cuts[1:, None]) / 2
        sets = (np.unique(detector[own]).tolist() for own in (low < middle) & (middle < high))
        numbers = np.array([groups.setdefault(tuple(map(int, it)), len(groups)) for it in sets])
        changes = np.flatnonzero(np.diff(numbers, prepend=-1))
        pieces[i], watched[i] = _cut(fences.edges[i], np.append(cuts[changes], 1)), numbers[changes]
    if by_edge:
        fences = fences.cut_into(pieces)
        group = _as_breached(fences, np.concatenate(watched))
        is_line = shapely.get_dimensions(fences.lines[fences.owner]) == 1
        fences = replace(fences, watched=np.column_stack([group * is_line, group]))
    members = [(number, each) for group, number in groups.items() for each in group]
    return fences, np.array(members, int).reshape(-1, 2)


def _as_breached(fences: Fences, group: Ints) -> Ints:
    """Where a body takes the delay of a fence beside it, it meets that fence's detectors too."""
    lines, group = as_lines(fences.edges), group.copy()
    for i in np.flatnonzero((fences.breached != fences.owner) & (group == 0)):
        own = np.flatnonzero(fences.owner == fences.breached[i])
        group[i] = group[own[shapely.distance(lines[own], lines[i].centroid).argmin()]]
    return group


def watched_within(fences: Fences, zone: shapely.Geometry) -> Fences:
    """The fences, with no detector outside the alarm zone. One that is traced along it counts."""
    ground, lines = zone.buffer(ON_FENCE), as_lines(fences.edges)
    shapely.prepare(ground)
    if not len(rows := np.flatnonzero(fences.watched.any(axis=1) & ~ground.covers(lines))):
        return fences
    pieces = list(fences.edges[:, None])
    for i in rows:
        points = shapely.points(shapely.get_coordinates(lines[i] & ground.boundary))
        shares = shapely.line_locate_point(lines[i], points, normalized=True)
        pieces[i] = _cut(fences.edges[i], _apart(shares, fences.edges[i]))
    fences = fences.cut_into(pieces)
    is_within = ground.intersects(shapely.centroid(as_lines(fences.edges)))
    return replace(fences, watched=fences.watched * is_within[:, None])


def _apart(shares: Floats, edge: Floats) -> Floats:
    """From 0 to 1, with no two that are nearly the same place on an edge."""
    least = 0.1 * _HAIRLINE / lengths_of(edge[None])[0]
    inner = np.unique(shares[np.minimum(shares, 1 - shares) > least])
    return np.concatenate([[0], inner[np.diff(inner, prepend=0) > least], [1]])


def _cut(edge: Floats, shares: Floats) -> Floats:
    xy = edge[:2] + shares[:, None] * (edge[2:LEFT] - edge[:2])
    xy[-1] = edge[2:LEFT]
    return np.hstack([xy[:-1], xy[1:], np.tile(edge[LEFT:], (len(xy) - 1, 1))])
