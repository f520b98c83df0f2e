"""The options that describe the terrain. In Python they are the arguments of `Terrain`."""

from .kinds import Choice, Number, Raster
from .option import Option

USUAL_CURVATURE = 6 / 7  # refraction bends light a seventh of the way round with the Earth

DEM = Option(
    "dem",
    Raster(),
    label="Elevation of the ground (DEM)",
    help="A raster of the bare ground, in any CRS. Hills then block sight, and every sensor needs "
    "a height.",
)
DSM = Option(
    "dsm",
    Raster(),
    label="Elevation of roofs and treetops (DSM)",
    help="A raster of the surface, beside the DEM. It blocks sight, and the target stays on the "
    "ground.",
    advanced=True,
)
CANOPY = Option(
    "canopy",
    Raster(repeats=True),
    label="Heights of buildings and trees",
    help="A raster of heights above the ground. It blocks sight, and the target stays on the "
    "ground.",
    advanced=True,
)
CURVATURE = Option(
    "curvature",
    Number("K", at_least=0, at_most=10),
    label="Share of the Earth's curvature",
    help="With a DEM: 6/7 if it is not set, which allows for refraction. 0 is a flat Earth.",
    advanced=True,
)
DEM_UNITS = Option(
    "dem_units",
    Choice(
        labels=(("m", "Metres"), ("cm", "Centimetres"), ("ft", "Feet"), ("us-ft", "US survey feet"))
    ),
    label="Units of the DEM's values",
    help="For a DEM that states no units, or the wrong ones. A DSM or a canopy that states none "
    "has the same.",
    advanced=True,
)
