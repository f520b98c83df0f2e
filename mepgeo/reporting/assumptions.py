"""What a report takes for granted, in sentences for its reader."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..api.assessing.rows import Row
from ..inputs.assumptions import assumed_rates, missed_detectors
from ..inputs.problem import CheckedProblem
from ..model.motion import Driving, Flying
from ..options.target import WALKING_SPEED
from ..options.timing import ALLOWANCE, KNOWN
from ..sensing.sensors import CAMERA
from ..util.language import _, in_units, listed, ngettext, number, percent
from ..util.messages import distance, figure
from . import blocks, words
from .blocks import Block


def assumptions(rows: Sequence[Row], title: str) -> Iterator[Block]:
    cases = [row.case for row in rows if row.case.problem]
    problems = [row.problem for row in rows if row.case.problem]
    targets = {
        words.target_name(case): problem for case, problem in zip(cases, problems, strict=True)
    }
    lines = [_("The target knows where every sensor is, and what it sees.")]
    for name, problem in targets.items():
        lines.append(" ".join([f"{name}:"] * (len(targets) > 1) + list(_target(problem))))
    for part in (_exposure, _ground, _sight, _response, _time):
        lines += [line for problem in problems for line in part(problem)]
    yield blocks.heading(title)
    yield blocks.bullets(dict.fromkeys([*lines, *_conditions(problems)]))
    yield from _assets(rows)


def _target(problem: CheckedProblem) -> Iterator[str]:
    site, scene = problem.site, problem.scene
    yield _("It moves at {speed} on open ground.", speed=in_units(site.speed, "{}/s"))
    if body := scene.motion.body_radius:
        yield _("It is {width} wide, and is seen when any part of it is.", width=in_units(2 * body))
    else:
        yield _("It is a point with no width.")
    if site.target_height is not None and not scene.is_flown:
        height = in_units(site.target_height)
        is_upright = scene.feet < site.target_height
        yield (
            _("It is {height} tall.", height=height)
            if is_upright
            else _("It is {height} above the ground.", height=height)
        )
    if scene.clearance > body:
        yield _("It keeps {distance} from obstacles.", distance=distance(scene.clearance))
    yield from missed_detectors(site)
    if isinstance(motion := scene.motion, Driving):
        yield _("It turns on a radius of {radius} or more.", radius=distance(motion.turn_radius))
        yield _("It can reverse.") if motion.reverse else _("It does not reverse.")
        yield from [_("Its heading is fixed at the start.")] * any(shapely.has_z(problem.starts))
        yield from [_("Its heading is fixed at the goal.")] * problem.goal.has_z
    elif isinstance(motion, Flying):
        band = {"low": in_units(motion.low), "high": in_units(motion.high)}
        yield _(
            "It flies between {low} and {high} above the ground. It starts and ends as low as it "
            "may, and can pass over an obstacle with a height.",
            **band,
        )
        if motion.max_climb is not None:
            yield _(
                "It climbs and descends at no more than {angle}.",
                angle=words.degrees(motion.max_climb),
            )
        if motion.min_elevation is not None:
            yield _(
                "It stays at or above an elevation of {height}.",
                height=in_units(motion.min_elevation),
            )
        if motion.max_elevation is not None:
            yield _(
                "It stays at or below an elevation of {height}.",
                height=in_units(motion.max_elevation),
            )


def _exposure(problem: CheckedProblem) -> Iterator[str]:
    site, scene = problem.site, problem.scene
    if site.counts_detections:
        meaning = _(
            "Exposure is the number of detections to expect on the way, each by its own chance."
        )
    else:
        meaning = _(
            "Exposure adds up how strongly the target is seen over each metre of its way, in "
            "{unit}.",
            unit=_(site.units.exposure),
        )
    overlap = (
        _("Where sensors overlap, they add up.")
        if scene.rule == "all"
        else _("Where sensors overlap, only the strongest counts.")
    )
    yield f"{meaning} {overlap}"
    yield _(
        "The weakest route is the one with the least exposure, which need not be the one with the "
        "least time in view."
    )
    yield from assumed_rates(site)
    if (rate := site.detection.detection_rate) is not None:
        yield _(
            "A sensor with no time of its own detects {rate} times a second for each unit of its "
            "response.",
            rate=number(rate),
        )
    if pings := site.pings:
        tag = {"low": number(pings.low), "high": number(pings.high), "count": number(pings.needed)}
        yield _(
            "The target's tag pings every {low} to {high} s, and is detected once one receiver "
            "has heard {count} of its pings.",
            **tag,
        )
    if len(scene.detectors):
        yield _("A detector has one chance at each crossing. On a fence, it comes after the delay.")
    if scene.background is not None:
        yield _("A raster adds a background intensity. Ground on which it has no data is closed.")
    if site.has_cameras:
        zones = [
            f"{_(zone.capitalize())} {in_units(least, 'px/{}', -1)}"
            for zone, least in site.pixel_zones.items()
        ]
        yield _(
            "A camera's strength is the density of its pixels on the target. Each use of a "
            "picture needs this much: {uses}. A camera with no range of its own sees as far as it "
            "can detect.",
            uses=listed(zones[::-1]),
        )


def _ground(problem: CheckedProblem) -> Iterator[str]:
    site, scene = problem.site, problem.scene
    yield (
        _("The ground follows the elevation model, and blocks sight.")
        if site.terrain.dem
        else _("The ground is level.")
    )
    if len(scene.fences):
        yield _("A fence with a delay can be crossed, and the target stands there for that time.")
        if scene.motion.body_radius:
            yield _("At a door or a gap that is narrower than the target, the wall's delay counts.")
    if len(scene.obstacles):
        yield (
            _("The target cannot pass through any other obstacle.")
            if len(scene.fences)
            else _("The target cannot pass through an obstacle.")
        )
    if len(scene.zones) or site.target.slope_model:
        yield _("Slow ground and slopes cost the time that they take.")
    if problem.from_outside:
        yield _("The target may come from anywhere outside the site.")
    if scene.alarm_zone is not None:
        yield _(
            "Sensors count only while the target is in the alarm zone, which the map shows. "
            "Someone who passes outside it raises no alarm."
        )


def _sight(problem: CheckedProblem) -> Iterator[str]:
    site, scene = problem.site, problem.scene
    if site.occludes:
        fences = (
            _("So do fences.")
            if site.options["opaque_lines"]
            else _("Fences do only if they are marked so.")
        )
        yield f"{_('Buildings block sight, unless they are marked as clear.')} {fences}"
        if scene.sensors.sees_through.any():
            yield _("Obstacles block only cameras: the other sensors see through them.")
    elif len(scene.obstacles):
        yield _("No obstacle blocks sight: the sensors see through them.")
    if scene.landform.surface:
        yield _("The raster of buildings and trees blocks sight, and does not stop the target.")
    if site.target_height is None:
        yield _("The heights of sensors and obstacles do not count.")
    elif (site.sensors.vfov >= 360).any():
        yield _("A sensor with no vfov sees at any angle up or down, even straight below it.")
    if scene.sensors.frustum.any():
        yield _("A camera sees only its picture, which is 16:9 unless its data says otherwise.")
    if np.isnan(site.sensors.tilt).any():
        yield _(
            "A sensor with no tilt is aimed to just take in the target at the end of its range."
        )


def _response(problem: CheckedProblem) -> Iterator[str]:
    site = problem.site
    if site.detection.response_time is None:
        yield _("No response time was given, so a detection counts however late it comes.")
        return
    yield _(
        "A detection is in time while the rest of the route and the task take longer than the "
        "response. The task is not seen."
    )
    if site.guards is not None:
        yield _(
            "Guards go from the nearest post, climb nothing, and pass gates at once. Unless their "
            "post says otherwise, they set out at once and move at {speed}.",
            speed=in_units(WALKING_SPEED, "{}/s"),
        )
    if site.rate is not None and not site.pings:
        told = percent(problem.times.at(0, site.detection).p_communication)
        yield _(
            "The chance of interruption follows Sandia's EASI model. An alarm reaches the guards "
            "with a chance of {chance}, and their time is spread normally. It is the least among "
            "the routes that were tried.",
            chance=told,
        )


def _time(problem: CheckedProblem) -> Iterator[str]:
    timing = problem.site.timing
    if timing.timing == KNOWN:
        limit = _("It may take {factor} times the least time.", factor=number(ALLOWANCE))
        if timing.deadline is not None:
            limit = _("It must arrive by {time}.", time=words.moment(timing.deadline))
        knows = _(
            "The target knows when each sensor pans, sleeps and patrols, and may wait. Maps show "
            "all that is ever seen. It leaves at {time}.",
            time=words.moment(timing.depart or 0),
        )
        yield f"{knows} {limit}"
    elif timing.timing:
        yield _(
            "The target does not know when the sensors pan, sleep and patrol, so each counts with "
            "its average over time. A target that knows may be seen far less."
        )
    yield _("No sensor fails, and none is tampered with.")


def _conditions(problems: Sequence[CheckedProblem]) -> Iterator[str]:
    nights = {problem.scene.conditions.night for problem in problems}
    if len(nights) == 1:
        yield (
            _("Only the night was assessed.") if True in nights else _("Only the day was assessed.")
        )
    if True in nights:
        yield _(
            "By night, a camera sees only within its range in the dark, or on the lit ground of "
            "the map."
        )
        site = next(it.site for it in problems if it.scene.conditions.night)
        is_blind = (site.sensors.model == CAMERA) & (site.sensors.night_radius == 0)
        if count := len(np.unique(site.devices[is_blind])):
            yield ngettext(
                "{count} camera has no night_radius, and so sees only lit ground.",
                "{count} cameras have no night_radius, and so see only lit ground.",
                count,
            )
    fog = problems[0].site.options["visibility"]
    yield (
        _("In the fog, no camera sees beyond {distance}.", distance=distance(fog))
        if fog
        else _("The air is clear.")
    )


def _assets(rows: Sequence[Row]) -> Iterator[Block]:
    """The response to each. It differs between targets only where one passes under an obstacle."""
    lines = []
    for row in (each for each in rows if "response_s" in each.figures):
        asset = row.case.asset
        time, spread, task = row.problem.times.at(0, row.case.site.detection)[:3]
        value = figure(asset.value) if np.isfinite(asset.value) else ""
        spread_shown = (
            words.seconds(spread) if row.measure == "p_interrupt" and np.isfinite(time) else ""
        )
        lines.append((asset.title, value, words.seconds(task), words.moment(time), spread_shown))
    if lines:
        numbers = (_("Value"), _("Task"), _("Response"), _("Its standard deviation"))
        yield blocks.table([_("Asset"), *(f">{each}" for each in numbers)], dict.fromkeys(lines))
