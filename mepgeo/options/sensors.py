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
        if sensors == "proposed":
            return f"{NEW_PARAM.flag} {self.name}"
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
        label="Range (radius, m)",
        help="For any model; boolean needs it. Without it, a camera sees as far as it can detect, "
        "and other sensors have no limit.",
        unset=math.inf,
        lookalikes=("range", "reach"),
    ),
    Parameter(
        "pixels",
        Number("COUNT", at_least=16, at_most=100_000),
        label="Pixels across the picture",
        help="For camera: the picture's width, such as 1920. A column may hold its shape too, as "
        "in 1920x1080, or its megapixels, as in 4MP.",
        lookalikes=("resolution", "res", "px", "pixel", "megapixel", "mp"),
    ),
    Parameter(
        "focal_length",
        Number("MM", "mm", above=0, at_most=10_000),
        label="Focal length (mm)",
        help="For camera: with the sensor's width, it gives the range, and an angle of view that "
        "is not given.",
        advanced=True,
        aliases=("focal_leng",),  # a shapefile keeps ten letters
        lookalikes=("focal", "lens"),
    ),
    Parameter(
        "sensor_width",
        Number("MM", "mm", above=0, at_most=1000),
        label="Width of the image sensor (mm)",
        help='For camera, with the focal length. A column may hold a format such as 1/2.8".',
        advanced=True,
        aliases=("sensor_size", "sensor_wid", "sensor_siz"),
        lookalikes=("imager", "chip"),
    ),
    Parameter(
        "lambda",
        Number("VALUE", above=0),
        label="Lambda, the strength at 1 m",
        help="For attenuated and noisy.",
        advanced=True,
        python_name="lam",
        aliases=("lam",),
    ),
    Parameter(
        "mu",
        Number("VALUE", at_least=0),
        label="Mu, the power of the distance",
        help="For attenuated and noisy; often 2.",
        advanced=True,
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
        label="Direction (azimuth, degrees)",
        help="Where a sensor looks, clockwise from north. A column may hold words such as NE.",
        unset=0.0,
        lookalikes=(
            *("direction", "bearing", "heading", "dir", "az", "aim", "pan", "yaw"),
            *("facing", "orientation", "rotation"),
        ),
    ),
    Parameter(
        "fov",
        Number("DEGREES", "°", above=0, at_most=360),
        label="Angle of view (fov, degrees)",
        help="The full opening angle about the direction.",
        unset=360.0,
        lookalikes=("hfov", "aov", "angle", "opening", "field_of_view"),
    ),
    Parameter(
        "height",
        Number("METRES", "m", at_least=0, at_most=100_000),
        label="Mast height above the ground (m)",
        help="The height of the sensor's eye. It counts with a named target, a target height or a "
        "DEM.",
        unset=0.0,
        lookalikes=("mast",),
    ),
    Parameter(
        "tilt",
        Number("DEGREES", "°", at_least=-90, at_most=90),
        label="Tilt below level (degrees)",
        help="How far a sensor looks down, where heights count. Without it, the top of the view "
        "meets the top of the target at the end of the range.",
        advanced=True,
        unset=0.0,
        lookalikes=(
            "pitch",
            "downtilt",
            "depression",
            "inclination",
            "neigung",
            "camera:angle",
            "camera_angle",
            "camera_ang",
        ),
    ),
    Parameter(
        "vfov",
        Number("DEGREES", "°", above=0, at_most=360),
        label="Vertical field of view (degrees)",
        help="The full opening angle about the tilt. A camera's follows from its picture's shape.",
        advanced=True,
        unset=360.0,
        lookalikes=("vertical_fov", "fov_v", "v_fov", "vaov"),
    ),
    Parameter(
        "period",
        Number("SECONDS", "s", above=0, at_most=1_000_000_000),
        label="Period of a sensor that changes (s)",
        help="The time of one whole cycle: of a pan there and back, a duty cycle, or a patrol.",
        advanced=True,
        unset=math.inf,
        lookalikes=("cycle", "lap", "round_time", "duration"),
    ),
    Parameter(
        "phase",
        Number("SECONDS", "s", at_least=-10_000_000_000, at_most=10_000_000_000),
        label="Phase (s)",
        help="A time at which a cycle begins.",
        advanced=True,
        unset=0.0,
    ),
    Parameter(
        "duty",
        Number("SHARE", at_least=0, at_most=1),
        label="Duty, the share of the time that it is on",
        help="The sensor is on for this share of each period, from its beginning.",
        advanced=True,
        unset=1.0,
    ),
    Parameter(
        "sweep",
        Number("DEGREES", "°", at_least=0, at_most=360),
        label="Sweep of a panning sensor (degrees)",
        help="It pans through this angle about its direction, and back. At 360 it spins clockwise.",
        advanced=True,
        unset=0.0,
        lookalikes=("pan_range", "pan_span", "scan_angle"),
    ),
    Parameter(
        "detect_time",
        Number("SECONDS", "s", at_least=1e-6, at_most=1_000_000_000),
        label="Mean time to detect (s)",
        help="At a response of 1, or for a camera at its least density. With it, exposure is the "
        "expected number of detections.",
        advanced=True,
        unset=math.inf,
        aliases=("detect_tim",),
        lookalikes=("detection_time", "time_to_detect"),
    ),
    Parameter(
        "min_density",
        Number("PX_PER_M", above=0, at_most=100_000),
        label="Least density (pixels a metre)",
        help="A camera's range ends at this: 25. A thermal camera detects a person at 2.",
        advanced=True,
        unset=25.0,
        aliases=("min_densit",),
    ),
    Parameter(
        "night_radius",
        Number("METRES", "m", at_least=0, may_be_infinite=True),
        label="Range in the dark (night_radius, m)",
        help="How far a camera sees by night with no light; inf for a thermal one.",
        advanced=True,
        unset=0.0,
        aliases=("night_radi",),
        lookalikes=("ir_range", "ir_distance", "ir_radius", "ir", "infrared", "night"),
    ),
    Parameter(
        "hidden_gain",
        Number("SHARE", at_least=0, at_most=1),
        label="Share left with no line of sight (hidden_gain)",
        help="Of the response, behind obstacles or terrain. It is 1 if nothing hides from the "
        "sensor, and 0 if it is not set.",
        advanced=True,
        unset=0.0,
        aliases=("hidden_gai",),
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
CYCLIC = ("period", "phase", "duty", "sweep")  # read only where a timing is given
DARK = ("night_radius",)  # read only by night


class ModelRow(NamedTuple):
    label: str
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ()  # parameters that it may have, and that no other model reads


# Kernels and saved QGIS models know a model by its position, so a new one goes at the end.
MODELS = {
    "boolean": ModelRow("Boolean: 1 within the radius", ("radius",)),
    "attenuated": ModelRow("Attenuated: lambda / d^mu, set under Advanced", ("lambda", "mu")),
    "exponential": ModelRow(
        "Exponential: exp(−alpha d^beta), set under Advanced", ("alpha", "beta")
    ),
    "noisy": ModelRow(
        "Noisy: lambda / d^mu against a threshold, set under Advanced",
        ("lambda", "mu", "threshold", "sigma"),
    ),
    "camera": ModelRow(
        "Camera: pixels per metre, from a data sheet", ("pixels",), ("focal_length", "sensor_width")
    ),
    "curve": ModelRow("Curve: a measured response for each distance", ()),
}
MODEL_NAMES = tuple(MODELS)

PIXEL_ZONES = {
    "2014": {"identify": 250.0, "recognise": 125.0, "observe": 62.5, "detect": 25.0},
    "2025": {"scrutinise": 1500.0, "validate": 500.0, "characterise": 250.0, "perceive": 125.0}
    | {"discern": 80.0, "outline": 40.0, "overview": 20.0},
}
"""The pixels per metre that each edition of IEC 62676-4 asks of a picture, for each use of it."""
BEYOND_ZONES = "beyond"  # in range, but with too few pixels for any use
_BLUES = ("#0a2a52", "#164a85", "#2b6ca8", "#62a3d3", "#8dbde1", "#b5d5ed", "#dcebf7")
ZONE_COLOURS = dict(zip(PIXEL_ZONES["2014"], ("#2b6ca8", "#62a3d3", "#a5cbe8", "#dcebf7")))
ZONE_COLOURS |= zip(PIXEL_ZONES["2025"], _BLUES)
WIDEST_FRUSTUM = 140.0  # degrees: a wider lens is a fisheye, which sees a band of angles
USUAL_SHAPE = 9 / 16  # a picture's height over its width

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
NEW_PARAM = Option(
    "new_param",
    Pairs("NAME=VALUE", example="pixels=2560"),
    label="",
    help="A parameter or the model of the proposed sensors. They are otherwise like the commonest "
    "existing one.",
    python_name="new_model",
)


def parameter_name(word: str) -> str:
    """A parameter's name in the table, however it was typed."""
    name = str(word).strip().lower().replace("-", "_")
    return next((row.name for row in _ROWS if row.python_name == name), name) if name else name
