"""The parts of the library that are imported inside QGIS. They need no other package."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # to a type checker, the plugin and the library are two top-level packages
    from mepgeo.options import (
        columns,
        commands,
        comparing,
        improving,
        inputs,
        kinds,
        option,
        outputs,
        sensors,
        site_file,
        target,
        wording,
    )
    from mepgeo.util import folders
    from mepgeo.util.messages import money
else:
    from ..mepgeo.options import (
        columns,
        commands,
        comparing,
        improving,
        inputs,
        kinds,
        option,
        outputs,
        sensors,
        site_file,
        target,
        wording,
    )
    from ..mepgeo.util import folders
    from ..mepgeo.util.messages import money

__all__ = [
    "columns",
    "commands",
    "comparing",
    "folders",
    "improving",
    "inputs",
    "kinds",
    "money",
    "option",
    "outputs",
    "sensors",
    "site_file",
    "target",
    "wording",
]
