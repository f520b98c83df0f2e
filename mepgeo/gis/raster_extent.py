"""Where a raster has data, if it has no nodata value to say so. GDAL gives 0 elsewhere."""

from typing import Any

import numpy as np
import shapely
import shapely.affinity

Sources = list[tuple[Any, shapely.Geometry]]  # the CRS and the outline of each file of a VRT

_SAMPLES = 256  # along each side


def outline_of(raster: Any) -> shapely.Geometry:
    return _placed(shapely.box(0, 0, raster.width, raster.height), raster)


def data_extent(raster: Any, sources: Sources) -> shapely.Geometry | None:
    """In its CRS; None if a 0 may be data anywhere."""
    if raster.nodata is not None:
        return None
    return _of_sources(raster, sources) if raster.driver == "VRT" else _within_collar(raster)


def _placed(pixels: shapely.Geometry, raster: Any) -> shapely.Geometry:
    return shapely.affinity.affine_transform(pixels, raster.transform.to_shapely())


def _of_sources(raster: Any, sources: Sources) -> shapely.Geometry | None:
    """A VRT may also place its sources anew."""
    from rasterio.warp import transform_geom

    moved = [
        shapely.geometry.shape(transform_geom(crs, raster.crs, own.segmentize(own.length / 64)))
        if crs and raster.crs and crs != raster.crs
        else own
        for crs, own in sources
    ]
    covered = shapely.union_all(shapely.make_valid(moved))
    return covered if covered.intersects(outline_of(raster)) else None


def _within_collar(raster: Any) -> shapely.Geometry | None:
    """Reprojecting leaves the data in a turned rectangle, which reaches all four sides."""
    width, height = raster.width, raster.height
    corners = [((y, y + 1), (x, x + 1)) for x in (0, width - 1) for y in (0, height - 1)]
    if sum(not raster.read(1, window=corner).any() for corner in corners) < 3:
        return None
    shape = min(height, _SAMPLES), min(width, _SAMPLES)
    cells = np.argwhere(raster.read(1, out_shape=shape))[:, ::-1] + 0.5
    hull = shapely.multipoints(cells).convex_hull
    if hull.area < 100 or np.abs(np.subtract(hull.bounds, (0, 0, *shape[::-1]))).max() > 3:
        return None
    is_full = len(cells) > 0.9 * hull.area
    if not (is_full and shapely.get_num_coordinates(hull.simplify(2)) <= 6):
        return None
    inner = shapely.affinity.scale(
        hull.buffer(-1), width / shape[1], height / shape[0], origin=(0, 0)
    )
    return _placed(inner, raster)
