"""Numbers, places and names as a client reads them, in the report's language."""

import numpy as np
import shapely

from ..api.assessing.cases import Case
from ..api.assessing.rows import Row
from ..gis.crs import naming as systems
from ..inputs.names import names_of
from ..inputs.site import CheckedSite, feature_of
from ..model.itinerary import Itinerary
from ..sensing.sensors import Sensors
from ..util.arrays import Floats
from ..util.language import N_, _, listed, number, percent

_SIDES: tuple[str, ...] = (N_("north"), N_("north-east"), N_("east"), N_("south-east"))
_SIDES += (N_("south"), N_("south-west"), N_("west"), N_("north-west"))
_POINTS = (N_("N"), N_("NE"), N_("E"), N_("SE"), N_("S"), N_("SW"), N_("W"), N_("NW"))

# The library's own words that reach a report
N_("Walker"), N_("Crawler"), N_("Vehicle"), N_("Drone"), N_("Day"), N_("Night")
N_("Identify"), N_("Recognise"), N_("Observe"), N_("Detect"), N_("Scrutinise"), N_("Validate")
N_("Characterise"), N_("Perceive"), N_("Discern"), N_("Outline"), N_("Overview")
N_("detections"), N_("detections/m"), N_("response"), N_("response × m"), N_("sensors")
N_("sensors × m"), N_("in view"), N_("m in view")


def seconds(value: float) -> str:
    if np.isinf(value):
        return _("never")
    if 0 < value < 0.05:
        return _("under {share}", share=f"{number(0.1)} s")
    return f"{number(value, ',.1f' if 0 < value < 100 else ',.0f')} s"


def moment(value: float) -> str:
    """To a tenth, for times that are set against each other."""
    return seconds(value) if np.isinf(value) else f"{number(value, ',.1f')} s"


def required(row: Row) -> str:
    return percent(row.required, int(round(100 * row.required, 6) % 1 > 0))


def timely(row: Row, text: str) -> str:
    """A label for what counts only while a response can come."""
    return _("{what}, in time", what=text) if row.problem.scene.too_late else text


def margin(value: float) -> str:
    return (
        f"{'−' if value < 0 else '+'}{seconds(round(abs(value), 1))}" if np.isfinite(value) else ""
    )


def seconds_in_view(site: CheckedSite, trip: Itinerary) -> str:
    """With a response time, only while detection is in time."""
    if trip.is_unseen:
        return seconds(0)
    return seconds(float((trip.seen * trip.time)[: trip.timely].sum() / site.speed))


def degrees(value: float, style: str = ".3g") -> str:
    return f"{number(value, style)}°"


def quoted(name: str) -> str:
    return _("“{name}”", name=name)


def target_name(case: Case) -> str:
    return _(case.target.capitalize()) if case.target else _("Intruder")


def case_name(case: Case) -> str:
    return f"{case.asset.title} · {target_name(case)} · {_(case.condition.capitalize())}"


def side(way: Floats) -> str:
    return _(_SIDES[round(float(np.degrees(np.arctan2(*way))) / 45) % 8])


def azimuths(site: CheckedSite, sensors: Sensors) -> Floats:
    return (sensors.azimuth - site.frame.north(sensors.xy)) % 360


def aims(site: CheckedSite, sensors: Sensors) -> list[str]:
    return [
        f"{turn:.0f}° {_(_POINTS[round(turn / 45) % 8])}" if fov < 360 else _("All round")
        for turn, fov in zip(azimuths(site, sensors).round() % 360, sensors.fov, strict=True)
    ]


def position(site: CheckedSite, xy: Floats) -> str:
    """In the site's own coordinates, to about a decimetre, as a GIS takes them in any language."""
    x, y = site.frame.xy_to_user(xy[None])[0]
    digits = 6 if site.frame.plane is not None and site.frame.plane.is_geographic else 1
    return f"{x:.{digits}f}, {y:.{digits}f}"


def on_the_globe(site: CheckedSite, xy: Floats) -> Floats | None:
    """Rows (longitude, latitude) of local points; None for a site that is not placed there."""
    plane = site.frame.plane
    if plane is None or not systems.on_earth(plane):
        return None
    return systems.convert(site.frame.xy_to_user(xy), plane, systems.CRS(4326))


def latitude_and_longitude(site: CheckedSite, xy: Floats) -> str:
    """For a satellite receiver."""
    found = on_the_globe(site, xy[None])
    return "" if found is None else f"{found[0, 1]:.6f}, {found[0, 0]:.6f}"


def barrier_name(site: CheckedSite, index: int) -> str:
    """`index` counts the obstacles, and then the fences."""
    layer, row = feature_of([*site.obstacle_layers, *site.fence_layers], index)
    noun = _("Fence") if shapely.get_dimensions(layer.geometry[row]) == 1 else _("Building")
    return names_of(layer[np.array([row])], noun)[0]


def cycle(sensors: Sensors, row: int) -> str:
    """How a sensor changes with time; empty if it does not."""
    period, sweep, duty = (sensors.column(name)[row] for name in ("period", "sweep", "duty"))
    turn = _("spins") if sweep == 360 else _("pans {angle}", angle=degrees(sweep))
    ways = {
        _("patrols"): sensors.patrol[row] is not None,
        turn: sweep > 0 and sensors.fov[row] < 360,
        _("on {share}", share=percent(duty, int(duty < 0.1))): duty < 1,
    }
    if not (said := listed([words for words, holds in ways.items() if holds])):
        return ""
    if period < np.inf:
        times = {"period": number(period), "phase": number(sensors.phase[row])}
        said = _("{ways} every {period} s from {phase} s", ways=said, **times)
    return said[0].upper() + said[1:]
