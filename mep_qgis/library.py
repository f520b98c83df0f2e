"""The library's table of options: the one part of mepgeo that is imported inside QGIS."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # to a type checker, the plugin and the library are two top-level packages
    from mepgeo.options import commands, inputs, kinds, option, outputs, sensors, wording
else:
    from ..mepgeo.options import commands, inputs, kinds, option, outputs, sensors, wording

__all__ = ["commands", "inputs", "kinds", "option", "outputs", "sensors", "wording"]
