"""The units of intensity and exposure, which follow from the sensors' models."""

from typing import NamedTuple

from .sensors import BOOLEAN, CAMERA, Sensors


class Units(NamedTuple):
    intensity: str
    exposure: str


def units_of(sensors: Sensors, rule: str) -> Units:
    if (sensors.model == CAMERA).all():
        return Units("px/m", "px/m × m")
    if (sensors.model == BOOLEAN).all():
        return Units("sensors", "sensors × m") if rule == "all" else Units("in view", "m in view")
    return Units("response", "response × m")
