"""The sensors that a plan may not turn or tilt."""

from ...gis.text import values
from ...util.arrays import Flags
from ..attributes import attributes, first_filled
from ..site import CheckedSite


def fixed_sensors(site: CheckedSite) -> Flags:
    """Whether the attribute `fixed` of each sensor is yes."""
    layer = site.sensor_layer
    columns = attributes(layer, "fixed", site.reading.field_map) if len(layer) else []
    return first_filled(layer, columns, values.switches) == 1
