"""Which options each command has, in the order of its --help and of its QGIS dialog."""

from __future__ import annotations

from . import inputs, outputs, target, terrain
from .kinds import Output
from .option import Option
from .sensors import FIELD_MAP, MODEL, PARAM

LAYERS = (inputs.SENSORS, inputs.OBSTACLES, inputs.AREA)
ENDS = (inputs.START, inputs.GOAL)
SENSING = (inputs.INTENSITY, inputs.OCCLUSION, inputs.OPAQUE_LINES)
GROUND = (inputs.FILL_OUTLINES, inputs.CLEARANCE, inputs.GAP_TOLERANCE)
READING = (inputs.FALLBACK_CRS, inputs.DRAWING_UNITS, inputs.ENCODING)
TARGET = (
    target.BODY_RADIUS,
    target.SPEED,
    target.BREACH,
    target.DELAY,
    target.ZONES,
    target.TARGET_HEIGHT,
    target.SLOPE_MODEL,
    target.MAX_SLOPE,
)
TERRAIN = (terrain.DEM, terrain.DSM, terrain.CANOPY, terrain.CURVATURE, terrain.DEM_UNITS)
DETECTION = (target.DETECTION_RATE, target.RESPONSE_TIME, target.TASK_TIME)
SITE_OPTIONS = (*SENSING, *GROUND, *READING)  # keywords of `Site`, beside model and field map
FIXED_STEP = (inputs.DT, inputs.OMEGA, inputs.DIRECTIONS, inputs.POINTS_PER_SENSOR)
CORRIDOR = (inputs.WITHIN, inputs.ROUTE_COUNT, inputs.DIFFERENCE, inputs.SEPARATION)
PLACING = (
    inputs.SENSOR_COUNT,
    inputs.UNTIL,
    inputs.CANDIDATES,
    inputs.STAND_OFF,
    inputs.SEARCH_SEED,
)
STUDY = (inputs.FAILURE_RATE, inputs.POSITION_ERROR, inputs.TRIALS, inputs.TRIAL_SEED)
FILE_OPTIONS = (outputs.CELL_SIZE, outputs.TITLE, outputs.CREDIT, outputs.OVERWRITE)

_SITE = {"sensing": (MODEL, PARAM, FIELD_MAP, *SENSING), "ground": GROUND, "reading": READING}
_SOLVER = {"solver": (inputs.ACCURACY, inputs.SCHEME, *FIXED_STEP)}
_TRIP = {"terrain": TERRAIN, "target": (target.TARGET, *TARGET), "detection": DETECTION}
_PROBLEM = {"layers": (*LAYERS, *ENDS), **_SITE, **_TRIP, **_SOLVER}
_EVENTS = (outputs.BREACHES, outputs.CRITICAL_POINTS)
_WORKERS = {"workers": (inputs.WORKERS, inputs.SCHEDULER)}
_MAP = (outputs.MAP, outputs.TITLE, outputs.CREDIT)

COMMANDS: dict[str, dict[str, tuple[Option, ...]]] = {
    "solve": {
        **_PROBLEM,
        "outputs": (
            outputs.PATHS,
            outputs.EXPOSURE_FIELD,
            outputs.INTENSITY_RASTER,
            outputs.COVERAGE,
            *_EVENTS,
            outputs.STRETCHES,
            *_MAP,
            outputs.CELL_SIZE,
            inputs.STRETCH_LENGTH,
        ),
    },
    "score": {
        "layers": (inputs.ROUTES, *LAYERS),
        **_SITE,
        **_TRIP,
        "outputs": (outputs.SCORED_ROUTES, *_EVENTS),
    },
    "intensity": {
        "layers": LAYERS,
        **_SITE,
        "terrain": TERRAIN,
        "target": (target.TARGET, target.BODY_RADIUS, target.TARGET_HEIGHT),
        "outputs": (outputs.INTENSITY_OUT, outputs.COVERAGE, outputs.CELL_SIZE),
    },
    "corridor": {
        **_PROBLEM,
        "corridor": CORRIDOR,
        "outputs": (
            outputs.CORRIDOR_ROUTES,
            outputs.CORRIDOR_POLYGON,
            outputs.CORRIDOR_FIELD,
            *_EVENTS,
            *_MAP,
            outputs.CELL_SIZE,
        ),
    },
    "critical": {
        **_PROBLEM,
        **_WORKERS,
        "outputs": (
            outputs.RANKED_SENSORS,
            outputs.INTACT_PATHS,
            outputs.FAILURE_PATHS,
            outputs.PROFILE,
            outputs.PROFILE_PLOT,
            *_EVENTS,
            *_MAP,
        ),
    },
    "place": {
        "layers": (*LAYERS, *ENDS),
        "placing": PLACING,
        "sensing": (
            MODEL,
            PARAM,
            inputs.EXISTING_MODEL,
            inputs.EXISTING_PARAM,
            FIELD_MAP,
            *SENSING,
        ),
        "ground": GROUND,
        "reading": READING,
        **_TRIP,
        **_SOLVER,
        **_WORKERS,
        "outputs": (outputs.NEW_SENSORS, outputs.STEP_PATHS, *_EVENTS, *_MAP),
    },
    "batch": {
        "outputs": (outputs.FOLDER,),
        **_WORKERS,
        **_PROBLEM,
        "scenarios": (inputs.FILTER,),
    },
    "study": {
        "trials": STUDY,
        "outputs": (outputs.FOLDER, outputs.CELL_SIZE),
        **_WORKERS,
        **_PROBLEM,
    },
}

COLUMNS = {
    option.name: option
    for group in ((inputs.SITE,), *_PROBLEM.values(), COMMANDS["batch"]["scenarios"])
    for option in group
}
"""The columns of a table of scenarios, beside `name` and the sensors' parameters."""


def options_of(command: str) -> list[Option]:
    return [option for group in COMMANDS[command].values() for option in group]


def files_of(command: str) -> list[Option]:
    return [option for option in options_of(command) if isinstance(option.kind, Output)]
