"""The hunt for wrong routes, with a body, fences, zones and a response time."""

from .hunt import hunt
from .hunt.targets import FAMILIES, target_site
from .report import Options, Report


def run(options: Options) -> Report:
    return hunt(options, target_site, list(FAMILIES), raster_every=7)
