"""The hunt for wrong routes, with detectors, measured curves and night."""

from .hunt import hunt
from .hunt.watched import FAMILIES, watched_site
from .report import Options, Report


def run(options: Options) -> Report:
    return hunt(options, watched_site, list(FAMILIES), raster_every=7)
