"""mep:corridor"""

from __future__ import annotations

from typing import ClassVar

from .. import ramps, styles
from ..layers import LINES, POLYGONS
from ..library import outputs as files
from ..outputs import Features, Raster
from .base import Command, Values
from .parameters import AIMS, EVENTS, SENSING_HELP, TARGET_HELP, parameters_of


class Corridor(Command):
    key = subcommand = "corridor"
    title = "Blind corridors"
    summary = "Shows all the ground that is nearly as weak as the minimal exposure path."
    manual = f"""
    The raster holds the least exposure of any route through each cell. The corridor is the
    ground within a percentage of the best route, and the routes are the best ones that really
    differ. With several starts, all three are for the weakest.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> If the best route scores 300, a corridor of 10% holds every route up to 330.
    Where it is narrow, one more sensor watches them all.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_PATH",
            files.CORRIDOR_ROUTES,
            style=styles.ranked_routes,
            kind=LINES,
        ),
        Features.of(
            "OUTPUT_CORRIDOR",
            files.CORRIDOR_POLYGON,
            style=styles.corridor,
            kind=POLYGONS,
        ),
        Raster.of(
            "OUTPUT_FIELD",
            files.CORRIDOR_FIELD,
            style=ramps.corridor,
        ),
        AIMS,
        *EVENTS,
    )
    numbers: ClassVar = {"EXPOSURE": "Least exposure", "CORRIDOR_AREA": "Corridor's area (m²)"}

    def figures(self, answer: Values) -> Values:
        return {"EXPOSURE": answer["exposure"], "CORRIDOR_AREA": answer["corridor"]["area_m2"]}
