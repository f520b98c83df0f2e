"""Which options each command has, in the order of its --help and of its QGIS dialog."""

from __future__ import annotations

from . import (
    assessment,
    comparing,
    detection,
    improving,
    inputs,
    motion,
    outputs,
    routes,
    target,
    terrain,
    timing,
)
from .kinds import Output
from .option import Option
from .sensors import FIELD_MAP, MODEL, NEW_PARAM, PARAM

LAYERS = (inputs.SENSORS, inputs.OBSTACLES, inputs.AREA)
ENDS = (inputs.START, inputs.GOAL)
SENSING = (inputs.INTENSITY, inputs.OCCLUSION, inputs.OPAQUE_LINES)
CONDITIONS = (detection.NIGHT, detection.VISIBILITY, detection.LEVELS)
SENSING_FILES = (detection.DETECTORS, detection.LIGHTS, detection.BACKGROUND, detection.CURVE)
GROUND = (inputs.FILL_OUTLINES, inputs.CLEARANCE, inputs.GAP_TOLERANCE)
READING = (inputs.FALLBACK_CRS, inputs.DRAWING_UNITS, inputs.ENCODING)
VEHICLE = (motion.TURN_RADIUS, motion.REVERSE, motion.START_HEADING, motion.GOAL_HEADING)
FLIGHT = (motion.ALTITUDE, motion.MAX_CLIMB, motion.MIN_ELEVATION, motion.MAX_ELEVATION)
_ON_FOOT = (
    target.BODY_RADIUS,
    target.SPEED,
    target.BREACH,
    target.DELAY,
    target.ZONES,
    target.ZONE_CLASSES,
    target.FRICTION,
    target.TARGET_HEIGHT,
    target.SLOPE_MODEL,
    target.MAX_SLOPE,
)
TARGET = (*_ON_FOOT, *VEHICLE, *FLIGHT)
TERRAIN = (terrain.DEM, terrain.DSM, terrain.CANOPY, terrain.CURVATURE, terrain.DEM_UNITS)
DETECTION = (
    target.DETECTION_RATE,
    target.RESPONSE_TIME,
    target.TASK_TIME,
    target.ALARM_ZONE,
    target.PING_INTERVAL,
    target.MIN_DETECTIONS,
    target.GUARDS,
    target.P_COMMUNICATION,
    target.RESPONSE_SD,
)
ASSESSING = (assessment.TARGETS, assessment.DAY_AND_NIGHT, assessment.REQUIRED_CHANCE)
PRESENTING = (
    assessment.CLIENT,
    assessment.AUTHOR,
    assessment.REVISION,
    assessment.LOGO,
    assessment.BASE_MAP,
    assessment.LANGUAGE,
    assessment.TRANSLATIONS,
    assessment.LENGTH_UNITS,
)
ROUTING = (routes.VIA, routes.MAX_LENGTH, routes.CROSSINGS)
TIMING = (timing.TIMING, timing.PATROLS, timing.DEPART, timing.DEADLINE)
SITE_OPTIONS = (*SENSING, *CONDITIONS, *SENSING_FILES, *GROUND, *READING)
"""Keywords of `Site`, beside the model and the field map."""
ASKED_FOR = (target.ZONES, timing.PATROLS, detection.DETECTORS, detection.LIGHTS, target.GUARDS)
"""A layer of such a name may hold something else, so it is used only if it is given."""
FIXED_STEP = (
    inputs.DT,
    inputs.OMEGA,
    inputs.DIRECTIONS,
    inputs.POINTS_PER_SENSOR,
    inputs.UNREFINED,
)
CORRIDOR = (inputs.WITHIN, inputs.ROUTE_COUNT, inputs.DIFFERENCE, inputs.SEPARATION)
PLACING = (
    inputs.SENSOR_COUNT,
    inputs.UNTIL,
    inputs.CANDIDATES,
    inputs.STAND_OFF,
    inputs.SEARCH_SEED,
)
PROPOSING = (inputs.ADD, *PLACING[1:])
PRICING = (
    improving.BUDGET,
    improving.UNTIL_CHANCE,
    improving.CATALOGUE,
    improving.AIM_PRICE,
    improving.POLE_PRICE,
)
IMPROVING = (*PRICING, improving.TIME_LIMIT, *PLACING[2:])
STUDY = (inputs.FAILURE_RATE, inputs.POSITION_ERROR, inputs.TRIALS, inputs.TRIAL_SEED)
FILE_OPTIONS = (outputs.CELL_SIZE, outputs.TITLE, outputs.CREDIT, outputs.OVERWRITE)

_READING = {"reading": (*READING, inputs.UNSET)}
_WATCHED = {"detectors and night": (*SENSING_FILES, *CONDITIONS), "ground": GROUND, **_READING}
_SITE = {"sensing": (MODEL, PARAM, FIELD_MAP, *SENSING), **_WATCHED}
_SOLVER = {"solver": (inputs.ACCURACY, inputs.SCHEME, *FIXED_STEP)}
_TRIP: dict[str, tuple[Option, ...]] = {
    "terrain": TERRAIN,
    "target": (target.TARGET, *_ON_FOOT),
    "detection": DETECTION,
}
_TRIP |= {"time": TIMING, "vehicle": VEHICLE, "flight": FLIGHT}
_PROBLEM = {"layers": (*LAYERS, *ENDS), **_SITE, **_TRIP, **_SOLVER}
_EVENTS = (outputs.BREACHES, outputs.CRITICAL_POINTS)
_POINTS = (*_EVENTS, outputs.AIMS)
_WORKERS = {"workers": (inputs.WORKERS, inputs.SCHEDULER)}
_MAP = (outputs.MAP, outputs.TITLE, outputs.CREDIT)

COMMANDS: dict[str, dict[str, tuple[Option, ...]]] = {
    "site": {
        "layers": (*LAYERS, *ENDS, inputs.CANDIDATES),
        **_SITE,
        **_TRIP,
        "routes": ROUTING,
        "assessment": ASSESSING,
        "improvement": PRICING,
        "report": (outputs.TITLE, outputs.CREDIT, *PRESENTING),
    },
    "solve": {
        **_PROBLEM,
        "routes": ROUTING,
        "outputs": (
            outputs.PATHS,
            outputs.EXPOSURE_FIELD,
            outputs.INTENSITY_RASTER,
            outputs.COVERAGE,
            *_POINTS,
            outputs.CUSPS,
            outputs.STRETCHES,
            outputs.TRADE_OFF,
            outputs.CROSSING_ROUTES,
            *_MAP,
            outputs.CELL_SIZE,
            inputs.STRETCH_LENGTH,
        ),
        "outputs with known timing": (
            outputs.SCHEDULE,
            outputs.ANIMATION,
            outputs.VIEWS,
            outputs.POSITIONS,
            outputs.DEPARTURES,
            outputs.DEPARTURES_PLOT,
            timing.DEPARTURE_COUNT,
        ),
    },
    "matrix": {**_PROBLEM, "routes": (routes.MAX_LENGTH,), "outputs": (outputs.PAIRS,)},
    "assess": {"assessment": ASSESSING, "outputs": (outputs.ROWS,), **_PROBLEM, **_WORKERS},
    "score": {
        "layers": (inputs.ROUTES, *LAYERS),
        **_SITE,
        **_TRIP,
        "outputs": (
            outputs.SCORED_ROUTES,
            outputs.VIOLATIONS,
            *_EVENTS,
            outputs.CUSPS,
            outputs.SCHEDULE,
        ),
    },
    "intensity": {
        "layers": LAYERS,
        **_SITE,
        "terrain": TERRAIN,
        "target": (target.TARGET, target.BODY_RADIUS, target.SPEED, target.TARGET_HEIGHT),
        "detection": (target.DETECTION_RATE, target.ALARM_ZONE, target.PING_INTERVAL),
        "time": TIMING[:2],
        "outputs": (outputs.INTENSITY_OUT, outputs.COVERAGE, outputs.CELL_SIZE),
    },
    "corridor": {
        **_PROBLEM,
        "corridor": CORRIDOR,
        "outputs": (
            outputs.CORRIDOR_ROUTES,
            outputs.CORRIDOR_POLYGON,
            outputs.CORRIDOR_FIELD,
            *_POINTS,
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
            outputs.CUSPS,
            outputs.SCHEDULE,
            *_POINTS,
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
        **_WATCHED,
        **_TRIP,
        **_SOLVER,
        **_WORKERS,
        "outputs": (outputs.NEW_SENSORS, outputs.STEP_PATHS, *_POINTS, *_MAP),
    },
    "improve": {
        "improvement": IMPROVING,
        "outputs": (
            improving.BETTER_SITE,
            improving.CHANGES,
            improving.SPENDING,
            outputs.REPORTED_ROWS,
            improving.PLAN_PLOT,
            improving.PLAN_REPORT,
            outputs.TITLE,
            outputs.CREDIT,
        ),
        "assessment": ASSESSING,
        **_PROBLEM,
        **_WORKERS,
    },
    "phases": {
        **_PROBLEM,
        "solver": (inputs.ACCURACY,),
        "search": (timing.TRIES, inputs.SEARCH_SEED),
        "outputs": (outputs.PHASED_SENSORS, outputs.PHASED_PATROLS, outputs.PHASES_PLOT),
    },
    "report": {
        "outputs": (
            outputs.REPORT,
            outputs.WEAKEST_PATHS,
            outputs.PROPOSED_SENSORS,
            outputs.PERIMETER,
            outputs.SCHEDULE,
            outputs.COVERAGE,
            outputs.TITLE,
            outputs.CREDIT,
            inputs.STRETCH_LENGTH,
            outputs.REPORTED_ROWS,
        ),
        "assessment": ASSESSING,
        "presentation": PRESENTING,
        "for the installer": (outputs.INSTALLER_SCHEDULE, outputs.DRAWING_DXF, outputs.DRAWING_KMZ),
        "proposals": (*PROPOSING, NEW_PARAM),
        "comparison": (comparing.COMPARE,),
        **_PROBLEM,
        **_WORKERS,
    },
    "compare": {
        "outputs": (
            comparing.COMPARISON,
            comparing.COMPARED_ROWS,
            comparing.DIFFERENCES,
            comparing.COMPARED_MAPS,
            outputs.TITLE,
            outputs.CREDIT,
        ),
        "assessment": ASSESSING,
        "presentation": PRESENTING,
        "ends": ENDS,
        **{title: group for title, group in _PROBLEM.items() if title != "layers"},
        **_WORKERS,
    },
    "batch": {
        "outputs": (outputs.FOLDER,),
        **_WORKERS,
        **_PROBLEM,
        "routes": ROUTING,
        "scenarios": (inputs.FILTER,),
    },
    "study": {
        "trials": STUDY,
        "outputs": (outputs.FOLDER, outputs.CELL_SIZE),
        **_WORKERS,
        **_PROBLEM,
    },
    "compile": {},
}

COLUMNS = {
    option.name: option
    for group in ((inputs.SITE,), *_PROBLEM.values(), ROUTING, COMMANDS["batch"]["scenarios"])
    for option in group
}
"""The columns of a table of scenarios, beside `name` and the sensors' parameters."""


SAVED = {
    option.name: option
    for group in COMMANDS["site"].values()
    for option in group
    if option is not inputs.UNSET
}
"""What a site's file may hold. Each of `param` is stored under its own name."""


def options_of(command: str) -> list[Option]:
    return [option for group in COMMANDS[command].values() for option in group]


def files_of(command: str) -> list[Option]:
    return [option for option in options_of(command) if isinstance(option.kind, Output)]
