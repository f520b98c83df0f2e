"""The stored form of a site: a GeoPackage with its layers, and a table of its settings.

The table has the text columns `name` and `value`. The row `version` gives the format. Each other
row is an option of `commands.SAVED` or a sensors' parameter, and a name repeats where its flag may.
A layer is given by its name in the same file, and a raster by its path from that file's folder.
"""

from __future__ import annotations

from typing import NamedTuple

from .sensors import PARAMETERS
from .target import USUAL_HEIGHT

TABLE = "mepgeo_site"
VERSION = 1


class Column(NamedTuple):
    name: str
    label: str  # in the form of QGIS
    usual: float | None = None  # what the form starts with


class Drawing(NamedTuple):
    """A layer to draw in."""

    role: str
    geometry: str
    columns: tuple[Column, ...]


_NAME = Column("name", "Name")
USUAL_DELAY = 10.0  # seconds: a chain-link fence takes 4 to 12 (US Forest Service)
USUAL_PIXELS, USUAL_FOV, USUAL_MAST, USUAL_LAMP = 1920.0, 90.0, 4.0, 15.0
_PD = Column("pd", "Chance of detection at each crossing (0 to 1)", 0.9)

DRAWINGS = {
    "cameras": Drawing(
        "sensors",
        "Point",
        (
            _NAME,
            Column("azimuth", "Direction (° from north)", 0.0),
            Column("fov", "Angle of view (°; empty for lens)", USUAL_FOV),
            Column("radius", "Range (m; empty for all it detects)"),
            Column("night_radius", "Range in the dark (m; empty if it needs light)"),
            Column("pixels", PARAMETERS["pixels"].label, USUAL_PIXELS),
            Column("height", "Height above the ground (m)", USUAL_MAST),
            Column("focal_length", "Lens: focal length (mm)"),
            Column("sensor_width", "Lens: sensor width (mm)"),
            Column("tilt", PARAMETERS["tilt"].label),
            Column("vfov", PARAMETERS["vfov"].label),
            Column("fixed", "It cannot be turned or tilted"),
        ),
    ),
    "fences": Drawing(
        "obstacles",
        "LineString",
        (
            _NAME,
            Column("delay", "Time to cross (s; empty for never)", USUAL_DELAY),
            Column("opaque", "It blocks sight, as a wall does"),
            Column("height", "Height (m; if it blocks sight)"),
            Column("gate", "Guards can open it"),
        ),
    ),
    "buildings": Drawing(
        "obstacles",
        "Polygon",
        (_NAME, Column("height", "Height (m; empty for endless)")),
    ),
    "goal": Drawing(
        "goal",
        "Point",
        (
            _NAME,
            Column("value", "Value"),
            Column("task_time", "Time that an intruder needs here (s)"),
            Column("response_time", "Response time (s; empty for the site's)"),
        ),
    ),
    "detectors": Drawing(
        "detectors",
        "LineString",
        (_NAME, _PD, Column("height", "Height of a beam (m; a lower body passes under)")),
    ),
    "contacts": Drawing("detectors", "Point", (_NAME, _PD)),
    "lamps": Drawing(
        "lights",
        "Point",
        (
            _NAME,
            Column("radius", "It lights the ground within (m)", USUAL_LAMP),
            Column("height", "Height above the ground (m)", USUAL_MAST),
        ),
    ),
}

USUAL_SETTINGS = {
    "model": "camera",
    "target": "walker",
    "target_height": USUAL_HEIGHT,
}
"""Those of a site that starts with nothing drawn."""
NEW_SETTINGS = {"levels": "2025"}
"""Those of any site that is saved for the first time."""
