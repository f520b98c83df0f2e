"""The terrain as users give it, and the part of it that lies under a site."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...gis.crs.frame import Frame
from ...gis.layer import Layer
from ...gis.raster_input import is_raster
from ...gis.sources import Source
from ...options.target import TARGET_HEIGHT, USUAL_HEIGHT
from ...options.terrain import CANOPY, CURVATURE, DEM, DEM_UNITS, DSM, USUAL_CURVATURE
from ...sensing.heights import Landform, ends_of_range
from ...sensing.relief import Elevations
from ...sensing.sensors import Sensors
from ...util.arrays import Floats
from ...util.geometry import polygons_of
from ...util.messages import distance, warn
from ...util.reuse import Memo
from ..given import Inputs, Read
from .height_rasters import HeightRaster, surface_over
from .rasters import Cells

_KEPT = 4  # the ground and the surface in two windows: without the starts, and with them


@dataclass(frozen=True, eq=False)
class Terrain:
    """The ground under a site, and what stands on it.

    Each raster is the path of a file, a DataArray or an open rasterio dataset.

    Parameters
    ----------
    dem : raster, optional
        The elevation of the bare ground, in any CRS. It blocks sight, and makes heights count.
    dsm : raster, optional
        The elevation of roofs and treetops. It blocks sight; the target stays on the ground.
    canopy : raster or list of rasters, optional
        The same, as heights above the ground.
    curvature : float, optional
        The share of the Earth's curvature that counts. By default it is 6/7, for refraction.
    dem_units : {"m", "cm", "ft", "us-ft"}, optional
        For a DEM that states no units, or the wrong ones.

    Examples
    --------
    A bank 9 m high hides the second walk from a mast of 5 m.

    >>> header = "ncols 5\\nnrows 2\\nxllcorner 0\\nyllcorner 0\\ncellsize 10\\n"
    >>> _ = open("bank.asc", "w").write(header + "0 0 9 0 0\\n0 0 9 0 0\\n")
    >>> mast, bank = mepgeo.Boolean(radius=100, height=5), mepgeo.Terrain("bank.asc")
    >>> site = mepgeo.Site([(5, 10)], model=mast, terrain=bank, crs="local")
    >>> site.exposure([shapely.LineString([(x, 5), (x, 15)]) for x in (15, 45)]).round(3)
    array([10.,  0.])
    """

    dem: Source = None
    _: KW_ONLY
    dsm: Source = None
    canopy: Source = None
    curvature: float | None = None
    dem_units: str | None = None

    def __post_init__(self) -> None:
        for option in (CURVATURE, DEM_UNITS):
            object.__setattr__(self, option.name, option.check(getattr(self, option.name)))

    @property
    def _canopies(self) -> list[Source]:
        several = self.canopy if isinstance(self.canopy, list | tuple) else [self.canopy]
        return [each for each in several if each is not None]


def terrain_of(given: Any) -> Terrain:
    """From the keyword of `Site`, with a warning for what has no effect."""
    is_dem = isinstance(given, str | os.PathLike | None) or is_raster(given)
    terrain = Terrain(given) if is_dem else given
    if not isinstance(terrain, Terrain):
        raise InputError(f"The terrain is {given!r}. Give a mepgeo.Terrain, or a DEM.")
    if terrain.dem is None:
        if terrain.dsm is not None:
            raise InputError(
                f"{DSM} needs the ground that the target walks on. Give {DEM.set_to()} too. If the "
                f"raster holds heights above the ground, give it as {CANOPY}."
            )
        if terrain.curvature is not None:
            warn(f"{CURVATURE} had no effect. Give {DEM.set_to()} too.")
        if terrain.dem_units is not None and not terrain._canopies:
            warn(f"{DEM_UNITS} had no effect. Give {DEM.set_to()} too.")
    return terrain


def check_canopy(terrain: Terrain, heights_count: bool) -> None:
    if terrain._canopies and not heights_count:
        raise InputError(
            f"{CANOPY} needs heights to count. Give {DEM.set_to()}, or "
            f"{TARGET_HEIGHT.set_to(USUAL_HEIGHT)} for level ground."
        )


@dataclass(frozen=True, eq=False)
class CheckedTerrain:
    """The rasters, opened but not read. A site with no area is not yet known to its edges."""

    dem: HeightRaster | None = None
    covers: tuple[HeightRaster, ...] = ()
    curvature: float = 0.0
    said: set[str] = field(default_factory=set)  # the kinds of warning that have been given
    windows: Memo = field(default_factory=Memo)  # what was last read of them

    @classmethod
    def of(cls, terrain: Terrain, given: Inputs, frame: Frame) -> CheckedTerrain:
        def opened(source: Source, role: str) -> list[HeightRaster]:
            unit, reading = terrain.dem_units, given.reading
            return [
                HeightRaster.open(it, unit, reading, frame) for it in given.rasters(source, role)
            ]

        covers = (*opened(terrain.canopy, "canopy"), *opened(terrain.dsm, "DSM"))
        dem = opened(terrain.dem, "DEM")
        rasters = [
            (it.file, it.metres, it.layer.crs and it.layer.crs.srs) for it in (*dem, *covers)
        ]
        causes = (rasters, frame.origin, frame.crs and frame.crs.srs, frame.projection is None)
        windows = given.memo.made("windows", causes, partial(Memo, most=_KEPT))
        if not dem:
            return cls(None, covers, windows=windows)
        curvature = USUAL_CURVATURE if terrain.curvature is None else terrain.curvature
        return cls(dem[0], covers, curvature, windows=windows)

    @property
    def layers(self) -> list[Layer]:
        """The footprint of each raster."""
        return [raster.layer for raster in (self.dem, *self.covers) if raster]

    def once(self, kind: str, message: str) -> None:
        if kind not in self.said:
            self.said.add(kind)
            warn(message)

    def _kept(
        self, name: str, window: shapely.Geometry, read: Callable[[Callable[..., None]], Read]
    ) -> Read:
        """`read` is given a stand-in for `once`, so that another site gets its warnings too."""

        def make() -> tuple[Read, list[tuple[str, str]]]:
            said: list[tuple[str, str]] = []
            return read(lambda *warning: said.append(warning)), said

        found, said = self.windows.made(f"{name} {window.bounds}", None, make)
        for warning in said:
            self.once(*warning)
        return found

    def under(
        self, area: shapely.Geometry, bounds: Floats, sensors: Sensors, layer: Layer, given: bool
    ) -> tuple[Landform, shapely.Geometry]:
        """The terrain within `bounds` and under the sensors that reach there, and the known area.

        `layer` has the feature of each sensor. The area was `given`, or is the default.
        """
        box = shapely.box(*bounds)
        near = shapely.distance(box, layer.geometry) <= 1.01 * sensors.radius + box.length / 400
        aims = shapely.points(ends_of_range(sensors[near & np.isnan(sensors.tilt)]))
        window = shapely.GeometryCollection([box, *layer.geometry[near], *aims]).envelope
        ground = None
        if self.dem is not None:
            self._check_on_dem(self.dem, layer[near], area)
            cells = self._kept("ground", window, partial(self.dem.read, window))
            if np.isnan(cells.window.values).all():
                raise InputError(
                    f"{self.dem.layer.subject()} has no data on the site. Give another."
                )
            ground = cells.surface()
            area = self._known(self.dem, cells, ground, area, layer[near], given)
        surface = self._kept("surface", window, partial(surface_over, ground, self.covers, window))
        return Landform(ground, surface, self.curvature), area

    def _check_on_dem(self, dem: HeightRaster, sensors: Layer, area: shapely.Geometry) -> None:
        off = dem.cells_off(shapely.get_coordinates(sensors.geometry)) > 0.5
        if off.all() and not dem.meets(area):
            raise InputError(
                f"{dem.layer.subject()} does not overlap the site. Check that it is the right "
                "tile, and the CRS of both."
            )
        if off.any():
            raise InputError(
                f"{sensors.subject(off)}: outside the {dem.layer.label}, so the ground under it is "
                "not known. Give a DEM that covers it, or leave that sensor out."
            )

    def _known(
        self,
        dem: HeightRaster,
        cells: Cells,
        ground: Elevations,
        area: shapely.Geometry,
        sensors: Layer,
        given: bool,
    ) -> shapely.Geometry:
        """The area less the voids and the ground beyond the DEM."""
        void, (rows, columns) = np.isnan(cells.window.values), cells.window.values.shape
        if (known := cells.clipped(area)) is not area:
            if given:
                self.once(
                    "beyond",
                    f"{dem.layer.subject()} covers only {known.area / area.area:.1%} of the area. "
                    "Paths keep within it. To open the rest, give a larger DEM.",
                )
            area = known
        if void.any():
            places = np.rint(ground.to_cells(shapely.get_coordinates(sensors.geometry)))
            lost = void[tuple(places.clip(0, [columns - 1, rows - 1]).astype(int).T[::-1])]
            fill = "Fill the voids, as with gdal_fillnodata"
            if lost.any():
                raise InputError(
                    f"{sensors.subject(lost)}: on a void of the {dem.layer.label}, so the ground "
                    f"under it is not known. {fill}, or leave that sensor out."
                )
            voids = cells.voids()
            hull = shapely.GeometryCollection([area, *sensors.geometry]).convex_hull
            if (closed := area & voids).area > 1e-6 * ground.cell**2:
                self.once(
                    "voids",
                    f"{dem.layer.subject()} has voids under {closed.area:,.0f} m² of the site, as "
                    f"at {dem.frame.position(closed.point_on_surface())}. Paths keep off them, and "
                    f"sight across them takes the ground from around them. {fill}, to open them.",
                )
                area = polygons_of(area - voids)
            elif (between := hull & voids).area > ground.cell**2 / 2:
                self.once(
                    "voids between",
                    f"{dem.layer.subject()} has voids about {distance(between.area**0.5)} across "
                    "between the sensors and the area. Sight across them takes the ground from "
                    "around them.",
                )
        if area.is_empty:
            raise InputError(f"{dem.layer.subject()} has no data in the area. Give another.")
        return area
