"""mep:minimalexposurepath"""

from __future__ import annotations

from typing import ClassVar

from .. import ramps, styles
from ..layers import LINES
from ..library import outputs as files
from ..outputs import Features, Raster
from .base import TRIP_NUMBERS, Command, Values, least_exposed
from .parameters import COVERAGE, EVENTS, SENSING_HELP, TARGET_HELP, parameters_of


class MinimalExposurePath(Command):
    key = "minimalexposurepath"
    subcommand = "solve"
    title = "Minimal exposure path"
    summary = "Finds the route from a start to a goal that the sensors see least."
    manual = f"""
    Give each end as a layer, or click it on the map. Each start gets one path, with its
    <i>exposure</i>, <i>length_m</i> and <i>status</i>. The <b>exposure field</b> shows the least
    exposure from every place to the goal.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> For cameras that see 30 m, choose the boolean model, set the radius to 30 and
    tick “Obstacles block sight”. An exposure of 12 then means that an intruder must walk at
    least 12 m in view.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_PATH",
            files.PATHS,
            style=styles.path,
            optional=False,
            kind=LINES,
        ),
        Raster.of(
            "OUTPUT_FIELD",
            files.EXPOSURE_FIELD,
            style=ramps.field,
        ),
        COVERAGE,
        *EVENTS,
        Features.of(
            "OUTPUT_STRETCHES", files.STRETCHES, style=styles.stretches, ticked=False, kind=LINES
        ),
    )
    numbers: ClassVar = {
        "EXPOSURE": "Least exposure",
        "LENGTH": "Length of that path (m)",
        **TRIP_NUMBERS,
    }

    def figures(self, answer: Values) -> Values:
        return least_exposed(answer["paths"])
