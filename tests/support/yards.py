"""A fenced yard whose figures can be worked out on paper."""

from shapely import LineString, box
from support.layers import layer

FENCE = box(0, 0, 100, 60).exterior
STORE = box(70, 20, 90, 40)


def yard():
    """A disc of 25 m about the middle of the store, which reaches over the east fence."""
    return {
        "sensors": layer([(80, 30)], name=["Roof"], reach=[25.0]),
        "obstacles": [
            layer([LineString(FENCE)], name=["Fence"], delay=[10.0]),
            layer([STORE], name=["Store"]),
        ],
        "goal": layer([(75, 25)]),
    }


SETTINGS = {"model": "boolean", "field_map": {"radius": "reach"}}
