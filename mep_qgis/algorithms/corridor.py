"""mep:corridor"""

from __future__ import annotations

from typing import ClassVar

from .. import ramps, styles
from ..layers import LINES, POLYGONS
from ..options import Number
from ..outputs import Features, Raster
from .base import Command, Values
from .parameters import CELL_SIZE, SENSING_HELP, SOLVING


class Corridor(Command):
    key = subcommand = "corridor"
    title = "Blind corridors"
    summary = "Shows all the ground that is nearly as weak as the minimal exposure path."
    manual = f"""
    The raster holds the least exposure of any route through each cell. The corridor is the
    ground within a percentage of the best route, and the routes are the best ones that really
    differ. With several starts, all three are for the weakest.
    {SENSING_HELP}
    <b>Example.</b> If the best route scores 300, a corridor of 10% holds every route up to 330.
    Where it is narrow, one more sensor watches them all.
    """
    options = (
        *SOLVING,
        Number(
            "WITHIN",
            "--within",
            "Corridor: within this much of the best route (%)",
            "The corridor holds every route that is at most this much more exposed.",
            default=10.0,
        ),
        Number(
            "COUNT",
            "--count",
            "Number of different routes",
            "There are fewer if the site has no more that differ.",
            default=3,
            minimum=1,
            whole=True,
        ),
        Number(
            "DIFFERENCE",
            "--difference",
            "Routes differ over at least (% of their length)",
            "How much of a route must lie apart from each better one: 30% if it is not set.",
            advanced=True,
        ),
        Number(
            "SEPARATION",
            "--separation",
            "Routes are apart beyond (m)",
            "If it is not set, 2% of the best route's length.",
            advanced=True,
        ),
        CELL_SIZE,
    )
    outputs = (
        Features(
            "OUTPUT_PATH",
            "--path",
            "Different routes",
            "The routes, best first, with their rank, exposure and excess_pct over the best.",
            style=styles.ranked_routes,
            kind=LINES,
        ),
        Features(
            "OUTPUT_CORRIDOR",
            "--polygon",
            "Corridor",
            "The ground within the percentage of the best route.",
            style=styles.corridor,
            kind=POLYGONS,
        ),
        Raster(
            "OUTPUT_FIELD",
            "--field",
            "Exposure via each cell",
            "The least exposure of any route from start to goal that passes through the cell.",
            style=ramps.corridor,
        ),
    )
    numbers: ClassVar = {"EXPOSURE": "Least exposure", "CORRIDOR_AREA": "Corridor's area (m²)"}

    def figures(self, answer: Values) -> Values:
        return {"EXPOSURE": answer["exposure"], "CORRIDOR_AREA": answer["corridor"]["area_m2"]}
