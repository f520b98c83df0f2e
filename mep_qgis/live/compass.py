"""Bearings on a layer, from the north that the library reads an azimuth from."""

from __future__ import annotations

import math
import re

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsPointXY,
    QgsUnitTypes,
    QgsVector,
)

_SCALE_ERROR = 0.005  # as in mepgeo/gis/crs/frame.py


class Compass:
    """North is that of the grid if the CRS is true to scale at `place`, and else true north."""

    def __init__(self, crs: QgsCoordinateReferenceSystem, place: QgsPointXY) -> None:
        self._east, self._north = QgsVector(1, 0), QgsVector(0, 1)  # of one unit of x, and of y
        if not (crs.isValid() and crs.ellipsoidAcronym()):  # a site grid
            return
        earth = QgsDistanceArea()
        earth.setSourceCrs(crs, QgsCoordinateTransformContext())
        earth.setEllipsoid("EPSG:7030")
        metres = QgsUnitTypes.DistanceUnit.DistanceMeters
        step = QgsUnitTypes.fromUnitToUnitFactor(metres, crs.mapUnits())
        ends = place + QgsVector(step, 0), place + QgsVector(0, step)
        lengths = [earth.measureLine(place, end) for end in ends]
        is_true = all(abs(1 / length - 1) < _SCALE_ERROR for length in lengths if length)
        if crs.isGeographic() or not is_true or re.search(r"\+axis=\w*w", crs.toProj()):
            self._east, self._north = (
                _unit(earth.bearing(place, end)) * length for end, length in zip(ends, lengths)
            )

    def bearing(self, way: QgsVector) -> float:
        """The degrees of a difference of two of the layer's points."""
        ground = self._east * way.x() + self._north * way.y()
        return math.degrees(math.atan2(ground.x(), ground.y())) % 360

    def way(self, bearing: float) -> QgsVector:
        """The reverse, as a vector of one of the layer's units."""
        ground, east, north = _unit(math.radians(bearing)), self._east, self._north
        area = east.crossProduct(north)
        way = QgsVector(ground.crossProduct(north) / area, east.crossProduct(ground) / area)
        return way.normalized()


def _unit(radians: float) -> QgsVector:
    return QgsVector(math.sin(radians), math.cos(radians))
