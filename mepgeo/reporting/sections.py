"""The sections of a report that show routes: the weak rows, the profile and the proposal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ..analysis.profile import Parts
from ..api.assessing.rows import Row
from ..api.comparing.pairs import Pair, pairs_of
from ..inputs.sensors.devices import Devices
from ..plotting.analyses import NAMED
from ..plotting.labels import can_draw
from ..plotting.profile import profile_chart, side_view_chart
from ..plotting.report import Atlas
from ..plotting.timeline import timeline_chart
from ..util.language import _, in_units, listed, ngettext, number
from ..util.messages import distance
from . import blocks, words
from .account import account, headline, tiles
from .blocks import Block
from .comparison import row_map, two_maps, two_matrices, two_rows
from .equipment import proposed_table
from .findings import Findings
from .losses import ranked
from .stretches import open_metres

_MOST_NAMED, _MOST_NUMBERED = 16, 60  # sensors on a map
_SHORT_NAME, _LONGEST_NAME = 5, 22  # letters
_MOST_WEAK_ROWS = 24


def _timeline(row: Row) -> Iterator[Block]:
    if row.race is not None and row.race.end:
        chart = timeline_chart(
            row.travelled, row.case.site.speed, row.race, row.counts_time_in_view
        )
        yield blocks.pictures(_("The intruder against the guards."), ("", chart))


class Sections:
    def __init__(self, atlas: Atlas, before: Findings, after: Findings | None) -> None:
        self.atlas, self.before, self.after = atlas, before, after
        self.site = before.focus.case.site
        self.devices = Devices.of(self.site)
        self.added = (after or before).focus.problem.scene.sensors[len(self.site.sensors) :]
        self.names = [*self.devices.names, *(f"P{k + 1}" for k in range(len(self.added)))]
        self.is_one_of_many = len(before.rows) > 1

    def overview(self) -> Iterator[Block]:
        xy, row = shapely.get_coordinates(self.devices.layer.geometry), self.before.worst
        longest = _LONGEST_NAME if len(xy) <= _MOST_NAMED else _SHORT_NAME
        by_name = [len(name) <= longest and can_draw(name) for name in self.devices.names]
        marks = [(it, self.names[k] if by_name[k] else str(k + 1)) for k, it in enumerate(xy)]
        caption = [_("The weakest route, as the site is.")]
        if self.is_one_of_many:
            caption = [
                _("The weakest route of the worst case, {case}.", case=words.case_name(row.case))
            ]
        if self.site.has_cameras:
            caption.append(
                _("Blue ground is in view, and the darker it is, the better the picture.")
            )
        if row.problem.scene.is_flown:
            caption.append(
                _(
                    "Views are shown {height} up, and the route may fly higher.",
                    height=in_units(self.site.target_height or 0),
                )
            )
        if len(marks) > _MOST_NUMBERED:
            marks = [marks[k] for k in ranked(self.before)[:10]]
            caption.append(_("Only the ten sensors that matter most are marked."))
        if not all(by_name):
            caption.append(_("A number is that of a sensor in the tables."))
        yield blocks.pictures(" ".join(caption), ("", row_map(self.atlas, row, marks)))
        if not self.is_one_of_many:
            yield from _timeline(row)

    def weak_rows(self) -> Iterator[Block]:
        found = self.before
        weak = sorted(
            (it for it in found.rows if it.is_weak), key=lambda it: (it is not found.worst, it.rank)
        )
        if not self.is_one_of_many:
            return
        yield blocks.heading(_("The weak cases, the worst first") if weak else _("The worst case"))
        for row in weak[:_MOST_WEAK_ROWS] or [found.worst]:
            yield blocks.heading(words.case_name(row.case), 2)
            yield blocks.paragraph(headline(found, row), *account(found, row))
            yield blocks.tiles(tiles(found, row))
            caption = _("The weakest route. Blue ground is in view.")
            yield blocks.pictures(caption, ("", row_map(self.atlas.shaped(legend=False), row)))
            yield from _timeline(row)
        if more := len(weak[_MOST_WEAK_ROWS:]):
            yield blocks.paragraph(
                ngettext(
                    "{count} more weak case is only in the matrix.",
                    "{count} more weak cases are only in the matrix.",
                    more,
                )
            )

    def profile(self) -> Iterator[Block]:
        yield blocks.heading(_("Along the weakest route"))
        for title, found in ((_("As it is"), self.before), (_("With the proposal"), self.after)):
            if found is None:
                continue
            row, scene = found.focus, found.focus.problem.scene
            title = " · ".join(
                [words.case_name(row.case)] * self.is_one_of_many + [title] * bool(self.after)
            )
            lead, trip = f"{title}." * bool(title), row.travelled
            if not trip.exposure.any() or trip._replace(timely=len(trip.time)).is_unseen:
                length = distance(row.figures["length_m"])
                yield blocks.paragraph(
                    lead,
                    _(
                        "No sensor sees any of the route's {length}, so its profile is zero from "
                        "end to end.",
                        length=length,
                    ),
                )
                if scene.is_flown:
                    yield blocks.pictures(
                        _("The same route from the side."),
                        ("", side_view_chart(scene, found.profile)),
                    )
                continue
            caption = [
                lead,
                _("What the sensors see on the way, and how the exposure adds up."),
                self._pictures(found),
            ]
            yield blocks.pictures(" ".join(filter(None, caption)), ("", self._chart(found)))

    def _chart(self, found: Findings) -> Any:
        trip, names, scene = found.focus.travelled, {}, found.focus.problem.scene
        share = np.bincount(found.device, scene.shares(trip._replace(timely=len(trip.time))))
        share = share / (share.sum() or 1.0)
        for row in np.argsort(-share, kind="stable")[:NAMED]:
            if share[row] >= 0.005:
                name = self.names[row]
                fits = can_draw(name) and len(name) <= _LONGEST_NAME
                names[row] = name if fits else f"{_('Sensor')} {row + 1}"
        parts = Parts.of(scene, found.device, names, found.profile)
        is_in_pixels = self.site.noun == "camera" and not self.site.counts_detections
        best = found.best_picture if is_in_pixels else None
        return profile_chart(scene, found.profile, parts, self.site, best, titled=False)

    def _pictures(self, found: Findings) -> str:
        """How long the best picture serves each purpose."""
        if not (self.site.has_cameras and found.focus.counts_time_in_view):
            return ""
        best, waits = found.best_picture, np.diff(found.profile.time) / self.site.speed
        times = {
            zone: float(waits @ np.add(best[:-1] >= least, best[1:] >= least, dtype=float)) / 2
            for zone, least in self.site.pixel_zones.items()
        }
        served = [
            f"{_(zone.capitalize())} {number(float(f'{time:.2g}'), ',g')} s"
            for zone, time in times.items()
            if time >= 0.05
        ]
        return (
            _("The picture serves each use for about this long: {uses}.", uses=listed(served[::-1]))
            if served
            else ""
        )

    def proposal(self, height: float | None) -> Iterator[Block]:
        """`height` is that of the masts, on a site where no height counts."""
        yield blocks.heading(
            _("Proposed cameras") if self.site.noun == "camera" else _("Proposed sensors")
        )
        if self.after is None:
            yield blocks.paragraph(_("None is proposed: none is needed, or none would help."))
            return
        yield blocks.paragraph(
            _("They were chosen against the target and the condition of the worst case.")
            * self.is_one_of_many,
            _("Install them in this order.") * (len(self.added) > 1),
            _("The aim is in degrees clockwise from north."),
            _("Heights did not count on this site, so the height is only a guide.")
            * (self.site.target_height is None),
        )
        yield proposed_table(self.site, self.added, height)
        before, after = self.before, self.after
        caption = _(
            "The weakest route before and after. What is proposed is green, and the other symbols "
            "are those of the first map."
        )
        titles, foci = (_("Before"), _("After")), Pair(before.focus, after.focus)
        yield two_maps(caption, titles, (self.atlas, self.atlas), foci)
        more = [[_("Open stretches"), *map(open_metres, (before, after))]] * bool(before.stretches)
        yield two_rows(titles, foci, self.is_one_of_many, (before, after), more)
        if self.is_one_of_many:
            same = [(row.case.asset.number, row.case.asset.number) for row in before.rows]
            yield blocks.heading(_("Every case, with the proposal"), 2)
            yield from two_matrices(titles, pairs_of(before.rows, after.rows, same))
