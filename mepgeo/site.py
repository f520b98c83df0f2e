"""A sensor network on the ground: where every question starts."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import limits, maps
from .arrays import Floats
from .errors import InputError
from .field import Field
from .gis import outputs
from .gis.files import site_layers
from .gis.rasters import Grid
from .gis.sources import Source
from .messages import choices
from .problem import Problem
from .progress import Progress, silent
from .scoring import scored
from .sensing.models import ModelLike
from .solver.settings import FixedStep, Settings
from .survey import Options, survey_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pyproj import CRS

    pass


class Site:
    """Sensors, the obstacles among them, and the area that a path must stay in.

    Each layer is a file's path (`"file.gpkg|layername=NAME"` picks a layer), a GeoDataFrame, a
    GeoSeries, shapely geometries or (x, y) pairs. `obstacles` may be a list of layers. Without
    an `area`, paths stay in the inputs' bounding box plus a quarter of its longer side.

    model: the default for sensors whose attributes do not say, such as `Attenuated(4, 2)`.
    intensity: "all" adds up the sensors' responses; "max" takes the strongest.
    clearance: metres that paths keep from obstacles.
    occlusion: whether obstacles block the sensors' sight.
    crs: for layers that have none; "local" is a site grid in metres.
    field_map: attributes with other names, such as `{"radius": "RANGE_M"}`.
    gap_tolerance: metres under which a gap between obstacles is closed; 0.02 on most sites.
    """

    def __init__(
        self,
        sensors: Source,
        obstacles: Source = None,
        area: Source = None,
        *,
        model: ModelLike = None,
        intensity: str = "all",
        clearance: float = 0.0,
        occlusion: bool = False,
        crs: Any = None,
        field_map: Mapping[str, str] | None = None,
        gap_tolerance: float | None = None,
    ) -> None:
        options = Options(model, intensity, clearance, occlusion, crs, field_map, gap_tolerance)
        self._survey = survey_of(sensors, obstacles, area, options)

    @classmethod
    def open(cls, path: str | os.PathLike[str], **options: Any) -> Site:
        """The site in a GeoPackage's layers `sensors`, `obstacles` and `area`.

        `options` are those of `Site`, and a layer given among them replaces the file's.
        """
        layers = site_layers(path, given=options)
        options = {role: layers.get(role) for role in ("sensors", "obstacles", "area")} | options
        if options["sensors"] is None:
            raise InputError(f"{path} has no layer named sensors. Give them with sensors=.")
        return cls(**options)

    @property
    def crs(self) -> CRS | None:
        """The sensors' CRS: that of every result, and of plain geometries and coordinates."""
        return self._survey.frame.crs

    def __repr__(self) -> str:
        survey, crs = self._survey, self.crs.name if self.crs else "plain metres"
        return f"<Site: {len(survey.sensors)} sensors, {len(survey.obstacles)} obstacles, {crs}>"

    def solve(
        self,
        goal: Source,
        *,
        accuracy: str = "standard",
        scheme: str | FixedStep = "adaptive",
        progress: Progress | None = None,
    ) -> Field:
        """The least exposure from everywhere to the goal, whose features are all one target.

        accuracy: "draft", "standard" or "fine".
        scheme: "adaptive", or "fixed-step" as published, or a `FixedStep` with its settings.
        progress: called with the fraction done and the current step; raise `Cancelled` to stop.
        """
        settings = settings_of(accuracy, scheme)
        return Field(Problem.of(self._survey, goal), settings, progress or silent)

    def exposure(self, routes: Source) -> Floats:
        """The exposure along each line, in order. A route that trespasses is warned of."""
        return self.score(routes)["exposure"].to_numpy(copy=True)

    def score(
        self, routes: Source, *, speed: float | None = None, progress: Progress | None = None
    ) -> GeoDataFrame:
        """The routes with their `exposure`, `length_m` and `status`: "ok" or "trespass".

        With a `speed` in metres a second, each has a `duration_s` too.
        """
        speed = limits.speed(speed)
        return scored(self._survey, self._survey.read(routes, "routes"), speed, progress or silent)

    def coverage(self) -> GeoDataFrame:
        """The ground that each sensor covers within the area, by range, direction and sight."""
        return maps.coverage(self._survey, self._survey.scene())

    def intensity_to_geotiff(
        self,
        path: str | os.PathLike[str],
        cell_size: float | None = None,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write the intensity, in cells of `cell_size` metres; about 1,000 across by default."""
        survey, scene = self._survey, self._survey.scene()
        target = outputs.check_one("the raster", path, outputs.RASTER, survey.inputs, overwrite)
        grid = Grid.over(scene.area, survey.frame, cell_size)
        with outputs.Staging() as staging:
            maps.write_intensity(staging, target, survey, scene, grid, progress or silent)


def settings_of(accuracy: str = "standard", scheme: str | FixedStep = "adaptive") -> Settings:
    """The solver's settings, from the options that users give."""
    if isinstance(scheme, FixedStep):
        return Settings(accuracy, scheme)
    schemes = {"adaptive": None, "fixed-step": FixedStep()}
    if scheme not in schemes:
        raise InputError(f"There is no scheme {scheme!r}. {choices(scheme, schemes)}")
    return Settings(accuracy, schemes[scheme])
