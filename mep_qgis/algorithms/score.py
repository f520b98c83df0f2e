"""mep:scoreroutes"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS
from ..library import outputs as files
from ..outputs import Features
from .base import TRIP_NUMBERS, Command, Values, least_exposed
from .parameters import CUSPS, EVENTS, SCHEDULE, SENSING_HELP, TARGET_HELP, parameters_of


class ScoreRoutes(Command):
    key = "scoreroutes"
    subcommand = "score"
    title = "Score drawn routes"
    summary = "Measures the exposure of routes that you have drawn or recorded."
    manual = f"""
    Each route gets its <i>exposure</i> and <i>length_m</i>. Its <i>status</i> is “trespass” if it
    crosses an obstacle or leaves the area. With a timing, a route may be points with times, such
    as the track points of a GPX file. For a vehicle or a flight, ask also for the places that
    cannot be driven or flown. A flight's Z is its elevation.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> Draw the footpath to the gate in a scratch layer, and score it; there is no
    need to save the edits. If it scores 900 and the minimal exposure path 300, an intruder who
    leaves the footpath is seen a third as much.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_ROUTES",
            files.SCORED_ROUTES,
            style=styles.scored_routes,
            optional=False,
            kind=LINES,
        ),
        Features.of(
            "OUTPUT_VIOLATIONS",
            files.VIOLATIONS,
            style=styles.violations,
            ticked=False,
            kind=POINTS,
        ),
        *EVENTS,
        CUSPS,
        SCHEDULE,
    )
    numbers: ClassVar = {
        "EXPOSURE": "Least exposure of a possible route",
        "LENGTH": "Length of that route (m)",
        **TRIP_NUMBERS,
    }

    def figures(self, answer: Values) -> Values:
        return least_exposed(answer["paths"])
