"""The section of a report on a trip that is timed against the sensors' schedule."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..util.messages import distance
from . import blocks, words
from .blocks import Block
from .findings import Findings

_SHORTEST, _MOST = 1.0, 10  # seconds of a wait that is listed, and waits


def waits(found: Findings) -> Iterator[Block]:
    trip, site = found.trip, found.site
    if trip.clock is None or trip.least is None:
        return
    yield blocks.heading("How the target times its trip")
    yield blocks.paragraph(
        f"It leaves at {trip.clock[0]:,.1f} s and arrives at {trip.clock[-1]:,.1f} s, on the clock "
        f"of the {site.noun}s' phases. Its deadline is {trip.deadline:,.1f} s. A target that "
        "leaves at another time, or has longer, may be seen less."
    )
    is_slow = np.concatenate([[False], trip.time > 2 * trip.least, [False]])
    runs = np.flatnonzero(np.diff(is_slow)).reshape(-1, 2)
    seconds = np.diff(trip.clock[runs])[:, 0]
    runs = runs[np.sort(np.argsort(-seconds)[: min((seconds >= _SHORTEST).sum(), _MOST)])]
    if not len(runs):
        yield blocks.paragraph("It gains nothing by waiting.")
        return
    rows = [
        [
            words.position(site, trip.xy[first]),
            distance(trip.metres[:first].sum()),
            f"{trip.clock[first]:,.1f} s",
            words.seconds(trip.clock[last] - trip.clock[first]),
            _in_view(found, first, last),
        ]
        for first, last in runs
    ]
    yield blocks.table(["Waits or creeps at", ">From the start", ">From", ">For", "In view"], rows)


def _in_view(found: Findings, first: int, last: int) -> str:
    if found.trip.seen[first:last] @ found.trip.time[first:last] <= 0.01:
        return "No"
    return "Yes" if found.counts_time_in_view else "Perhaps only faintly"
