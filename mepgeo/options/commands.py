"""Which options each command has, in the order of its --help and of its QGIS dialog."""

from __future__ import annotations

from . import inputs, outputs
from .kinds import Output
from .option import Option
from .sensors import FIELD_MAP, MODEL, PARAM

LAYERS = (inputs.SENSORS, inputs.OBSTACLES, inputs.AREA)
ENDS = (inputs.START, inputs.GOAL)
SENSING = (inputs.INTENSITY, inputs.OCCLUSION, inputs.OPAQUE_LINES)
GROUND = (inputs.FILL_OUTLINES, inputs.CLEARANCE, inputs.GAP_TOLERANCE)
READING = (inputs.FALLBACK_CRS, inputs.DRAWING_UNITS, inputs.ENCODING)
SITE_OPTIONS = (*SENSING, *GROUND, *READING)  # keywords of `Site`, beside model and field map
FIXED_STEP = (inputs.DT, inputs.OMEGA, inputs.DIRECTIONS, inputs.POINTS_PER_SENSOR)
CORRIDOR = (inputs.WITHIN, inputs.ROUTE_COUNT, inputs.DIFFERENCE, inputs.SEPARATION)
PLACING = (inputs.SENSOR_COUNT, inputs.CANDIDATES, inputs.STAND_OFF, inputs.SEARCH_SEED)
STUDY = (inputs.FAILURE_RATE, inputs.POSITION_ERROR, inputs.TRIALS, inputs.TRIAL_SEED)
FILE_OPTIONS = (outputs.CELL_SIZE, outputs.TITLE, outputs.CREDIT, outputs.OVERWRITE)

_SITE = {"sensing": (MODEL, PARAM, FIELD_MAP, *SENSING), "ground": GROUND, "reading": READING}
_SOLVER = {"solver": (inputs.ACCURACY, inputs.SCHEME, *FIXED_STEP)}
_PROBLEM = {"layers": (*LAYERS, *ENDS), **_SITE, **_SOLVER}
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
            *_MAP,
            outputs.CELL_SIZE,
            inputs.SPEED,
        ),
    },
    "score": {
        "layers": (inputs.ROUTES, *LAYERS),
        **_SITE,
        "outputs": (outputs.SCORED_ROUTES, inputs.SPEED),
    },
    "intensity": {
        "layers": LAYERS,
        **_SITE,
        "outputs": (outputs.INTENSITY_OUT, outputs.COVERAGE, outputs.CELL_SIZE),
    },
    "corridor": {
        **_PROBLEM,
        "corridor": CORRIDOR,
        "outputs": (
            outputs.CORRIDOR_ROUTES,
            outputs.CORRIDOR_POLYGON,
            outputs.CORRIDOR_FIELD,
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
        **_SOLVER,
        **_WORKERS,
        "outputs": (outputs.NEW_SENSORS, outputs.STEP_PATHS, *_MAP),
    },
    "batch": {
        "outputs": (outputs.FOLDER,),
        **_WORKERS,
        **_PROBLEM,
        "scenarios": (inputs.FILTER, inputs.SPEED),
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
