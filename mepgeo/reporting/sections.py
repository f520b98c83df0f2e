"""The sections of a report that show its routes: the map, the profile and the proposal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ..analysis.profile import Parts
from ..inputs.problem import CheckedProblem
from ..inputs.sensors.devices import Devices
from ..model.route import line_of
from ..plotting.analyses import NAMED
from ..plotting.labels import can_draw
from ..plotting.map import route_label
from ..plotting.profile import profile_chart, side_view_chart
from ..plotting.report import route_map
from ..util.arrays import Floats
from ..util.messages import distance, figure, plural
from . import blocks, words
from .blocks import Block
from .findings import Findings
from .losses import ranked
from .stretches import open_metres
from .summary import headline, key_figures

_MOST_NAMED, _MOST_NUMBERED, _LONGEST_NAME = 16, 60, 22  # sensors on a map, and letters


class Sections:
    def __init__(self, problem: CheckedProblem, before: Findings, after: Findings | None) -> None:
        self.problem, self.site, self.before, self.after = problem, problem.site, before, after
        self.noun, self.devices = self.site.noun, Devices.of(self.site)
        self.names = list(self.devices.names)
        self.added = (after or before).scene.sensors[len(self.site.sensors) :]
        self.names += [f"P{number}" for number in range(1, len(self.added) + 1)]
        states = filter(None, (before, after))
        self.extent = [shapely.linestrings(line_of(each.route)) for each in states]
        self.extent += list(shapely.points(self.added.xy))

    def route(self) -> Iterator[Block]:
        xy, names = shapely.get_coordinates(self.devices.layer.geometry), self.names
        by_name = len(xy) <= _MOST_NAMED and all(
            len(n) <= _LONGEST_NAME and can_draw(n) for n in names
        )
        marks = [(p, names[i] if by_name else str(i + 1)) for i, p in enumerate(xy)]
        key = "" if by_name else f"The {self.noun}s have the numbers of their table."
        if len(marks) > _MOST_NUMBERED:
            marks = [marks[row] for row in ranked(self.before)[:10]]
            key = f"The ten {self.noun}s that matter most have the numbers of their table."
        shade = f"Darker ground is seen more strongly by the {self.noun}s."
        if self.site.has_cameras:
            shade = "Blue ground is in view, and the darker it is, the better the picture."
        if self.before.scene.is_flown:
            shade += f" That is {self.site.target_height:g} m up: the route may fly higher."
        caption = f"The weakest route, as the site is. {shade} {key}".strip()
        yield blocks.pictures(caption, ("", self._map(self.before, marks)))

    def _map(self, found: Findings, marks: list[tuple[Floats, str]], is_small: bool = False) -> Any:
        trip = found.trip
        label = f"Weakest route\n{words.seconds_in_view(self.site, trip)} in view"
        if trip.is_unseen or self.site.counts_detections or not found.counts_time_in_view:
            label = route_label(0.0 if trip.is_unseen else found.route.exposure, self.site)
        elif found.scene.too_late:
            label += " in time"
        return route_map(self.problem, found.scene, trip.xy, label, marks, self.extent, is_small)

    def profile(self) -> Iterator[Block]:
        yield blocks.heading("Along the weakest route")
        states = [("As the site is", self.before), ("With the proposal", self.after)]
        for title, found in states:
            if found is None:
                continue
            if (
                not found.trip.exposure.any()
                or found.trip._replace(timely=len(found.trip.time)).is_unseen
            ):
                length = distance(found.trip.metres.sum())
                yield blocks.paragraph(
                    f"{title}, no {self.noun} sees any of the route's {length}, so its profile is "
                    "zero from end to end."
                )
                if found.scene.is_flown:
                    chart = side_view_chart(found.scene, found.profile)
                    yield blocks.pictures("The same route from the side.", ("", chart))
                continue
            caption = (
                f"{title}: what the {self.noun}s see on the way, and how the exposure adds up."
            )
            yield blocks.pictures(
                f"{caption} {self._pictures(found)}".strip(), ("", self._chart(found))
            )

    def _chart(self, found: Findings) -> Any:
        share, names = found.failures.share, {}
        for row in np.argsort(-share, kind="stable")[:NAMED]:
            if share[row] >= 0.005:
                name = self.names[row]
                fits = can_draw(name) and len(name) <= _LONGEST_NAME
                names[row] = name if fits else f"{self.noun.capitalize()} {row + 1}"
        parts = Parts.of(found.scene, found.device, names, found.profile)
        is_in_pixels = self.noun == "camera" and not self.site.counts_detections
        best = found.best_picture if is_in_pixels else None
        return profile_chart(found.scene, found.profile, parts, self.site, best, titled=False)

    def _pictures(self, found: Findings) -> str:
        """How long the best picture serves each purpose."""
        if not self.site.has_cameras:
            return ""
        best, waits = found.best_picture, np.diff(found.profile.time) / self.site.speed
        times = {
            zone: float(waits @ np.add(best[:-1] >= least, best[1:] >= least, dtype=float)) / 2
            for zone, least in self.site.pixel_zones.items()
        }
        served = [
            f"to {zone} for about {figure(float(f'{time:.2g}'))} s"
            for zone, time in times.items()
            if time >= 0.05
        ]
        return f"The picture is good enough {', '.join(served[::-1])}." if served else ""

    def proposal(self, height: float | None) -> Iterator[Block]:
        """`height` is that of the masts, on a site where no height counts."""
        yield blocks.heading(f"Proposed {self.noun}s")
        if self.after is None:
            yield blocks.paragraph(
                f"None is proposed: no new {self.noun} is needed, or none would help."
            )
            return
        site, added, counted = self.site, self.added, self.site.target_height is not None
        yield blocks.paragraph(
            f"Install {'these' if len(added) > 1 else 'this'} {plural(len(added), self.noun)}"
            f"{', in this order' if len(added) > 1 else ''}.",
            "The aim is in degrees clockwise from north.",
            "" if counted else "Heights did not count on this site, so the height is only a guide.",
        )
        rows = [
            [
                f"P{row + 1}",
                words.position(site, added.xy[row]),
                words.latitude_and_longitude(site, added.xy[row]),
                f"{added.height[row]:g} m"
                if counted
                else "Any"
                if height is None
                else f"{height:g} m",
                aim,
                f"{added.tilt[row]:.3g}°" if added.vfov[row] < 360 else "",
                f"{added.fov[row]:.0f}°" if added.fov[row] < 360 else "",
                distance(added.radius[row]) if np.isfinite(added.radius[row]) else "",
                f"{added.pixels[row]:.0f}" if np.isfinite(added.pixels[row]) else "",
            ]
            for row, aim in enumerate(words.aims(site, added))
        ]
        columns = ["Mark", "Position", "Latitude, longitude", ">Height", "Aim", ">Tilt", ">Angle"]
        yield blocks.table([*columns, ">Range", ">Pixels"], rows)
        states = {"Before": self.before, "After": self.after}
        maps = [(title, self._map(found, [], True)) for title, found in states.items()]
        caption = (
            f"The weakest route before and after. The proposed {self.noun}s are green, and the "
            "other symbols are those of the first map."
        )
        yield blocks.pictures(caption, *maps)
        figures = [key_figures(found) for found in states.values()]
        compared = [["Finding", headline(self.before), headline(self.after)]]
        compared += [
            [label, _remarked(old, remark), _remarked(new, other)]
            for (label, old, remark), (_, new, other) in zip(*figures, strict=True)
        ]
        if self.before.stretches:
            compared.append(["Open stretches", *map(open_metres, states.values())])
        yield blocks.table(["Weakest route", *states], compared)


def _remarked(value: str, remark: str) -> str:
    return f"{value}{', ' if value.isalpha() else ' '}{remark}"
