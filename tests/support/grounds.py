"""Sites whose answers can be worked out on paper."""

import pandas as pd
from shapely import LineString, box
from support.layers import X, Y, layer, quietly, solved

START, GOAL = (X + 10, Y + 40), (X + 90, Y + 40)


def uniform():
    """Exposure is length."""
    sensors = layer([(50, 79)], model=["attenuated"], mu=[0.0], **{"lambda": [1.0]})
    ends = {"start": layer([(10, 40)]), "goal": layer([(90, 40)])}
    return {"sensors": sensors, "area": layer([box(0, 0, 100, 80)]), **ends}


def gated(*gates):
    """The same with a fence across the middle, open between each pair of heights."""
    posts = [0, *(y for gate in gates for y in gate), 80]
    pieces = zip(posts[::2], posts[1::2], strict=True)
    fence = [LineString([(50, low), (50, high)]) for low, high in pieces]
    return uniform() | {"obstacles": layer(fence)}


def with_more(layers, sensors):
    return layers | {"sensors": pd.concat([layers["sensors"], sensors], ignore_index=True)}


def plain_solve(layers, **options):
    with quietly():
        return solved(layers, **options)["exposure"].min()
