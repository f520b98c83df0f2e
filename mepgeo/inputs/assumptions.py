"""What was decided because a site's inputs were silent, in sentences for its results."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..options.inputs import OCCLUSION
from ..options.sensors import PIXEL_ZONES
from ..options.target import ALARM_ZONE, BREACH, EVERYWHERE
from ..options.timing import KNOWN, TIMING
from ..sensing.cycles import changes
from ..sensing.optics import detection_range
from ..sensing.sensors import CAMERA
from ..util.arrays import Flags
from ..util.messages import plural
from .sensors.timing import Timing
from .site import CheckedSite
from .target.profile import Target


def assumptions_of(
    site: CheckedSite, target: Target, timing: Timing, is_given: Callable[[str], bool]
) -> Iterator[str]:
    """`target` and `timing` are as the user gave them. `is_given` tells of a sensors' parameter."""
    sensors, is_camera = site.sensors, site.sensors.model == CAMERA

    def some(rows: Flags) -> str:
        count = len(np.unique(site.devices[rows]))
        noun = "camera" if is_camera[rows].all() else "sensor"
        return f"{count:,} {plural(count, noun)}"

    if site.options[OCCLUSION.name] is None and (site.opaque.any() or site.fences.opaque.any()):
        if is_camera.any():
            yield "Obstacles block the sight of cameras."
        if not is_camera.all():
            remedy = OCCLUSION.set_to(True)
            yield f"Sensors that are not cameras see through obstacles. If not, give {remedy}."
    if (by_density := is_camera & (sensors.radius == detection_range(sensors.lam))).any():
        least = PIXEL_ZONES["detect"]
        yield f"For {some(by_density)} with no radius, the range ends at {least:g} pixels a metre."
    if target.breach is None and site.target.breach and len(site.fences):
        yield f"Obstacles with a delay can be crossed. If not, give {BREACH.set_to(False)}."
    if timing.timing is None and changes(sensors).any():
        yield (
            "The target does not know when sensors pan, sleep or patrol. For the worst case, give "
            f"{TIMING.set_to(KNOWN)}."
        )
    if site.target_height is None:
        if is_camera.any():
            yield "No height counts, so a camera sees the ground at its foot."
        return
    if target.target_height is None and target.altitude is None:
        yield f"Heights count, and the target's is {site.target_height:g} m."
    if sensors.frustum.any() and not is_given("vfov"):
        yield "A camera's picture has the shape of its pixels, or else is 16:9."
    if (untilted := np.isnan(sensors.tilt)).any():
        yield (
            f"For {some(untilted)} with no tilt, the edge of the view meets the target at the end "
            "of the range."
        )
    if (unlimited := sensors.vfov >= 360).any():
        yield f"For {some(unlimited)} with no vfov, the view takes in all angles up and down."


def usual_alarm_zone() -> str:
    return (
        "Sensors count only at the perimeter and inside it. To count the approach too, give "
        f"{ALARM_ZONE.set_to(EVERYWHERE)}."
    )
