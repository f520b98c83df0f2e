"""Paths against the guards: the response time, the chance of interruption and the margin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...analysis.guards import Race, Response, in_short_steps
from ...inputs.problem import CheckedProblem
from ...inputs.site import CheckedSite
from ...inputs.target.response import response_of
from ...model.route import Route
from ...options.outputs import OF_RESPONSE
from ...options.target import GUARDS, RESPONSE_TIME
from ...util.arrays import Floats
from ...util.messages import warn


def asks_for_interruption(site: CheckedSite) -> bool:
    """An assessment always does. A single path gets those columns once they are spoken of."""
    detection = site.detection
    return any(
        it is not None for it in (site.guards, detection.p_communication, detection.response_sd)
    )


def rate_of_first_detection(site: CheckedSite) -> float:
    """NaN if it is not known. A tag's first ping is no detection."""
    return np.nan if site.rate is None or site.pings else site.rate


def plain_response(site: CheckedSite) -> Response | None:
    """For a route that has no goal."""
    detection = site.detection
    if site.guards is not None:
        warn(f"{GUARDS} had no effect, as there is no goal. Give {RESPONSE_TIME.set_to()}.")
    if detection.response_time is None:
        return None
    return response_of(detection.response_time, detection.task_time or 0.0, detection)


def race_columns(problem: CheckedProblem, routes: Sequence[Route]) -> dict[str, Floats]:
    """There are none unless the site `asks_for_interruption`."""
    if not asks_for_interruption(problem.site):
        return {}
    return response_columns([_race_of(problem, route) for route in routes])


def _race_of(problem: CheckedProblem, route: Route) -> Race | None:
    if route.xy is None or np.isnan((response := problem.response_at(route.xy[-1])).time):
        return None
    site, trip = problem.site, in_short_steps(problem.scene, route.xy)
    return Race.of(trip, site.speed, rate_of_first_detection(site), response)


def response_columns(races: Sequence[Race | None]) -> dict[str, Floats]:
    rows = [(it.response.time, it.p_interrupt, it.margin) if it else [np.nan] * 3 for it in races]
    return dict(zip(OF_RESPONSE, np.reshape(rows, (-1, 3)).T, strict=True))
