"""mep:criticalsensors"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS, TABLE
from ..library import outputs as files
from ..outputs import Features, Picture, Table
from .base import Command, Values
from .parameters import AIMS, CUSPS, EVENTS, SCHEDULE, SENSING_HELP, TARGET_HELP, parameters_of


class CriticalSensors(Command):
    key = "criticalsensors"
    subcommand = "critical"
    title = "Critical sensors"
    summary = "Ranks the sensors by how far the minimal exposure falls if each one fails."
    manual = f"""
    Each sensor gets its <i>share</i> of the present path's exposure, and <i>exposure_without</i>
    and <i>drop_pct</i> from a new solve without it. That is up to one solve for each sensor, so
    a large network takes minutes.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> A camera with a drop_pct of 40 is one whose loss lets an intruder through
    with 40% less exposure. Give it backup power first.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_SENSORS",
            files.RANKED_SENSORS,
            style=styles.critical_sensors,
            optional=False,
            kind=POINTS,
        ),
        Features.of(
            "OUTPUT_PATH",
            files.INTACT_PATHS,
            style=styles.path,
            kind=LINES,
        ),
        Features.of(
            "OUTPUT_FAILURE_PATHS",
            files.FAILURE_PATHS,
            style=styles.side_paths,
            ticked=False,
            kind=LINES,
        ),
        Table.of(
            "OUTPUT_PROFILE",
            files.PROFILE,
            ticked=False,
            kind=TABLE,
        ),
        Picture.of(
            "OUTPUT_PROFILE_PLOT",
            files.PROFILE_PLOT,
            ticked=False,
        ),
        AIMS,
        *EVENTS,
        CUSPS,
        SCHEDULE,
    )
    numbers: ClassVar = {
        "EXPOSURE": "Least exposure",
        "EXPOSURE_WITHOUT": "Least exposure if the most critical sensor fails",
    }

    def figures(self, answer: Values) -> Values:
        without = [sensor["exposure_without"] for sensor in answer["sensors"]]
        return {"EXPOSURE": answer["exposure"], "EXPOSURE_WITHOUT": min(without, default=None)}
