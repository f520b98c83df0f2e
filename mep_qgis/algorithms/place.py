"""mep:placesensors"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS
from ..library import outputs as files
from ..outputs import Features
from .base import Command, Values
from .parameters import AIMS, EVENTS, SENSING_HELP, TARGET_HELP, parameters_of


class PlaceSensors(Command):
    key = "placesensors"
    subcommand = "place"
    title = "Place new sensors"
    summary = "Finds where new sensors raise the minimal exposure most, and aims them."
    manual = f"""
    New sensors go on the candidates or, with none, anywhere in the area outside obstacles. Each
    has its <i>step</i>, and the <i>exposure</i> once it and those before it are added. The layer
    can be merged with the existing one. Give an exposure to reach, and the fewest sensors that do
    so are added. The new sensors are like the commonest existing one, unless you describe
    them.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> For three cameras on lamp posts, give the posts as candidates and set the
    number to 3, the model to boolean, the range to 30 and the angle of view to 90.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_SENSORS",
            files.NEW_SENSORS,
            style=styles.new_sensors,
            optional=False,
            kind=POINTS,
        ),
        Features.of(
            "OUTPUT_PATH",
            files.STEP_PATHS,
            style=styles.paths_by_step,
            kind=LINES,
        ),
        AIMS,
        *EVENTS,
    )
    numbers: ClassVar = {
        "EXPOSURE_BEFORE": "Least exposure before",
        "EXPOSURE": "Least exposure with the new sensors",
    }

    def figures(self, answer: Values) -> Values:
        return {"EXPOSURE_BEFORE": answer["exposure_before"], "EXPOSURE": answer["exposure"]}
