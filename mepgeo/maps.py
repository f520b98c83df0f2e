"""What a site can be asked for besides paths: its rasters and its covered ground."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from .arrays import Floats
from .gis import shapes
from .gis.layer import Address
from .gis.outputs import Staging
from .gis.rasters import Grid, Sampler, window, write_raster
from .gis.vectors import features
from .progress import Progress, silent
from .scene import Scene
from .solver.settings import Settings
from .survey import Survey

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def write_field(
    staging: Staging,
    target: Address,
    survey: Survey,
    settings: Settings,
    grid: Grid,
    sample: Sampler,
    progress: Progress = silent,
) -> None:
    scheme = vars(settings.scheme) if settings.scheme else {}
    tags = {"accuracy": settings.accuracy, "scheme": "fixed-step" if scheme else "adaptive"}
    tags |= {name: value for name, value in scheme.items() if value is not None}
    tags = survey.tags() | tags
    write_raster(staging, target, grid, grid.to_the_edge(sample), "exposure", tags, progress)


def intensity_sampler(scene: Scene) -> Sampler:
    """The intensity within the area and outside the obstacles."""
    solid = shapely.STRtree(scene.obstacles[shapely.get_dimensions(scene.obstacles) == 2])

    def sample(xy: Floats) -> Floats:
        box = window(xy)
        ground = (scene.area & box) - shapely.union_all(solid.geometries[solid.query(box)])
        if ground.covers(box):
            return scene.intensity.at(xy)
        shapely.prepare(ground)
        values, open_ = np.full(len(xy), np.nan), shapely.intersects_xy(ground, *xy.T)
        values[open_] = scene.intensity.at(xy[open_])
        return values

    return sample


def write_intensity(
    staging: Staging,
    target: Address,
    survey: Survey,
    scene: Scene,
    grid: Grid,
    progress: Progress = silent,
) -> None:
    sample = intensity_sampler(scene)
    write_raster(staging, target, grid, sample, "intensity", survey.tags(), progress)


def coverage(survey: Survey, scene: Scene) -> GeoDataFrame:
    """The ground that each sensor covers within the area, with the sensor's attributes."""
    pieces, owner = shapes.parts(np.array(list(scene.intensity.coverage(scene.area)), dtype=object))
    solid = shapely.get_dimensions(pieces) == 2
    covered = np.full(len(survey.sensors), shapely.MultiPolygon())
    if solid.any():
        shapely.multipolygons(pieces[solid], indices=owner[solid], out=covered)
    columns = {"area_m2": shapely.area(covered)}
    frame = survey.frame
    return features(columns, frame.to_user(covered), frame.crs, survey.sensor_layer, "sensor_")
