"""Starts and goals: whether each stands on open ground, and the small moves that put it there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from .arrays import Flags, Geometries
from .gis import placement, shapes
from .gis.layer import Layer
from .messages import distance, warn
from .solver.space import gap_tolerance
from .survey import Survey

OK, UNREACHABLE, INSIDE, OUTSIDE = "ok", "unreachable", "inside_obstacle", "outside_area"
_SLIP_METRES, _SLIP_SHARE = 0.25, 0.01  # a slip of the hand is under both: the share is of the site
_NOTICEABLE = 0.001  # metres


@dataclass(frozen=True, eq=False)
class Ends:
    layer: Layer  # in local metres, after any move
    status: NDArray[np.object_]  # OK, INSIDE or OUTSIDE for each feature
    faults: list[str]  # a message for each kind of fault among them

    @property
    def usable(self) -> Flags:
        return self.status == OK


def ends_of(survey: Survey, read: Layer) -> Ends:
    """Check a layer of starts or goals, as `Survey.read` gives it."""
    layer = survey.local(read)
    read = read[shapely.get_num_coordinates(read.geometry) > 0]
    pieces, owner = shapes.parts(layer.geometry)
    site = shapely.bounds(survey.area) if survey.area is not None else survey.bounds()
    size = max(placement.width(site), 1.0)
    rounding = 2 * survey.doubt + 1e-7 * size
    slip = max(min(_SLIP_METRES, _SLIP_SHARE * size), rounding)

    solid = np.flatnonzero(shapely.get_dimensions(survey.obstacles) == 2)
    tree = shapely.STRtree(survey.obstacles[solid])
    blocker = np.full(len(pieces), -1)
    hit, obstacle = tree.query(pieces, predicate="intersects")
    blocker[hit] = solid[obstacle]
    if survey.area is None:
        outside = placement.beyond_reach(pieces)
        doubtful = (blocker >= 0) & ~outside
    else:
        shapely.prepare(survey.area)
        outside = ~shapely.intersects(survey.area, pieces)
        doubtful = (blocker >= 0) | ~shapely.covers(survey.area, pieces)
        doubtful &= shapely.dwithin(survey.area, pieces, slip)

    # Only the few pieces that touch something forbidden are looked at one by one.
    state = np.where(outside, OUTSIDE, OK).astype(object)
    pieces, moved = pieces.copy(), np.zeros(len(pieces))
    for index in np.flatnonzero(doubtful):
        ground = _ground(pieces[index], survey, tree, slip, size)
        if placed := _placed(pieces[index], ground, rounding, slip):
            (pieces[index], moved[index]), state[index] = placed, OK
        else:
            state[index] = INSIDE if blocker[index] >= 0 and not outside[index] else OUTSIDE
    for place, kind in (("outside the area", outside), ("inside an obstacle", ~outside)):
        if (noticed := kind & (moved > max(rounding, _NOTICEABLE))).any():
            how_far = "up to " * (int(noticed.sum()) > 1) + distance(moved[noticed].max())
            warn(f"{layer.blame(owner[noticed])}: {place}, so moved {how_far} to open ground.")

    geometry, status = _regrouped(layer, pieces, owner, state, doubtful)
    faults = []
    if (lost := status == INSIDE).any():
        culprit = survey.mention_obstacle(blocker[lost[owner] & (state == INSIDE)][0])
        culprit = "such as " * (int(lost.sum()) > 1) + culprit
        faults.append(f"{layer.blame(lost)}: inside an obstacle ({culprit}). Move it out.")
    if (lost := status == OUTSIDE).any():
        hint = placement.diagnosis(read[lost], survey.frame, site)
        faults.append(f"{layer.blame(lost)}: {_outside(survey, layer.geometry[lost], hint)}")
    far = (status == OK) & (placement.gaps(geometry, site) > placement.far(site))
    if far.any():
        hint = placement.diagnosis(read[far], survey.frame, site)
        warn(f"{layer.blame(far)}: far from all the sensors. {hint or 'Check its coordinates.'}")
    return Ends(layer.with_geometry(geometry), status, faults)


def _outside(survey: Survey, geometry: Geometries, hint: str | None) -> str:
    if survey.area is None:
        return f"too far from the sensors to be on this site. {hint or placement.CHECK_BOTH}"
    gap = shapely.distance(survey.area, geometry).min()
    by = f" by {distance(gap)}" if len(geometry) == 1 and 0 < gap < 1e7 else ""
    return f"outside the area{by}. {hint or 'Move it, or widen the area.'}"


def _ground(
    piece: shapely.Geometry, survey: Survey, tree: shapely.STRtree, slip: float, size: float
) -> shapely.Geometry:
    """The open ground round a piece, without the hairline gaps that the solver will close."""
    gap = gap_tolerance(size, survey.options.gap_tolerance)
    reach = 2 * (slip + gap)
    window = shapely.box(*(shapely.bounds(piece) + reach * np.array([-1, -1, 1, 1])))
    near = shapely.intersection(tree.geometries[tree.query(window, predicate="intersects")], window)
    ground = window if survey.area is None else window & survey.area
    ground = ground - shapely.union_all(near)
    wide = ground.buffer(-gap / 2, join_style="mitre").buffer(gap / 2 * 1.001, join_style="mitre")
    return ground & wide if gap else ground


def _placed(
    piece: shapely.Geometry, ground: shapely.Geometry, rounding: float, slip: float
) -> tuple[shapely.Geometry, float] | None:
    """A piece as it meets the ground, and how far that moved it; None if it is too far off."""
    off = piece.distance(ground) if not ground.is_empty else np.inf
    if off > slip:
        return None
    if shapely.get_dimensions(piece) == 0:
        return (shapely.get_point(shapely.shortest_line(ground, piece), 0) if off else piece), off
    # A line drawn along a wall or the area's edge strays to both sides of it: where it strays
    # off the ground, the ground's edge stands in for it.
    if shapely.get_dimensions(piece) == 2 and off == 0:
        return piece, 0.0
    reach = rounding if off <= rounding else slip * 1.01
    stand_in = shapely.line_merge(_lines(ground.boundary & (piece - ground).buffer(reach)))
    if stand_in.length <= 20 * reach and off == 0:  # it merely crosses the edge
        return piece, 0.0
    return shapely.geometrycollections([piece, stand_in]), off


def _lines(geometry: shapely.Geometry) -> shapely.Geometry:
    pieces, _ = shapes.parts(np.array([geometry]))
    return shapely.MultiLineString(list(pieces[shapely.get_dimensions(pieces) == 1]))


def _regrouped(
    layer: Layer,
    pieces: Geometries,
    owner: NDArray[np.intp],
    state: NDArray[np.object_],
    touched: Flags,
) -> tuple[Geometries, NDArray[np.object_]]:
    """Each feature from its usable pieces, with its status."""
    good = state == OK
    status = np.full(len(layer), OUTSIDE, dtype=object)
    status[owner[state == INSIDE]] = INSIDE
    status[owner[good]] = OK
    geometry = layer.geometry.copy()
    for feature in np.unique(owner[touched | ~good]):
        kept = pieces[good & (owner == feature)]
        if len(kept):
            geometry[feature] = kept[0] if len(kept) == 1 else shapely.geometrycollections(kept)
    return geometry, status
