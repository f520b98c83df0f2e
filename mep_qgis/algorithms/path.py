"""mep:minimalexposurepath"""

from __future__ import annotations

from typing import ClassVar

from .. import ramps, styles
from ..layers import LINES
from ..outputs import Features, Raster
from .base import Command, Values, least_exposed
from .parameters import CELL_SIZE, COVERAGE, SENSING_HELP, SOLVING, SPEED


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
    <b>Example.</b> For cameras that see 30 m, choose the boolean model, set the radius to 30 and
    tick “Obstacles block sight”. An exposure of 12 then means that an intruder must walk at
    least 12 m in view.
    """
    options = (*SOLVING, CELL_SIZE, SPEED)
    outputs = (
        Features(
            "OUTPUT_PATH",
            "--path",
            "Minimal exposure path",
            "One line for each start. A start that fails keeps its row, and its status says why.",
            style=styles.path,
            optional=False,
            kind=LINES,
        ),
        Raster(
            "OUTPUT_FIELD",
            "--field",
            "Exposure field",
            "The least exposure from each cell to the goal.",
            style=ramps.field,
        ),
        COVERAGE,
    )
    numbers: ClassVar = {"EXPOSURE": "Least exposure", "LENGTH": "Length of that path (m)"}

    def figures(self, answer: Values) -> Values:
        return least_exposed(answer["paths"])
