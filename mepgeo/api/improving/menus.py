"""What a site and a catalogue let a plan do, and the changes that the chosen offers stand for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ...analysis.placing.menu import Menu
from ...analysis.placing.mounts import Candidates, SensorType
from ...analysis.placing.offers import LineOffer, Offers, plan_of
from ...analysis.tolerance import may_be_off
from ...gis import shapes
from ...gis.layer import Layer, geometries
from ...inputs.catalogue import BARRIER, DETECTOR, SENSOR, Catalogue
from ...inputs.ground.watching import ON_FENCE
from ...inputs.problem import CheckedProblem
from ...inputs.sensors.candidates import checked_candidates, checked_stand_off
from ...inputs.sensors.fixed import fixed_sensors
from ...inputs.site import CheckedSite
from ...options.improving import POLE_PRICE
from ...sensing.sensors import BOOLEAN, Sensors
from ...util.arrays import Geometries, Ints
from ...util.geometry import as_lines, lines_around, simple_parts
from ...util.messages import warn
from .changes import ADD, AIM, HARDEN, Change, Terms

_PER_PLACE = 4  # new sensors
_STRETCHES, _SHORTEST_STRETCH = 48, 10.0  # of all the fences, for detectors; and in metres
_LEAST_RING = 3.0  # metres from an asset
_OFF_WALLS = 0.06  # metres, so that no side is in doubt


class SiteMenu(NamedTuple):
    menu: Menu
    sensors: Sequence[int]  # the row in the catalogue of each of its products
    hardened: dict[int, Layer]  # the obstacle at each site of a line that has one

    def changes(self, offers: Offers, steps: Sequence[Sequence[int]]) -> Iterator[Change]:
        """One for each step, which is an offer or some stretches of one detector."""
        done: list[int] = []
        for rows in steps:
            price = offers.cost(plan_of([*done, *rows])) - offers.cost(plan_of(done))
            done, (stock,) = [*done, *rows], offers.stock(rows[:1])
            if stock < 0:
                line, parts = offers.lines[rows[0]], [offers.lines[it].shape for it in rows]
                shape = shapely.line_merge(shapely.multilinestrings(simple_parts(np.array(parts))))
                obstacle = self.hardened.get(line.site)
                action = ADD if obstacle is None else HARDEN
                yield Change(
                    action, shape, round(price, 6), product=line.product, obstacle=obstacle
                )
                continue
            (xy,), (azimuth,), (tilt,) = offers.mounting(rows)
            change = Change(AIM, shapely.Point(xy), round(price, 6), azimuth=azimuth, tilt=tilt)
            if (product := stock - offers.existing) < 0:
                yield change._replace(sensor=int(stock))
                continue
            yield change._replace(
                action=ADD,
                pole=round(price - offers.price(rows)[0], 6),
                product=self.sensors[product],
                azimuth=azimuth if self.menu.products[product].aimed else np.nan,
            )


def as_steps(offers: Offers, order: Sequence[int]) -> list[list[int]]:
    """Stretches of one detector that meet are one step, where the last of them stood."""
    steps: list[list[int]] = []
    for row in order:
        own = [row]
        if row < len(offers.lines) and not (line := offers.lines[row]).is_barrier:
            for step in [it for it in steps if it[0] < len(offers.lines)]:
                others = [offers.lines[it] for it in step]
                if others[0].product == line.product and any(
                    it.is_on_fence and line.is_on_fence and it.shape.dwithin(line.shape, 1e-6)
                    for it in others
                ):
                    own += step
                    steps.remove(step)
        steps.append(own)
    return steps


def menu_of(
    problems: Sequence[CheckedProblem],
    kinds: Sequence[SensorType],
    catalogue: Catalogue,
    read: Layer | None,
    terms: Terms,
) -> SiteMenu:
    """The first of the `problems` is that of the tallest target. `read` has the candidates."""
    goals = list({problem.goal.wkb: problem.goal for problem in problems}.values())
    whole = replace(problems[0], goal=shapely.geometrycollections(goals))
    given = None if read is None else shapes.exploded(whole.site.local(read)).geometry
    shortest = min(kinds, key=lambda it: it.sensor.radius[0], default=None)
    shortest = shortest or SensorType(Sensors.of([0, 0], BOOLEAN), False)
    is_listed = given is not None and not shapely.area(given).any()
    stated = 0.0 if terms.stand_off is None and is_listed else terms.stand_off
    stand_off = checked_stand_off(whole, shortest, stated) if catalogue else 0.0

    places, mounts = Candidates(np.empty(0, object)), None
    if kinds:
        places = checked_candidates(whole, read, stand_off, stated is not None, 1)
    if kinds and read is None:
        mounts = Candidates(_mounts(whole, places))
        poles = mounts.parts[shapely.get_dimensions(mounts.parts) == 0]
        places = Candidates(np.append(places.parts, poles))
    elif kinds and terms.pole_price:
        warn(f"{POLE_PRICE} had no effect, as new sensors stand only on the candidates.")
    if given is None:  # a delay is worth most after the detection, and is cheapest there too
        apart = {DETECTOR: max(stand_off, 2 * _LEAST_RING), BARRIER: _LEAST_RING}
        free = {kind: _rings(whole, goals, metres) for kind, metres in apart.items()}
    else:
        free = dict.fromkeys((DETECTOR, BARRIER), given[shapely.get_dimensions(given) == 1])
    lines, hardened = _lines(problems, catalogue, free)
    rows = [at for at, product in enumerate(catalogue) if product.kind == SENSOR]
    menu = Menu(
        whole.scene,
        kinds,
        [catalogue[row].price for row in rows],
        places,
        _aimable(whole.site),
        terms.aim_price,
        terms.pole_price * (read is None),
        mounts,
        [line for line in lines if line.price <= terms.budget],
        _PER_PLACE,
        tilts=True,
    )
    return SiteMenu(menu, rows, hardened)


def _aimable(site: CheckedSite) -> Ints:
    """A beam must meet its receiver, and the heads of one housing cannot be turned apart."""
    sensors, has_one_head = site.sensors, np.bincount(site.devices)[site.devices] == 1
    can_turn = may_be_off(sensors) & (sensors.fov < 360) & (sensors.sweep < 360)
    return np.flatnonzero(can_turn & has_one_head & ~fixed_sensors(site))


def _mounts(problem: CheckedProblem, ground: Candidates) -> Geometries:
    """The walls on some ground, and the poles. A sensor on a thin wall would see both sides."""
    scene, drawn = problem.scene, geometries(problem.site.barriers)
    thin = scene.blocking_sight[shapely.get_dimensions(scene.blocking_sight) == 1]
    walls = shapely.union_all(np.append(drawn[shapely.get_dimensions(drawn) == 2], thin))
    walls = walls.buffer(_OFF_WALLS, quad_segs=2).boundary
    walls = simple_parts(walls & shapely.union_all(ground.parts)) if walls else np.empty(0, object)
    poles = shapely.points(np.unique(scene.sensors.xy[may_be_off(scene.sensors)], axis=0))
    poles = poles[~shapely.dwithin(shapely.geometrycollections(thin), poles, _OFF_WALLS / 2)]
    return np.append(walls[shapely.length(walls) > 0], poles)


def _rings(problem: CheckedProblem, goals: Sequence[shapely.Geometry], metres: float) -> Geometries:
    scene = problem.scene
    rings = shapely.buffer(shapely.convex_hull(goals), metres, quad_segs=2)
    ground = scene.area if scene.alarm_zone is None else scene.area & scene.alarm_zone
    solid = shapely.union_all(scene.obstacles[shapely.get_dimensions(scene.obstacles) == 2])
    parts = (simple_parts(it) for it in shapely.boundary(rings) & (ground - solid))
    return np.array(
        [
            shapely.line_merge(shapely.multilinestrings(it[shapely.length(it) > 0]))
            for it in parts
            if shapely.length(it).any()
        ],
        object,
    )


def _lines(
    problems: Sequence[CheckedProblem], catalogue: Catalogue, free: Mapping[str, Geometries]
) -> tuple[list[LineOffer], dict[int, Layer]]:
    """Each product on each line that suits it. `free` lines stand on no obstacle."""
    sites = list({id(problem.site.fences.shapes): problem.site for problem in problems}.values())
    drawn = shapely.union_all(lines_around(geometries(sites[0].barriers))).buffer(ON_FENCE)
    obstacles = list(_breachable(sites))
    outlines = [shapely.union_all(lines_around(it.geometry)) for it in obstacles]
    spots = [(it, BARRIER, True) for it in outlines]
    spots += [(it, DETECTOR, True) for it in _unwatched(outlines, sites)]
    for kind, own in free.items():
        spots += [
            (it, kind, False) for it in own[shapely.length(own & drawn) < shapely.length(own) / 2]
        ]
    offers = [
        LineOffer(shape, row, product.price * shape.length, site, is_on_fence, kind == BARRIER)
        for site, (shape, kind, is_on_fence) in enumerate(spots)
        for row, product in enumerate(catalogue)
        if product.kind == kind
    ]
    return offers, dict(enumerate(obstacles))


def _breachable(sites: Sequence[CheckedSite]) -> Iterator[Layer]:
    """The parts of each feature that takes some target a time to cross."""
    known = set()
    for site in sites:
        first = 0
        for layer in site.fence_layers:
            is_slow, first = site.fences.delays[first : first + len(layer)] > 0, first + len(layer)
            for feature in layer.table.index[is_slow].unique():
                parts = layer[np.asarray(layer.table.index == feature)]
                if (key := (layer.name, feature, parts.geometry[0].wkb)) not in known:
                    known.add(key)
                    yield parts


def _unwatched(
    outlines: Sequence[shapely.Geometry], sites: Sequence[CheckedSite]
) -> Iterator[shapely.Geometry]:
    """Stretches that have no detector yet, and on which one would count."""
    is_watched = [
        it.fences.watched.any(axis=1) & (it.fences.owner < len(it.fences)) for it in sites
    ]
    edges = np.vstack([it.fences.edges[rows] for it, rows in zip(sites, is_watched, strict=True)])
    watched = shapely.union_all(shapely.buffer(as_lines(edges), 0.01, cap_style="flat"))
    lines = shapely.difference(np.array(outlines, object), watched)
    if (zone := sites[0].alarm_zone) is not None:
        lines = shapely.intersection(lines, zone.buffer(ON_FENCE))
    lines = simple_parts(shapely.line_merge(lines))
    longest = max(shapely.length(lines).sum() / _STRETCHES, _SHORTEST_STRETCH)
    for line in lines[shapely.length(lines) > ON_FENCE]:
        cuts = np.linspace(0, line.length, int(np.ceil(line.length / longest)) + 1)
        yield from map(substring, [line] * len(cuts), cuts[:-1], cuts[1:])
