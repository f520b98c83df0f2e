"""The lines that patrols follow, as they were drawn or recorded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...errors import InputError
from ...gis import shapes
from ...gis.crs.frame import Frame
from ...gis.layer import Layer
from ...options.columns import VERTEX_TIMES
from ...util.arrays import Floats
from ...util.messages import distance, warn
from ..attributes import own_columns
from ..unused import warn_of_unused
from .tracks import joined_parts, tracks_of

_FIX_ERROR = 15.0  # metres by which a receiver or a hand may miss the point that a line was to meet
_MOST_SHARE = 0.05  # of its length, so that the ends of a short line are not taken to meet


def patrol_lines(read: Layer, frame: Frame) -> Layer:
    """Each patrol as one local line. A recorded one has its seconds as Z."""
    warn_of_unused(
        read, own_columns(read, "speed", "m/s"), "Give the seconds of a round as period."
    )
    layer, seconds = tracks_of(read, frame)
    lines = layer.geometry.copy()
    several = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    merged = shapely.line_merge(lines[several], directed=True)
    lines[several] = np.where(shapely.get_num_geometries(merged) == 1, merged, lines[several])
    slack = np.minimum(_MOST_SHARE * shapely.length(frame.to_local(layer)[0].geometry), _FIX_ERROR)
    layer = joined_parts(layer.with_geometry(lines), frame, slack)
    lines, single = layer.geometry.copy(), shapely.get_num_geometries(layer.geometry) == 1
    lines[single] = shapes.parts(lines[single])[0]
    is_line = np.isin(shapely.get_type_id(lines), (1, 2))
    if (wrong := ~is_line | (shapely.length(lines) == 0)).any():
        raise InputError(
            f"{layer.subject(wrong)}: a patrol must be one line of some length, and this is a "
            f"{lines[wrong][0].geom_type}{' of none' if is_line[wrong][0] else ''}. Join its parts "
            "end to end, or take a polygon's outline."
        )
    local = frame.to_local(layer.with_geometry(lines))[0]
    for row, own in enumerate(seconds):
        if own is not None and np.ptp(own):
            xy = frame.xy_to_local(shapely.get_coordinates(lines[row]), layer.crs)
            local.geometry[row] = shapely.LineString(np.column_stack([xy, own - own[0]]))
    local = _closed(local)
    if shapely.has_z(local.geometry).any():  # for the layer that `phases` writes
        texts = [
            ",".join(f"{at[2]:.12g}" for at in each.coords) if each.has_z else None
            for each in local.geometry
        ]
        local = replace(local, table=local.table.assign(**{VERTEX_TIMES: texts}))
    return local


def _closed(layer: Layer) -> Layer:
    """A small gap is the error of the last point. A wider one is walked at the usual pace."""
    lines, lengths = layer.geometry.copy(), shapely.length(layer.geometry)
    gaps = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    nearly = (gaps > 0) & (gaps <= _MOST_SHARE * lengths)
    for row in np.flatnonzero(nearly):
        points, is_walked = np.array(lines[row].coords), gaps[row] > _FIX_ERROR
        home = [*points[0, :2], *points[-1, 2:] * (1 + is_walked * gaps[row] / lengths[row])]
        lines[row] = shapely.LineString([*(points if is_walked else points[:-1]), home])
    if nearly.any():
        warn(
            f"{layer.subject(nearly)}: it ends {distance(gaps[nearly][0])} from its start, so it "
            "is taken for a round that ends there, and is not walked out and back."
        )
    return layer.with_geometry(lines)


def with_recorded(patrols: Layer, periods: Floats) -> Floats:
    """The periods, with the seconds that its recording took for a patrol that is given none."""
    ends = shapely.get_z(shapely.get_point(patrols.geometry, -1))
    recorded = ends * np.where(shapely.is_closed(patrols.geometry), 1, 2)
    if (other := np.abs(periods / recorded - 1) > 0.05).any():
        warn(
            f"{patrols.subject(other)}: by its times a period takes {recorded[other][0]:,.0f} s, "
            f"and they are scaled to the {periods[other][0]:g} s that are given."
        )
    return np.where(np.isnan(periods), recorded, periods)
