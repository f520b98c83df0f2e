"""Routes with times: the rows of a schedule, or the points of a recorded track."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..gis import values
from ..gis.layer import Layer
from ..gis.sources import Source
from ..util.arrays import Floats
from ..util.messages import warn
from .site import CheckedSite
from .timing import to_count_time

_TIMES = ("time_s", "time", "timestamp", "datetime", "date_time")
_LABELS = ("name", "scenario", "trial", "start", "route", "track", "track_fid")


class Tracks(NamedTuple):
    lines: Layer  # a feature for each route
    seconds: list[Floats] | None  # at each vertex of each, if they have times


def read_routes(site: CheckedSite, source: Source) -> Tracks:
    """Points with times become lines. So do a GPX file's tracks, on a site with a timing."""
    read = site.read(source, "routes")
    is_gpx = read.origin is not None and read.origin.path.suffix.lower() == ".gpx"
    if is_gpx and read.origin and site.timing.timing and read.name == "tracks":
        points = site.read(f"{read.origin.path}|layername=track_points", "routes")
        if points.column("time"):
            joined = _joined(site, replace(points, numbers=None))
            own = read[joined.lines.table["track_fid"].to_numpy(int)].numbered()
            return joined._replace(lines=own.with_geometry(joined.lines.geometry))
    if is_gpx and site.timing.timing and read.name == "routes and tracks":
        warn(f"{read.subject()}: no times are read. To use a track's, name the layer tracks.")
    is_points = len(read) and (shapely.get_dimensions(read.geometry) <= 0).all()
    if not (is_points and read.column(*_TIMES)):
        return Tracks(read, None)
    if not site.timing.timing:
        raise InputError(
            f"{read.subject()} is of points with times. To use them, {to_count_time()}."
        )
    return _joined(site, replace(read, numbers=None))


def _joined(site: CheckedSite, points: Layer) -> Tracks:
    if (blank := shapely.get_num_coordinates(points.geometry) != 1).any():
        raise InputError(f"{points.subject(blank)}: not one point. Correct or remove it.")
    seconds, is_dated = _seconds(points)
    labels = [column for name in _LABELS if (column := points.column(name))]
    # A column that names each point is no label of a route.
    labels = [
        each for each in labels if points.table[each].nunique(dropna=False) <= len(points) / 2
    ]
    route = np.zeros(len(points), int)
    if labels:
        route = points.table.groupby(labels, sort=False, dropna=False).ngroup().to_numpy()
    runs = [np.flatnonzero(route == number) for number in range(route.max() + 1)]
    xy, times = shapely.get_coordinates(points.geometry), []
    for rows in runs:
        if len(rows) < 2:
            raise InputError(f"{points.subject(rows)}: a route needs two points or more. Add one.")
        if (back := np.diff(seconds[rows]) < 0).any():
            raise InputError(
                f"{points.subject(rows[1:][back])}: its time is before that of the row above. Sort "
                "the points by time, and tell routes apart by an attribute named route."
            )
        times.append(seconds[rows] + is_dated * ((site.timing.depart or 0.0) - seconds[rows[0]]))
    table = points.table.iloc[[rows[0] for rows in runs]][labels]
    lines = np.array([shapely.linestrings(xy[rows]) for rows in runs])
    return Tracks(replace(points, geometry=lines, table=table).numbered(), times)


def _seconds(points: Layer) -> tuple[Floats, bool]:
    """Each point's time, and whether it is from a date or a time of day, and not a number."""
    column = str(points.column(*_TIMES))
    cells = points.table[column]
    is_dated = cells.dtype.kind == "M" or bool(cells.astype(str).str.contains(":").any())
    if is_dated:
        moments = pd.to_datetime(cells, utc=True, format="mixed", errors="coerce")
        seconds = (moments - moments.min()).dt.total_seconds().to_numpy(float)
    else:
        seconds = values.numbers(points, column, "s")
    if (missing := ~np.isfinite(seconds)).any():
        raise InputError(
            f"{points.subject(missing)}: {column} holds no time. Write seconds, or a date and time "
            "such as 2024-05-31T22:15:00."
        )
    return seconds, is_dated
