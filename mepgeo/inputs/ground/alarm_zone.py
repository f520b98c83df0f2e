"""The ground on which a sensor that sees the target raises an alarm."""

from __future__ import annotations

import shapely

from ...errors import InputError
from ...gis import shapes, sources
from ...gis.crs import extents
from ...gis.crs import naming as systems
from ...gis.crs.frame import Frame
from ...gis.layer import Layer, Reading
from ...gis.sources import Source
from ...options.target import ALARM_ZONE, EVERYWHERE

_OVER_THE_LINE = 2e-4  # metres, so that the wait at a fence on the zone's edge is within it


def with_its_edge(ground: shapely.Geometry) -> shapely.Geometry:
    return ground.buffer(_OVER_THE_LINE, join_style="mitre")


def alarm_zone_of(
    source: Source, reading: Reading, frame: Frame, reference: tuple[Layer, Layer]
) -> tuple[shapely.Geometry | None, list[Layer]]:
    """The zone in local metres, and the layer that was read; None if none is drawn.

    `reference` is a layer of the site, as it was read and in local metres.
    """
    if source is None or ALARM_ZONE.kind.is_word(source):
        return None, []
    layer = sources.read(source, ALARM_ZONE.name, reading)
    layer = shapes.present(systems.referenced(layer, reading.crs, frame.crs))
    if not len(layer):
        raise InputError(
            f"{layer.subject()} has no features. Draw some, or give "
            f"{ALARM_ZONE.set_to(EVERYWHERE)}."
        )
    systems.check_plausible(layer)
    local = frame.to_local(layer)[0]
    extents.check_overlap((layer, local), reference, frame)
    return with_its_edge(shapes.as_area(local)), [layer]
