"""The sizes beyond which work is refused at once."""

from ..errors import InputError

MOST_SENSORS = 200_000
MOST_STARTS = 1_000_000
MOST_STOPS = 50
MOST_PRODUCTS = 50  # of a catalogue
MOST_ROWS = 5000  # of an assessment
VERTICES = 10_000_000  # in one layer
CELLS = 1_000_000_000  # in one raster
READ_CELLS = 50_000_000  # of an input raster, over the site
KNOTS = 20_000_000  # the sensors, times the distances of the longest curve
ZONE_EDGES = 1_000_000  # in a layer of polygons or lines
CELL_EDGES = 10_000_000  # between cells of different speeds
UNZIPPED_BYTES = 8_000_000_000
SITE_METRES = 1_500_000.0  # across a site, and from its middle to any feature


def at_most(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        amount = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(f"Too many {what}: {amount}, and the limit is {limit:,}. {remedy}")
