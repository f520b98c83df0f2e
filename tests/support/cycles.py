"""Sites with sensors that change, whose answers can be worked out on paper."""

import math

import pandas as pd
from shapely import box
from support.layers import layer

SPEED = 1.4


def sensors(points, **columns):
    return layer(points, **pd.DataFrame(columns, range(len(points))))


def strait(**changes):
    """A disc that is wider than a strait, and sleeps for too short a time to be passed unseen."""
    disc = {"model": "boolean", "radius": 15.0, "period": 40.0, "phase": 5.0, "duty": 0.75}
    ends = {"start": layer([(2, 4)]), "goal": layer([(48, 4)])}
    return {
        "sensors": sensors([(25, 4)], **disc | changes),
        "area": layer([box(0, 0, 50, 8)]),
        **ends,
    }


CHORD = 2 * math.sqrt(15**2 - 4**2)  # along the strait's edge
BLINK = CHORD - SPEED * 10  # the disc sleeps from 35 s to 45 s
