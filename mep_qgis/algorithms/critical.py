"""mep:criticalsensors"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS, TABLE
from ..outputs import Features, Picture, Table
from .base import Command, Values
from .parameters import SENSING_HELP, SOLVING, WORKERS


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
    <b>Example.</b> A camera with a drop_pct of 40 is one whose loss lets an intruder through
    with 40% less exposure. Give it backup power first.
    """
    options = (*SOLVING, WORKERS)
    outputs = (
        Features(
            "OUTPUT_SENSORS",
            "--sensors-out",
            "Critical sensors",
            "The sensors, most critical first. The column “sensor” holds the input's feature id.",
            style=styles.critical_sensors,
            optional=False,
            kind=POINTS,
        ),
        Features(
            "OUTPUT_PATH",
            "--path",
            "Minimal exposure path",
            "The path while all sensors work.",
            style=styles.path,
            kind=LINES,
        ),
        Features(
            "OUTPUT_FAILURE_PATHS",
            "--failure-paths",
            "Paths after a failure",
            "The new path for each sensor whose loss lowers the exposure.",
            style=styles.side_paths,
            ticked=False,
            kind=LINES,
        ),
        Table(
            "OUTPUT_PROFILE",
            "--profile",
            "Intensity along the path",
            "A table of distance, position, intensity and the exposure so far.",
            ticked=False,
            kind=TABLE,
        ),
        Picture(
            "OUTPUT_PROFILE_PLOT",
            "--profile-plot",
            "Plot of the intensity along the path",
            "The same profile as a picture.",
            ticked=False,
        ),
    )
    numbers: ClassVar = {
        "EXPOSURE": "Least exposure",
        "EXPOSURE_WITHOUT": "Least exposure if the most critical sensor fails",
    }

    def figures(self, answer: Values) -> Values:
        without = [sensor["exposure_without"] for sensor in answer["sensors"]]
        return {"EXPOSURE": answer["exposure"], "EXPOSURE_WITHOUT": min(without, default=None)}
