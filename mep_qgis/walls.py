"""A site's layer of walls: lines that block sight and cannot be crossed, unless they say so."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from .export import is_read_raw
from .job import Job, is_given
from .layers import Layer, source_of
from .library import columns
from .locations import Location, tables
from .options import NO, as_choice
from .sites import NEVER, WALL_COLUMNS, WALL_VALUES, WALLS, SiteFile
from .writing import REAL, SWITCH, TEXT, read, write

_TYPES = {"opaque": SWITCH, "height": REAL}
_MAPPED = {"delay": "delay", "opaque": "opaque", "obstacle_height": "height"}


class Walls(Layer):
    """They are copied once the site is there. The command would take them for fences."""

    def arguments(self, job: Job) -> list[str]:
        if job.site is None or not self.is_set(job):
            return []
        layer = source_of(job, self.name)[1]
        if is_read_raw(layer):
            raise QgsProcessingException(
                f"QGIS shows “{layer.name()}” without its file's units, blocks or tags, so it "
                "cannot be copied as walls. Choose it as the fences, leave the delay empty, and "
                "choose Yes for “Lines block sight too”."
            )
        placed = ("SENSORS", "FENCES", "OBSTACLES", "CRS")
        is_alone = not (job.site.is_set_up or any(is_given(job.parameters.get(n)) for n in placed))
        if is_alone and layer.crs().isValid() and not job.value("Boolean", "LOCAL_GRID"):
            job.drawing_crs = layer.crs()  # the other layers are drawn in it
        return []


def add_walls(job: Job, site: SiteFile) -> list[str]:
    """Write the walls to adopt, or a layer to draw them in. Return the flags that enlist them."""
    obstacles = site.settings.get("obstacles", [])
    table = _adopt(job, site) if is_given(job.parameters.get("WALLS")) else None
    if table is not None:
        place = Location.of(source_of(job, "WALLS")[1])
        obstacles = [
            each
            for each in obstacles
            if not site.has_walls(each) and Location.in_file(site.path, each) != place
        ]
    elif obstacles and not any(map(site.has_walls, tables(site.path))):
        table = _write(site, [], _fields(QgsFields()), read(site.path, obstacles[0]).crs())
    elif not any(map(site.has_walls, obstacles)):
        return []
    flags = [f"--obstacles={site.address(each)}" for each in (*obstacles, table) if table and each]
    return flags + list(_own_columns(site))


def _own_columns(site: SiteFile) -> Iterator[str]:
    """A column that is mapped for fences or buildings would hide that of the walls."""
    for name, own in _MAPPED.items():
        words = [word for word in site.settings.get("field_map", ()) if word.startswith(f"{name}=")]
        if words and not {f"{name}={own}", f"{name}="} & set(words):
            yield from (f"--field-map={word}" for word in (*words, f"{name}={own}"))


def _adopt(job: Job, site: SiteFile) -> str:
    source, layer = source_of(job, "WALLS")
    place = Location.of(layer)
    if place.store == Location.in_file(site.path).store and site.has_walls(place.table):
        return place.table
    job.inputs[place] = layer.name()
    fields = _fields(source.fields())
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    rows = [_as_wall(row, fields) for row in source.getFeatures(QgsFeatureRequest(), unchecked)]
    if crossed := sum(row["delay"] != NEVER for row in rows):
        job.feedback.pushWarning(
            f"“{layer.name()}” has a delay for {crossed} of its {len(rows)} walls, so those can be "
            f"crossed. For one that cannot, set its time to cross to {NEVER}."
        )
    return _write(site, rows, fields, source.sourceCrs())


def _fields(own: QgsFields) -> QgsFields:
    """The user's columns, and those of the form. A delay is text, which may hold a unit."""
    kinds = {each.name: _TYPES.get(each.name, TEXT) for each in WALL_COLUMNS}
    fields = QgsFields()
    for field in own:
        name = columns.plain(field.name())
        if name not in ("fid", "geom"):  # the GeoPackage's own
            fields.append(QgsField(name, kinds[name]) if name in WALL_VALUES else field)
    for name, kind in kinds.items():
        if fields.lookupField(name) < 0:
            fields.append(QgsField(name, kind))
    return fields


def _as_wall(row: QgsFeature, fields: QgsFields) -> QgsFeature:
    wall, shape = QgsFeature(fields), row.geometry()
    shape.convertToStraightSegment()
    shape.convertToMultiType()
    wall.setGeometry(shape)
    for name, usual in WALL_VALUES.items():
        wall[name] = usual
    for name, value in zip(row.fields().names(), row.attributes()):
        word, text = columns.plain(name), str(value).strip()
        if not (is_given(value) and text):
            continue
        if word in WALL_VALUES:
            wall[word] = text if word == "delay" else as_choice(value) != NO
        elif fields.indexOf(name) >= 0:
            wall[name] = value
    return wall


def _write(
    site: SiteFile, rows: list[QgsFeature], fields: QgsFields, crs: QgsCoordinateReferenceSystem
) -> str:
    """Return the layer's name. No layer that holds anything is replaced."""
    taken = {
        name.lower()
        for name in tables(site.path)
        if not site.has_walls(name) or read(site.path, name).featureCount()
    }
    names = (WALLS if number == 1 else f"{WALLS}_{number}" for number in count(1))
    table = next(name for name in names if name not in taken)
    try:
        write(site.path, table, rows, (fields, QgsWkbTypes.Type.MultiLineString, crs))
    except OSError as error:
        raise QgsProcessingException(
            f"The walls could not be written to {site.path}: {error}"
        ) from error
    return table
