"""A sensor network on the ground: where every question starts."""

from __future__ import annotations

import os
from collections.abc import Container, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.weakest import solve_forward
from ..errors import InputError
from ..gis.files import site_layers
from ..gis.layer import Address
from ..gis.sources import Source
from ..inputs.ground.terrain import Terrain
from ..inputs.problem import UNCONSTRAINED, CheckedProblem, Routing
from ..inputs.saved import saved_layers, saved_values, unset_names, with_saved
from ..inputs.sensors.timing import Timing
from ..inputs.site_layers import checked_site
from ..inputs.target.profile import Detection, Target
from ..model.settings import FixedStep, Settings
from ..options.commands import ASKED_FOR, LAYERS, ROUTING
from ..options.detection import DETECTORS
from ..options.inputs import GOAL, OBSTACLES, OUTSIDE, SENSORS, SITE, START, UNSET
from ..options.option import Option
from ..options.outputs import (
    BREACHES,
    CREDIT,
    CRITICAL_POINTS,
    SCORED_ROUTES,
    VIOLATIONS,
)
from ..options.routes import MAX_LENGTH, VIA
from ..sensing.models import ModelLike
from ..util.arrays import Floats
from ..util.messages import distance, listing, plural, warn
from ..util.progress import Progress, silent
from ..util.reuse import Memo
from ..util.stopwatch import stopwatch
from .display import as_html
from .field import Field
from .keywords import (
    changed_keywords,
    flat_values,
    needs_sensors,
    of_any_target,
    over_saved,
    renamed,
    site_keywords,
)
from .outputs import OutputFiles, Outputs
from .scoring import scored
from .site_maps import SiteMaps
from .tables.paths import with_starts
from .tables.trips import write_events

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pyproj import CRS


class Site(SiteMaps):
    """Sensors, the obstacles among them, and the area that a path must stay in.

    A layer is a file's path, a GeoDataFrame, a GeoSeries, shapely geometries or (x, y) pairs.
    `"file.gpkg|layername=NAME"` picks one layer of a file. Plain geometries and pairs are in the
    sensors' CRS, or in metres if there is none. A raster is a file's path, a DataArray or an open
    rasterio dataset.

    Parameters
    ----------
    sensors : layer or list of layers
        Points. Attributes that are named like a model's parameters are used. A site with
        detectors or a background needs none.
    obstacles : layer or list of layers, optional
        Polygons and lines that no path crosses, unless the target can breach them.
    area : layer or bounds, optional
        Where paths may go: polygons, or (west, south, east, north). By default it is the inputs'
        bounding box, plus a quarter of its longer side all round.
    model : Model, str or dict, optional
        For sensors whose attributes do not say, such as `Attenuated(lam=4, mu=2)`.
    intensity : {"all", "max"}
        Whether the sensors' responses add up, or only the strongest counts.
    clearance : float
        Metres that paths keep from obstacles.
    occlusion : bool, optional
        Whether obstacles block the sensors' sight. By default they block cameras alone.
    crs : optional
        For layers that have none, such as "EPSG:32633". "local" is a site grid in metres.
    field_map : dict, optional
        Attributes that have other names, such as `{"radius": "RANGE_M"}`. With a list of
        attributes, each serves where those before it are empty.
    gap_tolerance : float, optional
        Metres under which a gap between obstacles is closed; 0.02 on most sites.
    opaque_lines : bool
        Whether obstacles that are lines block sight, as polygons do.
    fill_outlines : bool
        Whether an obstacle that is a closed line counts as a polygon, as in a CAD plan.
    drawing_units : {"mm", "cm", "m", "in", "ft", "us-ft"}, optional
        For a DXF file that states no units, or the wrong ones.
    encoding : str, optional
        The code page of files that are not UTF-8, such as "cp1251".
    target : Target or str, optional
        Its body, its speed and the ground that it can cross; or a name such as "walker".
    terrain : Terrain or raster, optional
        The ground and what stands on it; or just a DEM. It makes heights count.
    detection : Detection, optional
        The rate of detection, where it counts, and the time that a response takes.
    timing : Timing or {"unknown", "known", "ignored"}, optional
        What the target knows of sensors that pan, sleep or patrol. By default it is unknown.
    detectors : layer or list of layers, optional
        Lines with a `pd`, the chance of detection at each crossing. A line or a point on an
        obstacle that can be crossed is its fence cable or its door contact. Exposure is then the
        expected number of detections.
    curve : table or str, optional
        For sensors of the model "curve" that have none: a `response` for each `distance`.
    background : raster, optional
        A raster of intensity, which is added to the sensors'. Ground with no data is closed.
    night : bool
        Whether a camera sees only within its `night_radius`, or on lit ground.
    lights : layer or list of layers, optional
        Polygons of lit ground, or lamps as points with a `radius`.
    visibility : float, optional
        Metres beyond which fog hides all from a camera.
    levels : {2014, 2025}
        The edition of IEC 62676-4 that names the zones of `coverage`.

    Examples
    --------
    >>> yard = shapely.box(0, 0, 100, 100)
    >>> mepgeo.Site([(30, 50), (70, 50)], area=yard, model=mepgeo.Boolean(radius=25))
    <Site: 2 sensors, 0 obstacles, plain metres>
    """

    def __init__(
        self,
        sensors: Source = None,
        obstacles: Source = None,
        area: Source = None,
        *,
        model: ModelLike = None,
        intensity: str = "all",
        clearance: float = 0.0,
        occlusion: bool | None = None,
        crs: Any = None,
        field_map: Mapping[str, str | Sequence[str]] | None = None,
        gap_tolerance: float | None = None,
        opaque_lines: bool = False,
        fill_outlines: bool = False,
        drawing_units: str | None = None,
        encoding: str | None = None,
        target: Target | str | None = None,
        detection: Detection | None = None,
        terrain: Terrain | Source = None,
        timing: Timing | str | None = None,
        detectors: Source = None,
        curve: Source = None,
        background: Source = None,
        night: bool = False,
        lights: Source = None,
        visibility: float | None = None,
        levels: int | str = "2014",
    ) -> None:
        # Each keyword is read by the name that it has in `options`.
        self._build({name: value for name, value in locals().items() if name != "self"}, Memo())
        self._body = of_any_target(flat_values({"target": target}))  # it serves every named one

    def _build(self, keywords: Mapping[str, Any], memo: Memo) -> None:
        self._keywords = keywords
        self._checked = checked_site(keywords, memo)
        self._file: dict[str, Any] = {}  # what else the site's file holds, by the option's name
        self._is_saved = False  # that has all its settings

    @classmethod
    def open(cls, path: str | os.PathLike[str], **options: Any) -> Site:
        """Read the site from a GeoPackage, with any settings that `save_site` has saved in it.

        A file with none gives its layers `sensors`, `obstacles` and `area`.

        Parameters
        ----------
        path : str or path
        **options
            Those of `Site`. Each that is given comes before the file's. A model, a target or a
            terrain replaces only the values that it states, and None leaves all of it out.
            `unset` names single saved settings to leave out, such as `["response_time"]`.

        Returns
        -------
        Site

        Examples
        --------
        >>> points = geopandas.GeoSeries([shapely.Point(24.94, 60.17)], crs="EPSG:4326")
        >>> points.to_file("site.gpkg", layer="sensors")
        >>> mepgeo.Site.open("site.gpkg", model=mepgeo.Boolean(radius=25))
        <Site: 1 sensors, 0 obstacles, WGS 84>
        """
        unset, saved = unset_names(options.pop(UNSET.name, None)), saved_values(path)
        body = of_any_target(flat_values(options))
        held: dict[str, Any] = site_layers(path, [*options, *(saved or ())], saved is not None)
        found = {option: held.pop(option.name, None) for option in ASKED_FOR}
        if saved is not None:
            held = {START.name: OUTSIDE} | held | over_saved(options, unset, saved)
            options = site_keywords(held)
        elif unset:
            with_saved({UNSET.name: unset}, None)  # for its error
        options = {option.name: held.get(option.name) for option in LAYERS} | options
        if options[SENSORS.name] is None and needs_sensors(flat_values(options)):
            raise InputError(f"{path} has no layer named sensors. Give {SENSORS.set_to()}.")
        is_idle = found[DETECTORS] and options.get(DETECTORS.name) is None
        if is_idle and DETECTORS.name not in {*unset, *(saved or options)}:
            warn_of_idle_layer(path, DETECTORS, found[DETECTORS])
        site = cls(**changed_keywords({}, options))
        site._file, site._is_saved, site._body = held | {SITE.name: path}, saved is not None, body
        kept = tuple(map(Address.parse, saved_layers(path, saved)))
        site._checked = site._checked.in_file(kept, held.get(CREDIT.name))
        return site

    def replace(self, **changes: Any) -> Site:
        """Make a site that is like this one but for some layers or options.

        It reads only what is given, and reuses all that the changes leave valid.

        Parameters
        ----------
        **changes
            Those of `Site`. Each replaces this site's whole; but on a site with saved settings, it
            counts as it does in `Site.open`. One argument of a `Target`, a `Detection`, a `Terrain`
            or a `Timing` may be given alone, such as `speed=2`.

        Returns
        -------
        Site

        Examples
        --------
        >>> site = mepgeo.Site([(0, 0), (5, 0)], model=mepgeo.Boolean(radius=10))
        >>> route = [(-20, 0), (20, 0)]
        >>> others = [site, site.replace(intensity="max"), site.replace(sensors=site.sensors[:1])]
        >>> [round(each.exposure(route).item(), 3) for each in others]
        [40.0, 25.0, 20.0]
        """
        held, stated = self._file, flat_values(changes)
        if self._is_saved:
            settings = {name: it for name, it in held.items() if it is not None}
            held = dict.fromkeys(held) | over_saved(changes, [], settings)
            keywords = {each.name: held.get(each.name) for each in LAYERS} | site_keywords(held)
        else:
            keywords = changed_keywords(self._keywords, changes)
        site = copy(self)
        site._build(keywords, self._checked.memo.without(stated))
        site._file, site._is_saved = held, self._is_saved
        site._body = ({} if "target" in changes else self._body) | of_any_target(stated)
        site._checked = site._checked.in_file(self._checked.kept, self._checked.credit)
        return site

    def _for_case(self, target: str | None, night: bool) -> Site:
        changes: dict[str, Any] = (
            {} if night == self._checked.options["night"] else {"night": night}
        )
        if target is not None and target != self._checked.target.name:
            changes["target"] = renamed(self._keywords["target"], target, self._body)
        return self.replace(**changes) if changes else self

    @property
    def sensors(self) -> GeoDataFrame:
        """A copy of the sensors as they were read, in the site's CRS. Several layers are as one.

        Examples
        --------
        >>> mepgeo.Site([(0, 0), (5, 0)], model=mepgeo.Boolean([10, 20])).sensors
           radius     geometry
        0      10  POINT (0 0)
        1      20  POINT (5 0)
        """
        return self._checked.table_of(SENSORS.name)

    @property
    def obstacles(self) -> GeoDataFrame:
        """A copy of the obstacles as they were read, in the site's CRS. Several layers are as one.

        Examples
        --------
        >>> shed = shapely.box(2, 2, 4, 5)
        >>> mepgeo.Site([(0, 0)], [shed], model=mepgeo.Boolean(10)).obstacles.area.tolist()
        [6.0]
        """
        return self._checked.table_of(OBSTACLES.name)

    @property
    def start(self) -> Source:
        """The start in the file that the site was opened from, or None. It may be "outside".

        Examples
        --------
        >>> _ = mepgeo.save_site("site.gpkg", [(0, 0)], crs="local", model=mepgeo.Boolean(10))
        >>> mepgeo.Site.open("site.gpkg").start
        'outside'
        """
        return self._held(START)

    @property
    def goal(self) -> Source:
        """The goal in the file that the site was opened from, or None.

        Examples
        --------
        >>> disc = mepgeo.Boolean(10)
        >>> _ = mepgeo.save_site("site.gpkg", [(0, 0)], goal=(6, 0), crs="local", model=disc)
        >>> site = mepgeo.Site.open("site.gpkg")
        >>> mepgeo.solve(site, site.start, site.goal).paths["exposure"].round(2).tolist()
        [4.0]
        """
        return self._held(GOAL)

    def _held(self, option: Option) -> Any:
        held = self._file.get(option.name)
        return held[0] if isinstance(held, list) else held

    def _asked(self, option: Option, given: Any) -> Any:
        """What is given, or else what the site has saved."""
        return self._held(option) if given is None else given

    def _stated(self, option: Option, given: Any) -> Any:
        """The same, checked; None if there is neither."""
        return None if (value := self._asked(option, given)) is None else option.check(value)

    @property
    def units(self) -> dict[str, str]:
        """The units of `intensity` and `exposure`, which follow from the sensors' models.

        Examples
        --------
        >>> mepgeo.Site([(0, 0)], model=mepgeo.Camera(1920, fov=90, azimuth=0)).units
        {'intensity': 'px/m', 'exposure': 'px/m × m'}
        """
        return self._checked.units._asdict()

    @property
    def assumptions(self) -> list[str]:
        """A sentence for each thing that was decided because the inputs were silent.

        Examples
        --------
        >>> camera = mepgeo.Camera(1920, fov=90, azimuth=0, radius=40)
        >>> mepgeo.Site([(0, 0)], model=camera).assumptions
        ['No height counts, so a camera sees the ground at its foot.']
        """
        return list(self._checked.assumptions)

    @property
    def crs(self) -> CRS | None:
        """The sensors' CRS: that of every result, and of plain geometries and coordinates.

        Examples
        --------
        >>> mepgeo.Site([(24.94, 60.17)], crs="EPSG:4326", model=mepgeo.Boolean(25)).crs.name
        'WGS 84'
        """
        return self._checked.frame.crs

    def __repr__(self) -> str:
        site, crs = self._checked, self.crs.name if self.crs else "plain metres"
        return f"<Site: {len(site.sensors)} sensors, {len(site.obstacles)} obstacles, {crs}>"

    def _repr_html_(self) -> str:
        site, area = self._checked, self._checked.scene().area
        counts = {
            site.noun: site.sensor_layer.table.index.nunique(),
            "detector": len(site.detectors.model),
            "obstacle": len(site.obstacles) + len(site.fences),
        }
        held = listing([f"{n:,} {plural(n, noun)}" for noun, n in counts.items() if n]) or "Nothing"
        spans = " by ".join(map(distance, np.ptp(np.reshape(area.bounds, (2, 2)), axis=0)))
        where = self.crs.name if self.crs else "plain metres"
        lines = [f"{held}, on {spans} in {where}.", f"Exposure is in {site.units.exposure}."]
        return as_html("Site", [*lines, *site.assumptions], None, self._draw)

    def solve(
        self,
        goal: Source,
        *,
        accuracy: str = "standard",
        scheme: str | FixedStep = "adaptive",
        progress: Progress | None = None,
    ) -> Field:
        """Find the least exposure from everywhere to the goal.

        Parameters
        ----------
        goal : layer
            All its features are one target.
        accuracy : {"draft", "standard", "fine"}
            Draft is the quickest, and fine the most exact.
        scheme : {"adaptive", "fixed-step"} or FixedStep
            "fixed-step" is the published scheme, which is less exact.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Returns
        -------
        Field
            It gives the path from any start.

        Examples
        --------
        Two discs overlap. The weakest way is through the middle, 30 m long.

        >>> strait = shapely.box(20, 0, 80, 100)
        >>> sensors, discs = [(30, 50), (70, 50)], mepgeo.Boolean(radius=25)
        >>> site = mepgeo.Site(sensors, area=strait, model=discs, intensity="max")
        >>> site.solve((50, 95)).paths((50, 5))["exposure"].round(1).tolist()
        [30.0]
        """
        routing = Routing(self._held(VIA), self._held(MAX_LENGTH))
        problem = problem_of(self, None, goal, accuracy, scheme, routing, ROUTING)
        with stopwatch(progress := progress or silent):  # for its notice of compiling
            return Field(problem, solve_forward(problem, progress))

    def exposure(self, routes: Source) -> Floats:
        """Measure the exposure along lines. A route that trespasses is warned of.

        Parameters
        ----------
        routes : layer
            Lines, or the (x, y) pairs of one line.

        Returns
        -------
        ndarray
            The exposure of each route in order: intensity times metres.

        Examples
        --------
        >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Boolean(radius=10))
        >>> site.exposure([(-20, 6), (20, 6)]).round(3)
        array([16.])
        """
        return self.score(routes)["exposure"].to_numpy(copy=True)

    def score(
        self,
        routes: Source,
        *,
        speed: float | None = None,
        outputs: Outputs | None = None,
        progress: Progress | None = None,
    ) -> GeoDataFrame:
        """Measure routes, and check that they keep to open ground.

        Parameters
        ----------
        routes : layer
            Lines, or the (x, y) pairs of one line. On a site with a timing, they may be points
            with a `time_s` or a `time`, or a GPX file's tracks. A line is travelled at full speed.
        speed : float, optional
            Metres a second, in place of the target's. It adds `duration_s` and `seen_s`.
        outputs : Outputs, optional
            `out` writes the result. The others are `violations`, `breaches`, `critical_points`,
            `cusps` and `schedule`.
        progress : callable, optional
            Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

        Returns
        -------
        GeoDataFrame
            The routes with their `exposure`, `length_m`, `seen_m` and `status`: "ok",
            "trespass", "too_fast", "late", or the kind of its first violation. The site's other
            settings add more columns. Its `attrs["seconds"]` is the time that scoring took.

        Examples
        --------
        >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Boolean(radius=10))
        >>> site.score([(-20, 6), (20, 6)], speed=2).drop(columns="geometry").round(3)
           exposure  length_m status  duration_s  seen_m  seen_s
        0      16.0      40.0     ok        20.0    16.0     8.0
        """
        site = self._checked.at_speed(speed)
        read = site.routes(routes)
        inputs = list(filter(None, [read.lines.origin]))
        files = OutputFiles(outputs, "score", site, site.scene, inputs)
        scoring, writing = files.split(progress)
        with stopwatch(scoring) as watch:
            table, events = scored(site, read, scoring)
        table.attrs["seconds"] = watch.seconds
        with files.writing(writing):
            files.features(SCORED_ROUTES, table, None)
            files.features(VIOLATIONS, events[VIOLATIONS.name], "Point")
            write_events(files, site, events)
        return table

    def breaches(self, routes: Source) -> GeoDataFrame:
        """Find where routes cross the obstacles that the target can breach.

        Parameters
        ----------
        routes : layer
            Lines, such as the paths of any result.

        Returns
        -------
        GeoDataFrame
            A point for each breach, in order. It has the number of its `route`, the `layer` and
            id of the `obstacle`, the `delay_s` and `exposure` of the wait, and the `distance_m`
            and `time_s` from the start.

        Examples
        --------
        >>> fence = shapely.LineString([(5, -20), (5, 20)])
        >>> climber = mepgeo.Target(speed=2, breach=True, delay=8)
        >>> site = mepgeo.Site([(0, 0)], [fence], model=mepgeo.Boolean(10), target=climber)
        >>> site.breaches([(-15, 0), (15, 0)])[["delay_s", "exposure", "time_s"]]
           delay_s  exposure  time_s
        0      8.0      16.0    10.0
        """
        return scored(self._checked, self._checked.routes(routes)).events[BREACHES.name]

    def violations(self, routes: Source) -> GeoDataFrame:
        """Find where routes cannot be driven or flown.

        Parameters
        ----------
        routes : layer
            Lines. In flight, their Z is an elevation.

        Returns
        -------
        GeoDataFrame
            A point for each place, with the number of its `route` and its `distance_m` from the
            start. Its `kind` is "too_sharp", "wrong_heading" or "too_steep", with an `excess` in
            degrees; or "out_of_band" or "trespass", with one in metres, under 0 if it is too low.

        Examples
        --------
        >>> van = mepgeo.Target(turn_radius=8)
        >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Boolean(10), target=van)
        >>> site.violations([(0, 0), (30, 0), (30, 30)])[["kind", "distance_m", "excess"]]
                kind  distance_m  excess
        0  too_sharp        30.0    85.0
        """
        return scored(self._checked, self._checked.routes(routes)).events[VIOLATIONS.name]

    def critical_points(self, routes: Source) -> GeoDataFrame:
        """Find the point of each route after which detection comes too late for the response.

        Parameters
        ----------
        routes : layer
            Lines, such as the paths of any result.

        Returns
        -------
        GeoDataFrame
            A point for each route, with the `timely_exposure`, `distance_m` and `time_s` up to
            there. It is empty if the site has no response time.

        Examples
        --------
        >>> guards = mepgeo.Detection(response_time=10)
        >>> site = mepgeo.Site([(0, 0)], model=mepgeo.Boolean(10), detection=guards)
        >>> site.critical_points([(-15, 0), (15, 0)]).geometry[0]
        <POINT (1 0)>
        """
        events = scored(self._checked, self._checked.routes(routes)).events
        return events[CRITICAL_POINTS.name]


def warn_of_idle_layer(site: Any, option: Option, layer: str) -> None:
    warn(
        f"{site} has a layer of {option.name}, which is not used. To use it, give "
        f"{option.set_to(layer)}."
    )


def problem_of(
    site: Site,
    start: Source,
    goal: Source,
    accuracy: str,
    scheme: str | FixedStep,
    routing: Routing = UNCONSTRAINED,
    heeded: Container[Option] = (),
) -> CheckedProblem:
    """The arguments that every question has, read and checked. `start` may be None."""
    for option in (VIA, MAX_LENGTH):
        if option not in heeded and site._held(option) is not None:
            warn(f"The site's {option.name} is not used here, so routes are free of it.")
    problem = CheckedProblem.of(site._checked, goal, Settings.of(accuracy, scheme), routing)
    return problem if start is None else with_starts(problem, start)
