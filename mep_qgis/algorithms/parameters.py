"""The parameters that several algorithms have. Their names are fixed: saved models hold them."""

from __future__ import annotations

from .. import styles
from ..layers import LINES, POINTS, POLYGONS, Click, Layer, Layers, SensorChoice, SensorNumber
from ..options import Choice, Crs, Number, Switch
from ..outputs import Features

LAYERS = (
    Layer(
        "SENSORS",
        "--sensors",
        "Sensors",
        "One point for each sensor. Columns named model, radius, lambda, mu, alpha, beta, "
        "threshold, sigma, azimuth, fov or min_distance are used with no further setting.",
        kinds=(POINTS,),
        optional=False,
    ),
    Layer(
        "OBSTACLES",
        "--obstacles",
        "Obstacles",
        "Buildings as polygons, or fences and walls as lines. No path crosses them.",
        kinds=(POLYGONS, LINES),
    ),
    Layers(
        "MORE_OBSTACLES",
        "--obstacles",
        "More obstacle layers",
        "Further layers of obstacles, such as fences beside the buildings.",
    ),
    Layer(
        "AREA",
        "--area",
        "Area that paths stay within",
        "The site's boundary. Paths often run along it, so it affects the answer. Without it, "
        "the extent of the inputs plus a margin is used.",
        kinds=(POLYGONS,),
    ),
)

ENDS = (
    Layer(
        "START",
        "--start",
        "Start layer",
        "Each feature gives one path. From a line or polygon, the path leaves at the best point.",
    ),
    Click("START_POINT", "--start", "…or start point", "Press … and click the map."),
    Layer(
        "GOAL",
        "--goal",
        "Goal layer",
        "All features together are one target. A building is reached at its outline.",
    ),
    Click("GOAL_POINT", "--goal", "…or goal point", "Press … and click the map."),
)


def _parameter(
    name: str, label: str, help: str, advanced: bool = True, minimum: float = 0.0
) -> SensorNumber:
    return SensorNumber(name.upper(), f"--param {name}", label, help, None, advanced, minimum)


PER_SENSOR = (
    SensorChoice(
        "MODEL",
        "--model",
        "Sensing model",
        "The response to a target d metres away, for sensors with no value in a column “model”.",
        choices=(
            ("boolean", "Boolean: 1 within the radius"),
            ("attenuated", "Attenuated: lambda / d^mu"),
            ("exponential", "Exponential: exp(−alpha d^beta), set under Advanced"),
            ("noisy", "Noisy: lambda / d^mu against a threshold, set under Advanced"),
        ),
    ),
    _parameter("radius", "Radius (m)", "The range, for any model. Boolean needs it.", False),
    _parameter("lambda", "Lambda, the strength at 1 m", "For attenuated and noisy.", False),
    _parameter("mu", "Mu, the power of the distance", "For attenuated and noisy; often 2.", False),
    _parameter("alpha", "Alpha, the rate of decay", "For exponential, with d in metres."),
    _parameter("beta", "Beta, the power of the distance", "For exponential."),
    _parameter("threshold", "Threshold of detection", "For noisy, in the units of lambda."),
    _parameter("sigma", "Sigma, the noise", "For noisy: the standard deviation of the noise."),
    _parameter(
        "azimuth",
        "Azimuth (degrees)",
        "Where a sensor looks, clockwise from north. A column may hold compass words such as NE.",
        minimum=-360,
    ),
    _parameter("fov", "Field of view (degrees)", "The full opening angle about the azimuth."),
    _parameter("min_distance", "Least distance (m)", "Nearer targets count as this far: 0.01 m."),
)

NETWORK = (
    Choice(
        "INTENSITY",
        "--intensity",
        "Where sensors overlap",
        "Whether the intensity is the sum of the sensors' responses, or the greatest of them.",
        default=0,
        choices=(("all", "All sensors add up"), ("max", "Only the strongest counts")),
    ),
    Switch(
        "OCCLUSION",
        "--occlusion",
        "Obstacles block sight",
        "Polygons block sight and lines do not, unless their column “opaque” says otherwise.",
    ),
    Crs(
        "CRS",
        "--crs",
        "CRS of layers that have none",
        "Layers that have a CRS keep it.",
        advanced=True,
    ),
    Switch(
        "LOCAL_GRID",
        "--crs local",
        "Layers with no CRS are a site grid in metres",
        "For drawings that are not placed on the globe. It takes the place of the CRS above.",
        advanced=True,
    ),
)

SENSING = (*PER_SENSOR, *NETWORK)

GROUND = (
    Number(
        "CLEARANCE",
        "--clearance",
        "Clearance from obstacles (m)",
        "The distance that paths keep from obstacles, in metres whatever the CRS.",
        default=0.0,
    ),
    Number(
        "GAP_TOLERANCE",
        "--gap-tolerance",
        "Close gaps narrower than (m)",
        "Hairline gaps between obstacles are closed: 0.02 m, or less on a site under 40 m across.",
        advanced=True,
    ),
)

ACCURACY = Choice(
    "ACCURACY",
    "--accuracy",
    "Accuracy",
    "Draft is the quickest, and fine the most exact.",
    default=1,
    choices=(("draft", "Draft"), ("standard", "Standard"), ("fine", "Fine")),
)

CELL_SIZE = Number(
    "CELL_SIZE",
    "--cell-size",
    "Raster cell size (m)",
    "It affects only rasters, never paths. If it is not set, it follows the size of the site.",
)

SPEED = Number(
    "SPEED",
    "--speed",
    "Speed (m/s)",
    "Adds the column duration_s. Exposure does not depend on it.",
    advanced=True,
)

COVERAGE = Features(
    "OUTPUT_COVERAGE",
    "--coverage",
    "Sensor coverage",
    "The ground that each sensor covers, given its range, direction and lines of sight.",
    style=styles.coverage,
    ticked=False,
    kind=POLYGONS,
)

SOLVING = (*LAYERS, *ENDS, *SENSING, *GROUND, ACCURACY)

WORKERS = Number(
    "WORKERS",
    "--workers",
    "Worker processes",
    "How many solves run side by side. The result does not depend on it.",
    advanced=True,
    minimum=1,
    whole=True,
)

SENSING_HELP = """

<b>Sensors.</b> Columns named like the parameters (<i>model</i>, <i>radius</i>, <i>lambda</i>,
<i>mu</i>, <i>azimuth</i>, <i>fov</i> and so on) need no setting. A value in the dialog serves the
sensors that have none of their own. To use a column of another name, or an expression, press the
button to the right of the parameter.

<b>Units.</b> Lengths are metres in any CRS, and angles are degrees. Exposure is intensity times
metres: with boolean sensors, the metres walked in view. Results are in the sensors' CRS.
"""
