"""The entry point through which QGIS loads this folder as a plugin."""


def classFactory(iface: object) -> object:
    # Imported late, because tools that walk the repository import this file without QGIS.
    from .mep_qgis.plugin import Plugin

    return Plugin(iface)
