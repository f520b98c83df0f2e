"""What the sensors see, with no start or goal: the intensity raster and the covered ground."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..analysis.intensity import intensity_sampler
from ..gis import shapes
from ..gis.vectors import features
from ..inputs.site import CheckedSite
from ..model.scene import Scene
from ..options.option import Option
from ..options.outputs import COVERAGE
from .outputs import OutputFiles

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def coverage_table(site: CheckedSite, scene: Scene) -> GeoDataFrame:
    """The ground that each sensor covers within the area, with the sensor's attributes."""
    pieces, owner = shapes.parts(np.array(list(scene.intensity.coverage(scene.area)), dtype=object))
    solid = shapely.get_dimensions(pieces) == 2
    covered = np.full(len(site.sensors), shapely.MultiPolygon())
    if solid.any():
        shapely.multipolygons(pieces[solid], indices=owner[solid], out=covered)
    columns = {"area_m2": shapely.area(covered)}
    return features(
        columns, site.frame.to_user(covered), site.frame.crs, site.sensor_layer, "sensor_"
    )


def write_sensing(files: OutputFiles, raster: Option, site: CheckedSite, scene: Scene) -> None:
    """Write the coverage, and the intensity as the output `raster`, if they are wanted."""
    files.raster(raster, "intensity", lambda _: intensity_sampler(scene), {}, to_the_edge=False)
    if COVERAGE in files:
        files.features(COVERAGE, coverage_table(site, scene), "MultiPolygon")
