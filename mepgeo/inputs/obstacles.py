"""Which obstacles are solid, and which block sight."""

import numpy as np
import shapely

from ..gis import shapes, values
from ..gis.layer import FieldMap, Layer
from ..options.inputs import FILL_OUTLINES, OCCLUSION, OPAQUE_LINES
from ..util.arrays import Flags
from ..util.messages import warn
from .attributes import columns_in_each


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
    layers: list[Layer], field_map: FieldMap, occlusion: bool, lines_too: bool, undrawn: bool
) -> Flags:
    """Polygons block sight, and lines only with `lines_too`, unless `opaque` says otherwise.

    `undrawn` is whether some layer of obstacles is still empty.
    """
    if lines_too and not occlusion:
        warn(
            f"{OPAQUE_LINES} had no effect, as nothing blocks sight. Give {OCCLUSION.set_to(True)}."
        )
    columns = columns_in_each(layers, "opaque", "", field_map) if occlusion else [[]] * len(layers)
    flags = [np.empty(0, bool)]
    for layer, own in zip(layers, columns, strict=True):
        opaque = (shapely.get_dimensions(layer.geometry) == 2) | lines_too
        for column in reversed(own):
            said = values.parsed(layer, column, values.switch)
            opaque = np.array(
                [a if b is None else b for a, b in zip(opaque, said, strict=True)], bool
            )
        flags.append(opaque)
    if occlusion and not any(each.any() for each in flags) and not undrawn:
        _warn_of_clear_sight(layers, any(columns))
    return np.concatenate(flags)


def _warn_of_clear_sight(layers: list[Layer], has_attribute: bool) -> None:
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
    warn(f"{OCCLUSION} had no effect, as no obstacle blocks sight. {remedy}")
