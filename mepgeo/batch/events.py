"""The points of note on saved paths, such as breaches and cusps, kept in their facts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import shapely
from pyproj import CRS

from ..api.trips import EVENT_TYPES, WHEN, events_of
from ..gis.outputs import Staging
from ..gis.vectors import write_vector
from ..inputs.site import CheckedSite
from ..model.itinerary import Itinerary
from ..options.kinds import VECTOR
from ..options.outputs import BREACHES, CRITICAL_POINTS, CUSPS, SCHEDULE
from . import paths
from .folder import Folder
from .store import Facts, Record

Records = Iterable[tuple[Facts, Record]]


def event_files(
    breach: bool, response: bool, timed: bool, reverse: bool
) -> dict[str, tuple[str, ...]]:
    """The files that a folder gains, with their kinds."""
    wanted = ((BREACHES, breach), (CRITICAL_POINTS, response), (SCHEDULE, timed), (CUSPS, reverse))
    return {f"{option.name}.gpkg": VECTOR for option, is_wanted in wanted if is_wanted}


def stored_events(site: CheckedSite, trip: Itinerary | None) -> Facts:
    """To add to a path's facts, with `x` and `y` in the user's CRS."""
    found = {name: events for name, events in events_of(site, trip).items() if events}
    for event in (event for events in found.values() for event in events):
        (xy,) = site.frame.xy_to_user(np.array([[event["x"], event["y"]]]))
        event["x"], event["y"] = xy.tolist()
    return {"events": found} if found else {}


def write_stored_events(
    staging: Staging,
    folder: Folder,
    records: Callable[[], Records],
    labels: Mapping[str, str],
    crs: CRS | None,
) -> None:
    """`labels` are the columns that say which path, with their types."""
    for option, types in EVENT_TYPES.items():
        if target := folder.targets.get(f"{option.name}.gpkg"):
            columns = {**labels, **types, **WHEN}
            layer = paths.pieces(_as_points(records(), option.name), columns, crs)
            write_vector(staging, target, layer, "Point")


def _as_points(records: Records, name: str) -> Iterator[tuple[Facts, Record]]:
    for label, record in records:
        points = [
            (facts | event, shapely.Point(event["x"], event["y"]).wkb)
            for facts, _ in record.lines
            for event in facts.get("events", {}).get(name, ())
        ]
        if points:
            yield label, record._replace(lines=points)
