"""One row of the assessment in plain words. Every number is one of the row's own figures."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..analysis.perimeter import GAP
from ..api.assessing.rows import MEASURES, Row
from ..api.tables.trips import Verdict
from ..inputs.sensors.devices import detector_names
from ..util.language import N_, _, in_units, listed, ngettext, percent
from ..util.messages import chance, distance, figure
from . import words
from .findings import Findings

Tile = tuple[str, str, str]  # its label, its value and a remark

_OPEN = {
    Verdict.NO_LENGTH: N_("The start touches the goal, so there is nothing to see."),
    Verdict.UNSEEN: N_("The goal can be reached unseen."),
    Verdict.FAINT: N_("The goal can be reached as good as unseen."),
    Verdict.LATE: N_("The goal can be reached without being seen in time to respond."),
}
VERDICTS = {
    Verdict.NO_LENGTH: N_("Starts on it"),
    Verdict.UNSEEN: N_("Unseen"),
    Verdict.FAINT: N_("As good as unseen"),
    Verdict.LATE: N_("Seen too late"),
}
_NAMED_BREACHES = 4


def exposure_of(row: Row) -> str:
    """As far as it is in time, with its unit."""
    return f"{_exposure(row)} {_(row.case.site.units.exposure)}"


def _exposure(row: Row) -> str:
    return figure(0.0 if row.travelled.is_unseen else row.route.exposure)


def chance_of(row: Row, name: str) -> str:
    return chance(row.figures[name]) if row.figures[name] else percent(0)


def figure_of(row: Row) -> str:
    """The one that stands for it."""
    if row.measure:
        return chance_of(row, row.measure)
    if row.verdict in VERDICTS:
        return _(VERDICTS[row.verdict])
    return (
        words.seconds_in_view(row.case.site, row.travelled)
        if row.counts_time_in_view
        else _exposure(row)
    )


def route_words(row: Row) -> str:
    """For its route on a map."""
    if row.verdict in VERDICTS:
        return _(VERDICTS[row.verdict])
    if row.measure or not row.counts_time_in_view:
        own = figure_of(row) if row.measure else exposure_of(row)
    else:
        own = words.timely(row, _("{time} in view", time=figure_of(row)))
    return f"{_('Weakest route')}\n{own}"


def headline(found: Findings | None, row: Row) -> str:
    if row.verdict in _OPEN:
        return _(_OPEN[row.verdict])
    if row.measure == "p_interrupt":
        return _(
            "The chance that the guards interrupt the intruder is {chance}.", chance=figure_of(row)
        )
    is_timely = bool(row.problem.scene.too_late)
    if row.case.site.counts_detections and is_timely:
        return _(
            "On the weakest route, the chance of detection in time to respond is {chance}.",
            chance=figure_of(row),
        )
    if row.case.site.counts_detections:
        return _(
            "On the weakest route, the chance of detection is {chance}.", chance=figure_of(row)
        )
    if found is None or row is not found.focus or not row.counts_time_in_view:
        if is_timely:
            return _(
                "Every route has an exposure of at least {exposure} before it is too late.",
                exposure=exposure_of(row),
            )
        return _("Every route has an exposure of at least {exposure}.", exposure=exposure_of(row))
    time = words.seconds_in_view(row.case.site, found.briefest)
    if is_timely:
        return _("Every route is seen for at least {time} before it is too late.", time=time)
    return _("Every route is seen for at least {time}.", time=time)


def account(found: Findings, row: Row) -> list[str]:
    """Two paragraphs: where the route goes, and what comes of it."""
    if row.verdict is Verdict.NO_LENGTH:
        return []
    return [" ".join(_course(found, row)), " ".join([*_sightings(found, row), *_race(row)])]


def _course(found: Findings, row: Row) -> Iterator[str]:
    site, trip, figures = row.case.site, row.travelled, row.figures
    side = words.side(trip.xy[0] - shapely.get_coordinates(row.problem.goal.centroid)[0])
    size = {"length": distance(figures["length_m"]), "time": words.seconds(figures["duration_s"])}
    yield _(
        "The weakest route comes from the {side}. It is {length} long, and takes {time}.",
        side=side,
        **size,
    )
    route = shapely.LineString(trip.xy)
    if row is found.focus and any(
        it.barrier == GAP and it.line.intersects(route) for it in found.stretches
    ):
        yield _("It passes a gap in the perimeter.")
    steps, times = trip.breaches()[:2]
    crossed = [
        _(
            "{obstacle} in {time}",
            obstacle=words.quoted(words.barrier_name(site, len(site.obstacles) + trip.fence[step])),
            time=words.seconds(time / site.speed),
        )
        for step, time in zip(steps[:_NAMED_BREACHES], times, strict=False)
    ]
    if more := len(steps) - len(crossed):
        crossed.append(ngettext("{count} more obstacle", "{count} more obstacles", more))
    if crossed:
        yield _("It crosses {obstacles}.", obstacles=listed(crossed))
    is_reached = shapely.dwithin(site.obstacles, shapely.Point(trip.xy[-1]), 0.01)
    if (
        len(walls := np.flatnonzero(is_reached & (shapely.area(site.obstacles) > 0)))
        and row.problem.goal.area
    ):
        yield _(
            "It ends at the wall of {building}.",
            building=words.quoted(words.barrier_name(site, walls[0])),
        )
    if figures.get("wait_s", 0) >= 0.05:
        yield _("It waits or slows down for {time}.", time=words.seconds(figures["wait_s"]))
    if gears := int(figures.get("cusps", 0)):
        yield ngettext(
            "It changes between forward and reverse {count} time.",
            "It changes between forward and reverse {count} times.",
            gears,
        )
    if trip.elevation is not None and np.ptp(trip.elevation) >= 0.05:
        yield _(
            "It climbs {height} in all.", height=distance(np.diff(trip.elevation).clip(min=0).sum())
        )


def _sightings(found: Findings, row: Row) -> Iterator[str]:
    site, trip, figures = row.case.site, row.travelled, row.figures
    if row.verdict is Verdict.UNSEEN:
        yield (
            _("No sensor sees any of it.")
            if site.alarm_zone is None
            else _("No sensor sees it within the alarm zone.")
        )
        return
    in_time = words.seconds_in_view(site, trip)
    if row.counts_time_in_view and figures["seen_s"] < 1e-3:
        yield _("It is never in view.")
    elif row.counts_time_in_view and trip.timely < len(trip.time):
        yield _(
            "It is in view for {time} in all, and for {part} before it is too late to respond.",
            time=words.seconds(figures["seen_s"]),
            part=in_time,
        )
    elif row.counts_time_in_view:
        yield _("It is in view for {time}.", time=in_time)
    elif not row.measure:
        yield _("Its exposure is {exposure}.", exposure=exposure_of(row))
    if row is found.focus and in_time != (briefest := words.seconds_in_view(site, found.briefest)):
        yield _(
            "Another route is in view for only {time}, but is seen more strongly.", time=briefest
        )
    if trip.watched is not None:
        names, shares = detector_names(site), site.detectors.model.shares(trip.watched)
        met = listed([words.quoted(names[at]) for at in np.flatnonzero(shares)])
        yield _("It meets {detectors}.", detectors=met) if met else _("It meets no detector.")
    if "p_timely" in figures and (timely := chance_of(row, "p_timely")) != chance_of(
        row, "p_detect"
    ):
        yield _(
            "The chance of detection is {chance}, and {timely} in time.",
            chance=chance_of(row, "p_detect"),
            timely=timely,
        )
    elif "p_detect" in figures:
        yield _("The chance of detection is {chance}.", chance=chance_of(row, "p_detect"))


def _race(row: Row) -> Iterator[str]:
    if (race := row.race) is None:
        return
    response = words.moment(race.response.time)
    if np.isinf(race.response.time):
        yield _("The guards have no way to the asset.")
    elif race.deadline < 0 and "margin_s" not in row.figures:
        yield _(
            "With the task, the intruder needs only {time}, and the guards need {response}.",
            time=words.moment(race.end),
            response=response,
        )
    elif "margin_s" in row.figures:
        left = words.moment(row.figures["margin_s"] + race.response.time)
        yield _(
            "Once detection is as likely as not, the intruder needs {time} more, and the guards "
            "need {response}.",
            time=left,
            response=response,
        )
    elif "p_interrupt" in row.figures and row.verdict is not Verdict.UNSEEN:
        yield _("Detection never becomes as likely as not.")
    if row.is_open and row.figures.get("p_interrupt", 0) >= 0.001:
        yield _(
            "Only guards who are quicker than usual come in time, so the chance of interruption "
            "is {chance}.",
            chance=figure_of(row),
        )


def tiles(found: Findings | None, row: Row) -> list[Tile]:
    figures, trip = row.figures, row.travelled
    is_seen, shown = row.verdict is not Verdict.UNSEEN, list[Tile]()
    if row.measure == "p_interrupt":
        response = _("the guards need {time}", time=words.moment(figures["response_s"]))
        response = response if np.isfinite(figures["response_s"]) else _("They have no way there")
        required = _("{chance} is required", chance=words.required(row))
        margin = words.margin(figures.get("margin_s", np.nan)) or _("None")
        shown += [
            (_(MEASURES["p_interrupt"]), figure_of(row), required),
            (_("Margin"), margin, response),
        ]
    if name := row.detection_measure:
        remark = _("by any sensor") if row.case.site.counts_detections else _("at the rate given")
        shown.append((_(MEASURES[name]), chance_of(row, name), remark))
    if row.counts_time_in_view or not is_seen:
        remark = _("of {time} on the way", time=words.seconds(figures["duration_s"]))
        if is_seen and trip.timely < len(trip.time):
            remark += "; " + _("{time} in time", time=words.seconds_in_view(row.case.site, trip))
        shown.append((_("Time in view"), words.seconds(figures["seen_s"] * is_seen), remark))
    label = _("Timely exposure") if "timely_exposure" in figures else _("Exposure")
    shown.append((label, _exposure(row), _(row.case.site.units.exposure)))
    if found and row is found.focus and row.case.site.has_cameras:
        shown.append(_picture(found, found.best_picture.max() * is_seen))
    return shown[:4]


def _picture(found: Findings, best: float) -> Tile:
    if not best:
        return _("Best picture"), _("None"), _("no camera has one")
    zones = (
        zone for zone, least in found.focus.case.site.pixel_zones.items() if best >= 0.999 * least
    )
    remark = _("{density} at its best", density=in_units(best, "px/{}", -1, 3))
    return _("Best picture"), _(next(zones, "").capitalize() or N_("Too coarse")), remark
