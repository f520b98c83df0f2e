"""The sensing models and the sensors' parameters.

A row of `PARAMETERS` makes an attribute, a `--param`, a batch column, a QGIS parameter and a
column of `Sensors`. A row of `MODELS` makes a choice of `model`. Each also needs its field or
class in `sensing/models.py`, and its formula in `sensing/response.py`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .kinds import Choice, Number, Pairs
from .option import Option, typed
from .wording import Caller, wording

FIELD_MAP = Option(
    "field_map",
    Pairs("NAME=COLUMN", example="radius=RANGE_M"),
    label="",
    help="An attribute that has another name, such as radius=RANGE_M. Give a name twice, and "
    "the second column serves where the first is empty.",
)


@dataclass(frozen=True)
class PerSensor(Option):
    """A value for all sensors. A sensor's own attribute of the same name comes first."""

    def label_for(self, sensors: str) -> str:
        """The label in a dialog that has it twice, for "new" and for "existing" sensors."""
        if not sensors:
            return self.label
        return f"{sensors.capitalize()} sensors: {self.label[0].lower()}{self.label[1:]}"

    def flag_for(self, sensors: str) -> str:
        return self.flag.replace("--", "--existing-") if sensors == "existing" else self.flag

    def __str__(self) -> str:
        caller, sensors = wording()
        if caller is Caller.QGIS:
            return f"“{self.label_for(sensors)}”"
        return self.flag_for(sensors) if caller is Caller.COMMAND else super().__str__()

    def taken_from(self, *columns: str) -> str:
        """How to read it from other attributes, or from "" for none, to follow "give"."""
        if wording().caller is not Caller.QGIS:
            return FIELD_MAP.set_to({self.name: list(columns) if columns[1:] else columns[0]})
        source = f"the column {columns[0]}" if columns[0] else "one value for all as an expression"
        if columns[1:]:
            source = "the expression coalesce(" + ", ".join(f'"{name}"' for name in columns) + ")"
        return f"{source}, with the button to the right of {self}"


@dataclass(frozen=True)
class Parameter(PerSensor):
    kind: Number
    unset: float = math.nan  # a number here makes it optional for every model
    aliases: tuple[str, ...] = ()  # other names of its attribute
    lookalikes: tuple[str, ...] = ()  # words in a heading that suggest it

    @property
    def flag(self) -> str:
        return f"--param {self.name}"

    @property
    def is_optional(self) -> bool:
        return not math.isnan(self.unset)

    def set_to(self, value: Any = None) -> str:
        caller = wording().caller
        if caller is Caller.COMMAND:
            return f"{self}={typed(self.kind.placeholder if value is None else value)}"
        words = super().set_to(value)
        return f"{words} in the model" if caller is Caller.PYTHON else words


_ROWS = (
    Parameter(
        "radius",
        Number("METRES", "m", above=0, may_be_infinite=True),
        label="Radius (m)",
        help="The range, for any model. Boolean needs it. For no limit, leave it empty.",
        unset=math.inf,
        lookalikes=("range",),
    ),
    Parameter(
        "lambda",
        Number("VALUE", above=0),
        label="Lambda, the strength at 1 m",
        help="For attenuated and noisy.",
        python_name="lam",
        aliases=("lam",),
    ),
    Parameter(
        "mu",
        Number("VALUE", at_least=0),
        label="Mu, the power of the distance",
        help="For attenuated and noisy; often 2.",
    ),
    Parameter(
        "alpha",
        Number("VALUE", at_least=0),
        label="Alpha, the rate of decay",
        help="For exponential, with d in metres.",
        advanced=True,
    ),
    Parameter(
        "beta",
        Number("VALUE", above=0),
        label="Beta, the power of the distance",
        help="For exponential.",
        advanced=True,
    ),
    Parameter(
        "threshold",
        Number("VALUE"),
        label="Threshold of detection",
        help="For noisy, in the units of lambda.",
        advanced=True,
    ),
    Parameter(
        "sigma",
        Number("VALUE", above=0),
        label="Sigma, the noise",
        help="For noisy: the standard deviation of the noise.",
        advanced=True,
    ),
    Parameter(
        "azimuth",
        Number("DEGREES", "°"),
        label="Azimuth (degrees)",
        help="Where a sensor looks, clockwise from north. A column may hold words such as NE.",
        advanced=True,
        unset=0.0,
        lookalikes=("direction", "bearing", "heading"),
    ),
    Parameter(
        "fov",
        Number("DEGREES", "°", above=0, at_most=360),
        label="Field of view (degrees)",
        help="The full opening angle about the azimuth.",
        advanced=True,
        unset=360.0,
    ),
    Parameter(
        "height",
        Number("METRES", "m", at_least=0, at_most=100_000),
        label="Mast height above the ground (m)",
        help="The height of the sensor's eye. It counts with a DEM or a target height.",
        unset=0.0,
        lookalikes=("mast",),
    ),
    Parameter(
        "tilt",
        Number("DEGREES", "°", at_least=-90, at_most=90),
        label="Tilt below level (degrees)",
        help="How far a sensor looks down. It counts with a DEM or a target height.",
        advanced=True,
        unset=0.0,
        lookalikes=("pitch",),
    ),
    Parameter(
        "vfov",
        Number("DEGREES", "°", above=0, at_most=360),
        label="Vertical field of view (degrees)",
        help="The full opening angle about the tilt.",
        advanced=True,
        unset=360.0,
    ),
    Parameter(
        "min_distance",
        Number("METRES", "m", above=0),
        label="Least distance (m)",
        help="Nearer targets count as this far: 0.01 m.",
        advanced=True,
        unset=0.01,
        aliases=("min_distan",),  # a shapefile keeps ten letters
    ),
)
PARAMETERS = {row.name: row for row in _ROWS}
OPTIONAL = tuple(row.name for row in _ROWS if row.is_optional)
VERTICAL = ("height", "tilt", "vfov")  # read only where heights count


class ModelRow(NamedTuple):
    label: str
    needs: tuple[str, ...]


# Kernels and saved QGIS models know a model by its position, so a new one goes at the end.
MODELS = {
    "boolean": ModelRow("Boolean: 1 within the radius", ("radius",)),
    "attenuated": ModelRow("Attenuated: lambda / d^mu", ("lambda", "mu")),
    "exponential": ModelRow(
        "Exponential: exp(−alpha d^beta), set under Advanced", ("alpha", "beta")
    ),
    "noisy": ModelRow(
        "Noisy: lambda / d^mu against a threshold, set under Advanced",
        ("lambda", "mu", "threshold", "sigma"),
    ),
}
MODEL_NAMES = tuple(MODELS)

MODEL = PerSensor(
    "model",
    Choice(labels=tuple((name, row.label) for name, row in MODELS.items())),
    label="Sensing model",
    help="The response to a target d metres away, for sensors with no value in a column “model”.",
)
PARAM = Option(
    "param",
    Pairs("NAME=VALUE", example="mu=2"),
    label="",
    help=f"A parameter of the model: {', '.join(PARAMETERS)}.",
)


def parameter_name(word: str) -> str:
    """A parameter's name in the table, however it was typed."""
    name = str(word).strip().lower().replace("-", "_")
    return next((row.name for row in _ROWS if row.python_name == name), name) if name else name
