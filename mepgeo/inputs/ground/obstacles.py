"""Which obstacles are solid, and which block sight."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from ...gis import shapes
from ...gis.layer import FieldMap, Layer
from ...gis.text import values
from ...options.inputs import FILL_OUTLINES, OCCLUSION, OPAQUE_LINES
from ...util.arrays import Flags
from ...util.messages import warn
from ..attributes import columns_in_each
from ..unused import alert_of_lookalikes, warn_of_unused


def filled_outlines(layer: Layer, sensors: Layer) -> Layer:
    """The closed lines as polygons. One round most of the sensors is the site's fence."""
    outlines = np.flatnonzero(shapes.is_outline(layer.geometry))
    rings = [shapely.Polygon(line.coords) for line in layer.geometry[outlines]]
    ring = shapely.STRtree(rings).query(sensors.geometry, "within")[1]
    is_fence = np.zeros(len(layer), bool)
    is_fence[outlines[np.bincount(ring, minlength=len(rings)) > max(len(sensors) / 2, 2)]] = True
    if is_fence.any():
        warn(f"{layer.subject(is_fence)}: it encloses most of the sensors, so it stays a fence.")
    return shapes.filled(layer, ~is_fence)


def opacity(
    layers: list[Layer], field_map: FieldMap, options: Mapping[str, Any], hides: bool, undrawn: bool
) -> Flags:
    """Polygons block sight, and lines only if the options say so, unless `opaque` says otherwise.

    `hides` is whether they block any of the site's sensors. `undrawn` is whether some layer of
    obstacles is still empty.
    """
    occlusion, lines_too = options[OCCLUSION.name], options[OPAQUE_LINES.name]
    if lines_too and not hides:
        warn(
            f"{OPAQUE_LINES} had no effect, as nothing blocks sight. Give {OCCLUSION.set_to(True)}."
        )
    if occlusion is False:
        return np.zeros(sum(map(len, layers)), bool)
    columns = columns_in_each(layers, "opaque", "", field_map)
    alert_of_lookalikes(layers if hides else [], "opaque", field_map)
    flags = [np.empty(0, bool)]
    for layer, own in zip(layers, columns, strict=True):
        clear = list(filter(None, map(layer.column, ("see_through", "transparent"))))
        warn_of_unused(layer, clear if hides and not own else [], "Say the opposite in opaque.")
        opaque = (shapely.get_dimensions(layer.geometry) == 2) | lines_too
        for column in reversed(own):
            said = values.parsed(layer, column, values.switch)
            opaque = np.array(
                [a if b is None else b for a, b in zip(opaque, said, strict=True)], bool
            )
        flags.append(opaque)
    # Lines that are not known to be fences may be the walls of a floor plan.
    are_unknown = hides and any(map(len, layers)) and not any(columns)
    if (occlusion or are_unknown) and not any(each.any() for each in flags) and not undrawn:
        _warn_of_clear_sight(layers, any(columns), bool(occlusion))
    return np.concatenate(flags)


def _warn_of_clear_sight(layers: list[Layer], has_attribute: bool, was_asked: bool) -> None:
    if not any(map(len, layers)):
        remedy = "There are no obstacles."
    elif has_attribute:
        remedy = "Check the obstacles' attribute opaque."
    else:
        remedy = (
            f"The obstacles are all lines. If they are walls, give {OPAQUE_LINES.set_to(True)}."
        )
        if any(shapes.is_outline(layer.geometry).any() for layer in layers):
            remedy += f" If the closed ones are buildings, give {FILL_OUTLINES.set_to(True)}."
    fault = f"{OCCLUSION} had no effect, as no" if was_asked else "No"
    warn(f"{fault} obstacle blocks sight. {remedy}")
