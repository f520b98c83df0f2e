"""The options for what watches a site beside its point sensors, and for night and fog."""

from .kinds import Choice, Input, Number, Raster, Switch, Table
from .option import Option
from .sensors import PIXEL_ZONES

CHANCE = Number("CHANCE", at_least=0, at_most=1)
SUREST = 0.9999  # a pd of 1 is taken as this

DETECTORS = Option(
    "detectors",
    Input(shapes=("lines", "points"), repeats=True),
    label="Detectors",
    help="Lines with a column “pd”, the chance of detection at each crossing, such as beams. A "
    "line or a point on an obstacle that can be crossed is its fence cable or its door contact.",
)
CURVE = Option(
    "curve",
    Table(shapes=("table",)),
    label="Response curve",
    help="For the model curve: a table with the columns “distance” and “response”, such as a "
    "range test. A sensor's column “curve” comes first, written as 0:0.99, 200:0.9, 900:0.",
    advanced=True,
)
BACKGROUND = Option(
    "background",
    Raster(),
    label="Background intensity",
    help="A raster of intensity from another tool, which is added to the sensors'. Ground with "
    "no data is closed.",
    advanced=True,
)
NIGHT = Option(
    "night",
    Switch(),
    label="By night",
    help="A camera then sees only within its night_radius, or on lit ground.",
    default=False,
)
LIGHTS = Option(
    "lights",
    Input(shapes=("points", "polygons"), repeats=True),
    label="Lights",
    help="The ground that is lit by night: polygons, or lamps as points with a column “radius”. "
    "Obstacles shade a lamp.",
    advanced=True,
)
VISIBILITY = Option(
    "visibility",
    Number("METRES", "m", above=0),
    label="Visibility in fog (m)",
    help="No camera sees farther.",
    advanced=True,
)
LEVELS = Option(
    "levels",
    Choice("YEAR", tuple((year, f"IEC 62676-4:{year}") for year in PIXEL_ZONES)),
    label="Edition of the pixel levels",
    help="It names the zones of a camera's coverage. A new site saves 2025.",
    default="2014",
    advanced=True,
)
