"""Small sites for vehicles and flight, on which exposure is length."""

import numpy as np
import shapely
from shapely import box

import mepgeo

from .layers import X, Y, layer, site_of


def even(start, goal, *obstacles, area=(0, 0, 100, 80), **columns):
    """`columns` are those of the obstacles."""
    unit = {"model": ["attenuated"], "lambda": [1.0], "mu": [0.0], "height": [5000.0]}
    layers = {"sensors": layer([(area[0] + 1, area[1] + 1)], **unit), "area": layer([box(*area)])}
    layers |= {"start": layer([start]), "goal": layer([goal])}
    return layers | ({"obstacles": layer(obstacles, **columns)} if obstacles else {})


def moving(layers, site=(), **target):
    return site_of(layers, target=mepgeo.Target(**target), **dict(site))


def trip(layers, site=(), accuracy="draft", outputs=None, **target):
    ends = (layers["start"], layers["goal"])
    return mepgeo.solve(moving(layers, site, **target), *ends, accuracy=accuracy, outputs=outputs)


def exposure(layers, *more, **target):
    return trip(layers, *more, **target).paths["exposure"][0]


def vertices(solution):
    """In metres from the site's corner, with Z."""
    return shapely.get_coordinates(solution.paths.geometry[0], include_z=True) - np.array([X, Y, 0])
