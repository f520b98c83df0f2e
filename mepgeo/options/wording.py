"""Whose words a message is written in.

One setting has four names: an argument in Python, a flag in the command, a column in a table of
scenarios, and a label in a QGIS dialog. Each way in says here which it is, and `Option` then
names itself to match.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import NamedTuple


class Caller(Enum):
    PYTHON = "python"
    COMMAND = "command"
    BATCH = "batch"
    QGIS = "qgis"


class Wording(NamedTuple):
    caller: Caller = Caller.PYTHON
    sensors: str = ""  # "new" or "existing" in `place`, which has both; "proposed" in `report`


CALLER_VARIABLE = "MEPGEO_CALLER"
"""The environment variable by which the plugin tells the command to use the dialog's labels."""

LAYERS_VARIABLE = "MEPGEO_LAYERS"
"""Another, with JSON: the `name` and `source` of the layer that each scratch file is a copy of."""

_PYTHON = Wording()
_wording = ContextVar("wording", default=_PYTHON)


def wording() -> Wording:
    return _wording.get()


@contextmanager
def worded(caller: Caller | None = None, sensors: str = "") -> Iterator[None]:
    """Write the messages of a block for another caller, or about one set of sensors."""
    token = _wording.set(Wording(caller or wording().caller, sensors))
    try:
        yield
    finally:
        _wording.reset(token)
