"""The options for vehicles and for flight. In Python they are arguments of `Target`."""

from .kinds import Number, Range, Switch
from .option import Option

HEADING = Number("DEGREES", "°", at_least=-360, at_most=360)
_ELEVATION = Number("METRES", "m", at_least=-12_000, at_most=100_000)

TURN_RADIUS = Option(
    "turn_radius",
    Number("METRES", "m", at_least=0, at_most=100_000),
    label="Turning radius (m)",
    help="The target is a vehicle, whose centre turns on no tighter a circle than this.",
)
REVERSE = Option(
    "reverse",
    Switch(),
    label="The vehicle can reverse",
    help="With a turning radius: it may back up, at the same speed.",
    default=False,
    advanced=True,
)
START_HEADING = Option(
    "start_heading",
    HEADING,
    label="Heading at the start (° from north)",
    help="With a turning radius: the way that the vehicle faces, at each start that has no "
    "“heading” of its own. It is free if it is not set.",
    advanced=True,
)
GOAL_HEADING = Option(
    "goal_heading",
    HEADING,
    label="Heading at the goal (° from north)",
    help="The same at the goal.",
    advanced=True,
)
ALTITUDE = Option(
    "altitude",
    Range(),
    label="Band of flight (m above the ground: MIN,MAX)",
    help="The target flies anywhere in this band, and starts and ends at its bottom. It can pass "
    "over an obstacle that has a height.",
)
MAX_CLIMB = Option(
    "max_climb",
    Number("DEGREES", "°", above=0, at_most=90),
    label="Steepest climb or descent (degrees)",
    help="In flight: the greatest angle from level, up or down.",
    advanced=True,
)
MIN_ELEVATION = Option(
    "min_elevation",
    _ELEVATION,
    label="Lowest elevation (m)",
    help="In flight: the target stays at or above this elevation, as the DEM measures it.",
    advanced=True,
)
MAX_ELEVATION = Option(
    "max_elevation",
    _ELEVATION,
    label="Highest elevation (m)",
    help="In flight: the target stays at or below this elevation. For fish it is the surface.",
    advanced=True,
)
