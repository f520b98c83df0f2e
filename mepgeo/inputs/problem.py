"""A site with its goal and starts, read and checked. Nothing is solved here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..analysis.perimeter import perimeter_of
from ..errors import InputError
from ..gis.layer import Address
from ..gis.sources import Source
from ..model.problem import Problem
from ..model.route import Route
from ..model.scene import Scene, Task
from ..model.settings import Settings
from ..options.inputs import START
from ..sensing.cycles import on_patrol, ways_of
from ..sensing.sensors import Sensors
from ..util import limits
from ..util.arrays import Floats, Geometries
from ..util.messages import warn
from .assumptions import usual_alarm_zone
from .ground.alarm_zone import with_its_edge
from .site import CheckedSite
from .target.ends import Ends, ends_of
from .target.outside import ring_around
from .target.profile import task_times, too_late


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedProblem(Problem):
    """A problem with the layers that it came from. Its `starts` are the usable ones."""

    site: CheckedSite
    ends: Ends | None  # the starts, usable or not
    inputs: tuple[Address, ...]  # the layers that no output may replace
    task_times: Floats  # the seconds at each usable feature of the goal
    from_outside: bool = False  # the start was not drawn, and is a ring round the site

    @classmethod
    def of(cls, site: CheckedSite, goal: Source, settings: Settings) -> CheckedProblem:
        """The problem with no start yet."""
        read = site.read(goal, "goal")
        goals = ends_of(site, read)
        if not goals.usable.any():
            raise InputError(" ".join(goals.faults))
        for fault in goals.faults:
            warn(f"{fault} The rest of the goal is used.")
        usable = goals.layer[goals.usable]
        target, seconds = _as_one(usable.geometry), task_times(usable, site.detection, site.reading)
        scene = _with_tasks(
            site.scene([target]), usable.geometry, too_late(site.detection, seconds)
        )
        inputs = (*site.inputs, *filter(None, [read.origin]))
        return cls(
            scene, target, [], settings, site=site, ends=None, inputs=inputs, task_times=seconds
        )

    def leaving_from(self, starts: Source) -> CheckedProblem:
        """The same goal with these starts. It keeps this scene, if that is the one they need."""
        if from_outside := START.kind.is_word(starts):
            ring = ring_around(self.site, self.scene, self.goal)
            starts = self.site.frame.to_user(np.array([ring], dtype=object))[0]
        read = self.site.read(starts, "start")
        limits.at_most(len(read), limits.MOST_STARTS, "starts", "Read the values from the raster.")
        ends = ends_of(self.site, read)
        usable = ends.layer.geometry[ends.usable]
        scene = self.site.scene(np.append(usable, self.goal))
        site = self.site
        if from_outside and not site.has_alarm_zone:
            site = _within_perimeter(site, Problem(scene, self.goal, list(usable), self.settings))
            scene = replace(scene, alarm_zone=site.alarm_zone, fences=site.fences)
        if scene.has_ground_of(self.scene):
            scene = self.scene
        elif (scene.too_late, scene.tasks) != (self.scene.too_late, self.scene.tasks):
            scene = replace(scene, too_late=self.scene.too_late, tasks=self.scene.tasks)
        inputs = (*self.inputs, *filter(None, [read.origin]))
        return replace(
            self,
            site=site,
            scene=scene,
            starts=list(usable),
            ends=ends,
            inputs=inputs,
            from_outside=from_outside,
        )

    def at_speed(self, speed: float | None) -> CheckedProblem:
        """The same at another speed, if one is given. It keeps this scene if that serves."""
        site, scene = self.site.at_speed(speed), self.scene
        if not self.site.solves_like(site):
            scene = replace(scene, motion=replace(scene.motion, speed=site.speed))
        return replace(self, site=site, scene=scene)

    def for_other_sensors(self, routes: Sequence[Route]) -> Problem:
        """What an analysis solves again and again: no layers, and only the starts with a route."""
        area_for = None
        if self.site.area is None and not self.site.has_rasters:  # else it stays as it was read
            area_for = partial(_default_area, self.site, [*self.starts, self.goal])
        starts = [s for s, route in zip(self.starts, routes, strict=True) if route.xy is not None]
        return Problem(self.scene, self.goal, starts, self.settings, area_for)


def _within_perimeter(site: CheckedSite, problem: Problem) -> CheckedSite:
    """The site with its perimeter as the alarm zone, if it has one."""
    if (perimeter := perimeter_of(problem)) is None:
        return site
    site = replace(site, assumptions=(*site.assumptions, usual_alarm_zone()))
    return site.within(with_its_edge(perimeter.inside))


def _as_one(features: Geometries) -> shapely.Geometry:
    return features[0] if len(features) == 1 else shapely.geometrycollections(features)


def _with_tasks(scene: Scene, features: Geometries, late: Floats) -> Scene:
    """`late` has the seconds before each feature is reached in which detection does not count."""
    if (late == scene.too_late).all():
        return scene
    tasks = tuple(Task(_as_one(features[late == each]), float(each)) for each in np.unique(late))
    return replace(scene, too_late=float(late.max()), tasks=tasks if len(tasks) > 1 else ())


def _default_area(site: CheckedSite, ends: list[shapely.Geometry], sensors: Sensors) -> Any:
    """The area that a plain solve would give itself with these sensors."""
    if len(sensors):
        layer = site.sensor_layer.with_geometry(shapely.points(sensors.xy))
        lines = ways_of(sensors)[on_patrol(sensors)]
        patrols = layer.with_geometry(lines) if len(lines) else None
        site = replace(site, sensors=sensors, sensor_layer=layer, patrols=patrols)
    return site.default_area(ends)
