"""A site's file as the plugin sees it: its settings, and those of its layers that are loaded."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsFeature, QgsProject, QgsVectorLayer

from .job import is_given
from .library import columns, sensors, site_file
from .locations import Location, decode, free_name, is_geopackage, tables
from .writing import Schema, read, write

ROLES = (
    "sensors",
    "obstacles",
    "area",
    "start",
    "goal",
    "candidates",
    "guards",
    "via",
    "zones",
    "alarm_zone",
    "detectors",
    "lights",
    "patrols",
    "zone_classes",
)

WALLS = "walls"
NEVER = "inf"
"""A wall's delay. An empty one would take the site's delay, which is that of its fences."""
WALL_VALUES = {"delay": NEVER, "opaque": True}
WALL_COLUMNS = (
    site_file.Column("name", "Name"),
    site_file.Column("delay", f"Time to cross (s; {NEVER} for never)"),
    site_file.Column("opaque", "It blocks sight"),
    site_file.Column("height", "Height (m; empty for endless)"),
)

_COLUMNS = {
    "azimuth": "direction",
    "fov": "angle of view",
    "radius": "range",
    "height": "height above the ground",
    "pixels": "pixels across the picture",
    "delay": "seconds to cross",
    "obstacle_height": "height",
}


def column_label(name: str) -> str:
    """That of the box in which set-up asks for an attribute's column."""
    return f"…column of their {_COLUMNS[name]}"


def column_remedies() -> dict[str, str]:
    """For a site, what replaces a message's advice on where to choose a column."""
    return {
        f"with the button to the right of “{sensors.PARAMETERS[name].label}”": (
            f"under “{column_label(name)}” in “Set up a site”"
        )
        for name in _COLUMNS
        if name in sensors.PARAMETERS
    }


@dataclass(frozen=True)
class SiteFile:
    path: Path
    settings: dict[str, list[str]]
    """The words of each setting. The command checks them, so a faulty one is passed over here."""
    is_set_up: bool
    has_raster_zones: bool = False

    @classmethod
    def open(cls, path: Path) -> SiteFile:
        """A file with no settings gives the layers that are named for their roles."""
        names = tables(path) if is_geopackage(path) and path.is_file() else []
        settings: dict[str, list[str]] = {}
        for row in _rows(path) if site_file.TABLE in names else ():
            words = settings.setdefault(columns.plain(row[0]), [])
            words += [str(row[1]).strip()] if is_given(row[1]) else []
        for role in ROLES[:5]:
            if named := [name for name in names if columns.is_named_for(role, name)]:
                settings.setdefault(role, named[:1])
        has_raster_zones = not set(settings.get("zones", ())) <= set(names)
        for role in ROLES:
            if role in settings:
                settings[role] = [word for word in settings[role] if word in names]
        return cls(path.resolve(), settings, site_file.TABLE in names, has_raster_zones)

    def value(self, name: str) -> str | None:
        return next(iter(self.settings.get(name, ())), None)

    def mapped(self, name: str) -> list[str]:
        """The attributes that the field map gives a parameter. An empty one means none."""
        pairs = (word.partition("=") for word in self.settings.get("field_map", ()))
        return [column for key, _, column in pairs if key == name]

    def column(self, name: str) -> str:
        """The attribute that a parameter is read from."""
        return next(iter(self.mapped(name)), name)

    def address(self, table: str) -> str:
        return f"{self.path}|layername={table}"

    def beside(self, ending: str) -> str:
        """A new file in its folder, whose name starts with its own."""
        return str(free_name(self.path.with_name(f"{self.path.stem}_{ending}")))

    def tables(self) -> Iterator[tuple[str, str]]:
        """The role and the name of each of its layers."""
        return ((role, table) for role in ROLES for table in self.settings.get(role, ()))

    def with_layer(self, role: str, table: str, schema: Schema) -> SiteFile:
        """Add an empty layer to the file, and give it a role. Raises OSError."""
        write(self.path, table, [], schema)
        settings = read(self.path, site_file.TABLE)
        row = QgsFeature(settings.fields())
        row["name"], row["value"] = role, table
        if not settings.dataProvider().addFeature(row):
            raise OSError(settings.dataProvider().lastError())
        return self.open(self.path)

    def has_walls(self, table: str) -> bool:
        """Whether set-up made this layer for walls. To the command, they are obstacles."""
        is_named = re.fullmatch(rf"{WALLS}(_\d+)?", table) is not None
        return is_named and set(WALL_VALUES) <= set(read(self.path, table).fields().names())

    def layers_in(self, project: QgsProject) -> dict[str, list[QgsVectorLayer]]:
        """The project's layers for each of its tables, and for that of its settings."""
        places = [(Location.of(layer), layer) for layer in in_geopackages(project)]
        found = {}
        for table in (site_file.TABLE, *(table for _, table in self.tables())):
            own = Location.in_file(self.path, table)
            found[table] = [layer for place, layer in places if place == own]
        return found

    def loaded(self, table: str, project: QgsProject | None) -> QgsVectorLayer | None:
        """The project's layer for a table. One with unsaved edits comes first."""
        place = Location.in_file(self.path, table)
        found = [layer for layer in in_geopackages(project) if Location.of(layer) == place]
        return max(found, key=lambda layer: layer.isModified(), default=None)

    def layer(self, table: str, project: QgsProject | None) -> QgsVectorLayer:
        loaded = self.loaded(table, project)
        return read(self.path, table) if loaded is None else loaded


def _rows(path: Path) -> list[tuple[object, object]]:
    table = read(path, site_file.TABLE)
    if not {"name", "value"} <= set(table.fields().names()):
        return []
    return [(row["name"], row["value"]) for row in table.getFeatures() if is_given(row["name"])]


def in_geopackages(project: QgsProject | None) -> Iterator[QgsVectorLayer]:
    for layer in project.mapLayers().values() if project else ():
        is_in_file = isinstance(layer, QgsVectorLayer) and layer.providerType() == "ogr"
        if is_in_file and is_geopackage(Path(decode(layer).get("path", ""))):
            yield layer


def project_sites(project: QgsProject) -> list[SiteFile]:
    """Those whose sensors are in the project."""
    files = {Path(decode(layer)["path"]).resolve() for layer in in_geopackages(project)}
    return [
        site
        for site in map(SiteFile.open, sorted(files))
        if site.is_set_up
        and any(site.loaded(t, project) is not None for t in site.settings.get("sensors", ()))
    ]


def project_site() -> SiteFile | None:
    """The site of the open project, if there is just one."""
    found = project_sites(QgsProject.instance())
    return found[0] if len(found) == 1 else None
