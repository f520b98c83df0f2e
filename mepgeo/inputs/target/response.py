"""The seconds that the response takes to reach each feature of the goal, and the task there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...analysis.guards import Response, travel_metres
from ...errors import InputError
from ...gis.layer import FieldMap, Layer, geometries
from ...gis.text import values
from ...options.kinds import Number
from ...options.target import (
    GUARDS,
    RESPONSE_TIME,
    TASK_SECONDS,
    TASK_TIME,
    USUAL_COMMUNICATION,
    USUAL_SPREAD,
    WALKING_SPEED,
)
from ...options.timing import KNOWN
from ...util.arrays import Flags, Floats
from ...util.messages import alert, warn
from ..attributes import columns_in_each, first_filled
from ..site import CheckedSite
from ..unused import alert_of_lookalikes, warn_of_unused
from .ends import ends_of
from .profile import Detection

NEVER = 1e7  # seconds: the response time of guards that have no way, for the solvers
_SPEED = Number(unit="m/s", above=0)


class Times(NamedTuple):
    """Seconds for each feature of a goal."""

    response: Floats  # NaN where none is known, and infinity where the guards have no way
    task: Floats

    @property
    def too_late(self) -> Floats:
        """The seconds before each is reached in which detection does not count."""
        return np.maximum(np.nan_to_num(self.response, posinf=NEVER) - self.task, 0.0)

    def at(self, row: int, detection: Detection) -> Response:
        return response_of(float(self.response[row]), float(self.task[row]), detection)


def response_of(seconds: float, task: float, detection: Detection) -> Response:
    spread, chance = detection.response_sd, detection.p_communication
    spread = USUAL_SPREAD * seconds if spread is None else spread
    return Response(seconds, spread, task, USUAL_COMMUNICATION if chance is None else chance)


def times_of(site: CheckedSite, goal: Layer, is_routed: bool) -> tuple[Times, list[str]]:
    """For a local goal, with what was assumed. It `is_routed` if it has stops or a limit."""
    detection, field_map = site.detection, site.reading.field_map
    (columns,) = columns_in_each([goal], RESPONSE_TIME.name, "s", field_map)
    target = site.target
    if is_routed or site.timing.timing == KNOWN or target.turn_radius or target.altitude:
        warn_of_unused(goal, columns, "It does not work with the target's other limits.")
        columns = []
    response, assumed = _numbers(goal, columns, RESPONSE_TIME.name, TASK_SECONDS), list[str]()
    if site.guards is not None and (lacking := np.isnan(response)).any():
        response[lacking], assumed = _from_posts(site, site.guards, goal[lacking])
    if detection.response_time is not None:
        response[np.isnan(response)] = detection.response_time

    (columns,) = columns_in_each([goal], TASK_TIME.name, "s", field_map)
    if (unknown := np.isnan(response)).all():
        warn_of_unused(goal, columns, f"To use it, give {RESPONSE_TIME.set_to()}.")
        if detection.task_time:
            warn(f"{TASK_TIME} had no effect. Give {RESPONSE_TIME.set_to()} too.")
        columns = []
    else:
        alert_of_lookalikes([goal], TASK_TIME.name, field_map)
        if unknown.any():
            alert_of_no_response(goal.subject(unknown))
    task = _numbers(goal, columns, TASK_TIME.name, TASK_SECONDS)
    return Times(response, np.where(np.isnan(task), detection.task_time or 0.0, task)), assumed


def alert_of_no_response(subject: str) -> None:
    """For features of a goal that have no response time, where others have one."""
    alert(
        f"{subject}: no response time, so any detection counts as in time. "
        f"Fill in that attribute, or give {RESPONSE_TIME.set_to()}."
    )


def _numbers(layer: Layer, columns: Sequence[str], name: str, kind: Number) -> Floats:
    def read(layer: Layer, column: str) -> Floats:
        found = values.numbers(layer, column, kind.unit)
        if (wrong := ~np.isnan(found) & ~kind.holds(found)).any():
            raise InputError(
                f"{layer.subject(wrong)}: the {name.replace('_', ' ')} must be {kind.description}, "
                f"not {found[wrong][0]:g}. Correct the attribute {column!r}, or leave it empty."
            )
        return found

    return first_filled(layer, columns, read)


def _from_posts(site: CheckedSite, read: Layer, goal: Layer) -> tuple[Floats, list[str]]:
    """A post beyond the area goes straight to its edge."""
    posts, field_map = site.local(read), site.reading.field_map
    if not len(posts):
        raise InputError(f"{read.subject()} has no features. Draw a post, or leave {GUARDS} out.")
    muster, speed = (
        _numbers(posts, columns_in_each([posts], name, kind.unit, field_map)[0], name, kind)
        for name, kind in (("muster_time", TASK_SECONDS), ("speed", _SPEED))
    )
    assumed = ["Guards climb nothing, and pass at once through the lines whose gate is yes."]
    assumed += ["A post with no muster_time sets out at once."] * bool(np.isnan(muster).any())
    if np.isnan(speed).any():
        assumed.append(f"Guards with no speed move at {WALKING_SPEED:g} m/s.")
    places, approach = posts.geometry.copy(), np.zeros(len(posts))
    if site.area is not None:
        approach = shapely.distance(site.area, places)
        links = shapely.shortest_line(site.area, places[approach > 0])
        places[approach > 0] = shapely.get_point(links, 0)
    moved = replace(posts, geometry=site.frame.to_user(places), crs=site.frame.plane)
    if (ends := ends_of(site, moved)).faults:
        raise InputError(" ".join(ends.faults))

    shapes, is_gate = geometries(site.barriers), _gates(site.barriers, field_map)
    closed = geometries([layer for layer in site.obstacle_layers if layer.role == "zones"])
    walls, assets = np.append(shapes[~is_gate], closed), list(goal.geometry)
    scene = site.scene([*assets, *ends.layer.geometry])
    gates, origins = shapes[is_gate], ends.layer.geometry
    ground = (scene.area, scene.zones, scene.gap, walls, gates, origins)
    known: dict[bytes, list[Floats]] = site.memo.made("travel", ground, dict)
    if (key := shapely.geometrycollections(assets).wkb) not in known:
        known[key] = [travel_metres(scene, walls, gates, it, assets) for it in origins]
    metres = known[key]
    travel = (np.transpose(metres) + approach) / np.nan_to_num(speed, nan=WALKING_SPEED)
    seconds = (travel + np.nan_to_num(muster)).min(axis=1)
    if (cut_off := np.isinf(seconds)).any():
        alert(
            f"{goal.subject(cut_off)}: the guards have no way there, so no detection counts as in "
            "time. Set the attribute gate to yes on each gate and door that they can open, or "
            "give this feature a response_time."
        )
    return seconds, assumed


def _gates(layers: Sequence[Layer], field_map: FieldMap) -> Flags:
    columns = columns_in_each(layers, "gate", "", field_map)
    found = (first_filled(*each, values.switches) for each in zip(layers, columns, strict=True))
    return np.concatenate([[], *found]) == 1
