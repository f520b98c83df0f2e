"""Numbers and places as a client reads them."""

import numpy as np
import shapely

from ..gis.crs import naming as systems
from ..inputs.names import names_of
from ..inputs.site import CheckedSite, feature_of
from ..model.itinerary import Itinerary
from ..sensing.sensors import Sensors
from ..util.arrays import Floats

_SIDES = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def seconds(value: float) -> str:
    return (
        "under 0.1 s"
        if 0 < value < 0.05
        else f"{value:,.1f} s"
        if value < 100
        else f"{value:,.0f} s"
    )


def seconds_in_view(site: CheckedSite, trip: Itinerary) -> str:
    """With a response time, only while detection is in time."""
    if trip.is_unseen:
        return "0 s"
    return seconds(float((trip.seen * trip.time)[: trip.timely].sum() / site.speed))


def side(way: Floats) -> str:
    return _SIDES[round(float(np.degrees(np.arctan2(*way))) / 45) % 8]


def aims(site: CheckedSite, sensors: Sensors) -> list[str]:
    degrees = np.round(sensors.azimuth - site.frame.north(sensors.xy)) % 360
    return [
        f"{turn:.0f}° {_POINTS[round(turn / 45) % 8]}" if fov < 360 else "All round"
        for turn, fov in zip(degrees, sensors.fov, strict=True)
    ]


def position(site: CheckedSite, xy: Floats) -> str:
    """In the site's own coordinates, to about a decimetre."""
    x, y = site.frame.xy_to_user(xy[None])[0]
    digits = 6 if site.frame.plane is not None and site.frame.plane.is_geographic else 1
    return f"{x:.{digits}f}, {y:.{digits}f}"


def latitude_and_longitude(site: CheckedSite, xy: Floats) -> str:
    """For a satellite receiver. It is empty for a site that is not placed on the globe."""
    plane = site.frame.plane
    if plane is None or not systems.on_earth(plane):
        return ""
    lon, lat = systems.convert(site.frame.xy_to_user(xy[None]), plane, systems.CRS(4326))[0]
    return f"{lat:.6f}, {lon:.6f}"


def barrier_name(site: CheckedSite, index: int) -> str:
    """`index` counts the obstacles, and then the fences."""
    layer, row = feature_of([*site.obstacle_layers, *site.fence_layers], index)
    noun = "Fence" if shapely.get_dimensions(layer.geometry[row]) == 1 else "Building"
    return names_of(layer[np.array([row])], noun)[0]


def cycle(sensors: Sensors, row: int) -> str:
    """How a sensor changes with time; empty if it does not."""
    period, sweep, duty = (sensors.column(name)[row] for name in ("period", "sweep", "duty"))
    ways = {
        "patrols": sensors.patrol[row] is not None,
        "spins" if sweep == 360 else f"pans {sweep:g}°": sweep > 0 and sensors.fov[row] < 360,
        f"on {100 * duty:.3g}%": duty < 1,
    }
    said = ", ".join(words for words, holds in ways.items() if holds)
    every = f" every {period:g} s from {sensors.phase[row]:g} s" if period < np.inf else ""
    return f"{said.capitalize()}{every}" if said else ""
