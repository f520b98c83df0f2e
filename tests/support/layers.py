"""A small site, in any of the forms that users keep one in."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pytest
from shapely import LineString, Point, box

import mepgeo
from mepgeo.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
CRS = "EPSG:32633"
X, Y = 500_000, 6_650_000  # at 60° north, on the central meridian
UNIFORM = mepgeo.Attenuated(lam=1, mu=0)  # one such sensor makes exposure equal to length


def layer(shapes, crs=CRS, at=(X, Y), **columns):
    """Shapes, or points as pairs, given in metres from the site's corner."""
    shapes = [Point(shape) if isinstance(shape, tuple) else shape for shape in shapes]
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(*at), crs=crs)


def clean(crs=CRS, at=(X, Y)):
    sensors = {"model": ["attenuated"] * 3, "lambda": [4.5, 2.25, 8.0], "mu": [2.0, 1.5, 2.0]}
    return {
        "sensors": layer([(30.5, 20.25), (55.0, 70.5), (80.25, 35.0)], crs, at, **sensors),
        "obstacles": layer([box(40, 30, 60, 55)], crs, at),
        "area": layer([box(0, 0, 100, 80)], crs, at),
        "start": layer([(5, 40)], crs, at),
        "goal": layer([(95, 50)], crs, at),
    }


ROUTE = layer([LineString([(5, 40), (38, 60), (70, 60), (95, 50)])])


def site_of(layers, **options):
    return mepgeo.Site(layers["sensors"], layers.get("obstacles"), layers.get("area"), **options)


def solved(layers, **options):
    return site_of(layers, **options).solve(layers["goal"]).paths(layers["start"])


def score(sensors, **options):
    """The exposure of one fixed route, which shows whether sensors were read rightly."""
    return mepgeo.Site(sensors, **options).exposure(ROUTE)[0]


def same_as_clean():
    return pytest.approx(score(clean()["sensors"]), rel=1e-6)


def save(layers, path):
    for name, frame in layers.items():
        frame.to_file(path, layer=name)
    return path


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        yield


def warns(pattern):
    return pytest.warns(mepgeo.MepgeoWarning, match=pattern)


def refused(pattern):
    return pytest.raises(mepgeo.InputError, match=pattern)


def command(capsys, *words):
    """The exit status and the JSON object of one run."""
    status = main([*map(str, words), "--json"])
    return status, json.loads(capsys.readouterr().out)


strict = pytest.mark.filterwarnings("error::mepgeo.errors.MepgeoWarning")
