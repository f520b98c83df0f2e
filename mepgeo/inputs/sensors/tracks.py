"""Lines with times: a recorded track, or the rows of a schedule."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...gis.crs.frame import Frame
from ...gis.layer import Layer
from ...gis.text import values
from ...options.columns import VERTEX_TIMES
from ...util.arrays import Floats
from ...util.messages import distance, warn
from .timing import Timing, to_count_time

_TIMES = ("time_s", "time", "timestamp", "datetime", "date_time")
_VERTEX_TIMES = (VERTEX_TIMES, "coordinateProperties", "times", "timestamps")
_LABELS = ("name", "scenario", "trial", "start", "route", "track", "track_fid")
_DAY = 86_400.0
_UNSET = 3650 * _DAY  # from the rest: a receiver with no fix gives 1970, 1980 or 1989
_MILLISECONDS = 1e11  # since 1970. As seconds, that would be the year 5000.
_SEVERAL = shapely.GeometryType.MULTILINESTRING


class Tracks(NamedTuple):
    lines: Layer  # a feature for each
    seconds: list[Floats | None]  # at each vertex of each, if it has times


def routes_of(read: Layer, frame: Frame, timing: Timing) -> Tracks:
    """Times count only on a site with a timing."""
    if _are_timed_points(read) and not timing.timing:
        raise InputError(
            f"{read.subject()} is of points with times. To use them, {to_count_time()}."
        )
    if read.column(*_VERTEX_TIMES) and not timing.timing:
        warn(f"{read.subject()}: its times are not used. To use them, {to_count_time()}.")
    return tracks_of(read, frame, timing.depart or 0.0, bool(timing.timing))


def tracks_of(read: Layer, frame: Frame, depart: float = 0.0, with_times: bool = True) -> Tracks:
    """Points with times become lines, and so do the segments of a recording.

    Times that are dates begin at `depart`.
    """
    if _are_timed_points(read):
        return _from_points(replace(read, numbers=None), frame, depart)
    column = read.column(*_VERTEX_TIMES)
    is_gpx = read.origin is not None and read.origin.path.suffix.lower() == ".gpx"
    lines = joined_parts(read, frame, np.inf if with_times else 0.0) if column or is_gpx else read
    seconds: list[Floats | None] = [None] * len(read)
    for row in range(len(read)) if column and with_times else ():
        seconds[row] = _vertex_times(lines[np.array([row])], str(column), frame, depart)
    return Tracks(
        replace(lines, table=lines.table.drop(columns=[column] if column else [])), seconds
    )


def joined_parts(layer: Layer, frame: Frame, widest: Floats | float) -> Layer:
    """Each line in parts as one, if no part begins more than `widest` metres from the last."""
    lines, gaps = layer.geometry.copy(), np.zeros(len(layer))
    for row in np.flatnonzero((shapely.get_type_id(lines) == _SEVERAL) & ~shapely.is_empty(lines)):
        xyz, part = shapely.get_coordinates(
            shapely.get_parts(lines[row]), include_z=lines[row].has_z, return_index=True
        )
        steps = np.hypot(*np.diff(frame.xy_to_local(xyz[:, :2], layer.crs), axis=0).T)
        gaps[row] = steps[np.diff(part) > 0].max(initial=0)
        if gaps[row] <= np.broadcast_to(widest, len(layer))[row]:
            lines[row] = shapely.LineString(xyz)
    for rows, fate in ((gaps <= widest, "crossed in a straight line"), (gaps > widest, "left out")):
        if (rows := rows & (gaps > 0)).any():
            warn(
                f"{layer.subject(rows)}: it has a gap of up to {distance(gaps[rows].max())} "
                f"between its segments, which is {fate}. If they are separate trips, split it."
            )
    return layer.with_geometry(lines)


def _local(layer: Layer, frame: Frame) -> Floats:
    return frame.xy_to_local(shapely.get_coordinates(layer.geometry), layer.crs)


def _are_timed_points(layer: Layer) -> bool:
    is_points = len(layer) and (shapely.get_dimensions(layer.geometry) <= 0).all()
    return bool(is_points and layer.column(*_TIMES))


def _from_points(points: Layer, frame: Frame, depart: float) -> Tracks:
    if (blank := shapely.get_num_coordinates(points.geometry) != 1).any():
        raise InputError(f"{points.subject(blank)}: not one point. Correct or remove it.")
    labels = [column for name in _LABELS if (column := points.column(name))]
    # A column that names each point, or only some, is no label of a route.
    labels = [each for each in labels if points.table[each].nunique() <= len(points) / 2]
    labels = [each for each in labels if points.table[each].notna().all()]
    route = np.zeros(len(points), int)
    if labels:
        route = points.table.groupby(labels, sort=False).ngroup().to_numpy()
    runs = [points[np.flatnonzero(route == number)] for number in range(route.max() + 1)]
    column, seconds = str(points.column(*_TIMES)), list[Floats | None]()
    for run in runs:
        if len(run) < 2:
            raise InputError(f"{run.subject([0])}: a route needs two points or more. Add one.")
        seconds.append(_times(run, column, _local(run, frame), depart))
    # A patrol has a sensor's attributes, which it takes from its first point.
    kept = points.table.columns.drop(column) if points.role == "patrols" else labels
    table = pd.concat([run.table[kept][:1] for run in runs])
    lines = np.array([shapely.linestrings(shapely.get_coordinates(run.geometry)) for run in runs])
    layer = replace(points, geometry=lines, table=table)
    return Tracks(layer.numbered() if points.role == "routes" else layer, seconds)


def _vertex_times(line: Layer, column: str, frame: Frame, depart: float) -> Floats | None:
    """A line that was planned has no times, or only that at which it was saved."""
    cell, xy = line.table[column].iloc[0], _local(line, frame)
    text = str(cell.tolist() if isinstance(cell, np.ndarray) else cell)
    if "{" in text:  # the list is one of several properties
        text = "".join(
            re.findall(r"""["']times["']: *(\[[^a-su-y]*\])""", text.replace("null", ""))
        )
    cells = [each.strip("[]\"' \n") for each in text.split(",")]
    if len(set(map(values.tidy, cells)) - {""}) < 2:
        return None
    if len(cells) != len(xy):
        raise InputError(
            f"{line.subject([0])}: {column} has {len(cells):,} times for {len(xy):,} vertices. "
            "Give one for each, or clear it."
        )
    points = line[np.zeros(len(xy), int)]
    table = pd.DataFrame({column: cells}, points.table.index, dtype=object)
    return _times(replace(points, table=table), column, xy, depart)


def _seconds(points: Layer, column: str) -> tuple[Floats, bool]:
    """Each point's time, and whether it is from a date or a time of day."""
    cells = points.table[column]
    texts = cells.dropna().astype(str)
    if cells.dtype.kind != "M" and not texts.str.contains(":").any():
        seconds = values.numbers(points, column, "s")
        return (seconds / 1000, True) if (seconds > _MILLISECONDS).any() else (seconds, False)
    moments = pd.to_datetime(cells, utc=True, format="mixed", errors="coerce")
    seconds = np.array((moments - moments.max()).dt.total_seconds(), float)
    if texts.str.match(r" *\d\d?:").all():  # with no date, it may run past midnight
        seconds[np.isfinite(seconds)] = np.unwrap(seconds[np.isfinite(seconds)], period=_DAY)
    return seconds, True


def _times(points: Layer, column: str, xy: Floats, depart: float) -> Floats:
    """The seconds at each point of one line."""
    seconds, is_dated = _seconds(points, column)
    known, blank = (
        np.isfinite(seconds),
        np.array([not values.tidy(it) for it in points.table[column]]),
    )
    if is_dated and known.any():
        blank |= np.abs(seconds - np.quantile(seconds[known], 0.75, method="higher")) > _UNSET
        known &= ~blank
    if (wrong := ~known & (~blank | (known.sum() < 2))).any():
        raise InputError(
            f"{points.subject(wrong)}: {column} holds no time. Write seconds, or a date and time "
            "such as 2024-05-31T22:15:00."
        )
    if (back := np.diff(seconds[known]) < 0).any():
        raise InputError(
            f"{points.subject(np.flatnonzero(known)[1:][back])}: its time is before that of "
            "the point before. Sort the points by time, and tell routes apart by an attribute "
            "named route."
        )
    if blank.any():
        warn(f"{points.subject(blank)}: a point has no time, so it is passed at a steady pace.")
        along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T) + 1e-9))
        pace = np.ptp(seconds[known]) / np.ptp(along[known])
        beyond = along - along.clip(along[known][0], along[known][-1])
        seconds = np.interp(along, along[known], seconds[known]) + pace * beyond
    return seconds + is_dated * (depart - seconds[0])
