"""mep:placesensors"""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS, Layer
from ..options import Choice, Number, Option
from ..outputs import Features
from .base import Command, Values
from .parameters import ACCURACY, ENDS, GROUND, LAYERS, NETWORK, PER_SENSOR, SENSING_HELP, WORKERS

_HELP_FOR_NEW = {
    "MODEL": "If it is not set, new sensors are like the commonest existing one.",
    "AZIMUTH": "Leave it unset to have each new sensor aimed.",
    "FOV": "The full opening angle. With no azimuth, each new sensor is aimed.",
}


def _for_new(option: Option) -> Option:
    """One value for all: the new sensors have no columns yet."""
    plain = (Choice if isinstance(option, Choice) else Number)(**asdict(option))
    return replace(
        plain,
        name=f"NEW_{option.name}",
        label=_about("New", option),
        help=_HELP_FOR_NEW.get(option.name, option.help),
        advanced=option.advanced and option.name != "FOV",
    )


def _for_existing(option: Option) -> Option:
    flag = option.flag.replace("--", "--existing-")
    return replace(option, flag=flag, label=_about("Existing", option), advanced=True)


def _about(which: str, option: Option) -> str:
    return f"{which} sensors: {option.label[0].lower()}{option.label[1:]}"


class PlaceSensors(Command):
    key = "placesensors"
    subcommand = "place"
    title = "Place new sensors"
    summary = "Finds where new sensors raise the minimal exposure most, and aims them."
    manual = f"""
    New sensors go on the candidates or, with none, anywhere in the area outside obstacles. Each
    has its <i>step</i>, and the <i>exposure</i> once it and those before it are added. The layer
    can be merged with the existing one. Values for existing sensors that lack columns are under
    Advanced Parameters.
    {SENSING_HELP}
    <b>Example.</b> For three cameras on lamp posts, give the posts as candidates and set the
    number to 3, the model to boolean, the radius to 30 and the field of view to 90.
    """
    options = (
        *LAYERS,
        *ENDS,
        Number(
            "COUNT",
            "--count",
            "Number of new sensors",
            "How many sensors to add.",
            default=1,
            minimum=1,
            whole=True,
        ),
        Layer(
            "CANDIDATES",
            "--candidates",
            "Candidate places",
            "Points (each is used once), lines (anywhere along) or polygons (anywhere inside).",
        ),
        Number(
            "STAND_OFF",
            "--stand-off",
            "Stand-off from start and goal (m)",
            "New sensors keep this far from both ends. If it is not set, a tenth of the distance "
            "between them, or the new sensors' radius up to a quarter of it.",
        ),
        *map(_for_new, PER_SENSOR),
        *map(_for_existing, PER_SENSOR),
        *NETWORK,
        *GROUND,
        ACCURACY,
        Number(
            "SEED",
            "--seed",
            "Random seed",
            "The same seed gives the same places.",
            advanced=True,
            whole=True,
        ),
        WORKERS,
    )
    outputs = (
        Features(
            "OUTPUT_SENSORS",
            "--sensors-out",
            "New sensors",
            "The new sensors, in the order in which to add them.",
            style=styles.new_sensors,
            optional=False,
            kind=POINTS,
        ),
        Features(
            "OUTPUT_PATH",
            "--path",
            "Weakest path at each step",
            "The minimal exposure path before (step 0) and after each new sensor.",
            style=styles.paths_by_step,
            kind=LINES,
        ),
    )
    numbers: ClassVar = {
        "EXPOSURE_BEFORE": "Least exposure before",
        "EXPOSURE": "Least exposure with the new sensors",
    }

    hints: ClassVar = Command.hints | {
        "--existing-param": "“Existing sensors: …” under Advanced Parameters"
    }

    def figures(self, answer: Values) -> Values:
        return {"EXPOSURE_BEFORE": answer["exposure_before"], "EXPOSURE": answer["exposure"]}
