"""Exposure along straight steps, split exactly at the jumps of the intensity."""

import math

from ...compiling.jit import inner, kernel
from ...util.arrays import Floats
from ...util.geometry import norm
from .coverage import covers
from .crossings import crossings
from .evaluate import crease, intensity
from .faint_jumps import OUTER, missed_at_faint, set_aside_faint
from .scales import intensity_about, nearest_sensors
from .tree import Network, mean_response

GAUSS = 0.5 - 0.5 / math.sqrt(3.0)  # the two-point rule samples here and at 1 - GAUSS
EXPOSURE, SEEN, SAMPLES = range(3)  # of a step: its own, its metres in view, and those so far
_PANEL = 0.7  # the longest panel of the three-point rule, over the length scale

_AGREEMENT = 3e-6  # between Simpson's rule and its halves; the error is about 1/15 of this


@inner
def quick_exposure(
    network: Network,
    step: tuple[float, float, float, float],
    floor: float,
    found: Floats,
    most: float,
) -> float:
    """The exposure of a step of any length, to about 1e-6 of that of `floor` and the intensity.

    It is cut at the jumps and creases, and into panels that are short beside the length scale at
    their middles. Each takes the three-point Gauss rule, or one point if nothing changes along it.
    The sum is broken off once it is over `most`.
    """
    x, y, dx, dy = step
    length = norm(dx, dy)
    count = crossings(network, x, y, dx, dy, False, found)
    faint = found[count:count]
    if count > 2 and not network.strongest:
        strong, others = set_aside_faint(network, step, found, count)
        count, faint = strong, found[count : count + others]
    total = low = 0.0
    for k in range(count + 1):
        high = found[k, 0] if k < count else 1.0
        width = high - low
        while low < high:
            last = 1.001 * width >= high - low
            width = high - low if last else width
            t = low + 0.5 * width
            aside = OUTER * width
            mean, scale, both = intensity_about(
                network, x + t * dx, y + t * dy, floor, aside * dx, aside * dy
            )
            if width * length > _PANEL * scale and width > 1e-13:
                width *= 0.5
                continue
            if network.strongest and width * length > 0.01 * scale:
                gap, gx, gy = crease(network, x + t * dx, y + t * dy)
                rate = gx * dx + gy * dy
                if abs(rate) * width > max(2.05 * gap, 0.002):  # end the panel at the crease
                    width = 0.5 * width - gap / rate
                    continue
            outer = OUTER if both == both or width * length > 1e-3 * scale else 0.0
            if both == both:
                mean = 4.0 / 9.0 * mean + 5.0 / 18.0 * both
            elif outer:
                mean *= 4.0 / 9.0
                for u in (t - outer * width, t + outer * width):
                    mean += 5.0 / 18.0 * intensity(network, x + u * dx, y + u * dy)
            if len(faint):
                rule = (outer, 0.0 if both == both else outer)
                missed = missed_at_faint(network, step, faint, low, low + width, rule)
                mean = max(mean + missed / width, 0.0)
            total, low = total + mean * width, high if last else low + width
            if total * length > most:
                return total * length
            width = min(2.0 * width, 0.8 * _PANEL * scale / length + 1e-13)
    return total * length


@inner
def _adapt(
    network: Network,
    step: tuple[float, float, float, float],
    negligible: float,
    samples: Floats,
    count: int,
) -> tuple[float, int]:
    """The exposure of a step free of jumps, by Simpson's rule on panels that halve and double."""
    x, y, dx, dy = step
    length = norm(dx, dy)
    inset = min(0.25, 1e-7 / length + 1e-12)  # keeps the ends on this side of a jump
    total, low, width, narrowest = 0.0, 0.0, 1.0, max(1e-8 / length, 1e-13)
    f0 = intensity(network, x + inset * dx, y + inset * dy)
    while low < 1.0:
        # No sensor's peak may hide between the samples.
        nearest = nearest_sensors(network, x + low * dx, y + low * dy)[0]
        width = min(width, 1.0 - low, max(0.5 * nearest / length, 1e-13))
        t = min(low + width, 1.0 - inset)
        f4 = intensity(network, x + t * dx, y + t * dy)
        f2 = intensity(network, x + (low + 0.5 * width) * dx, y + (low + 0.5 * width) * dy)
        while True:
            f1 = intensity(network, x + (low + 0.25 * width) * dx, y + (low + 0.25 * width) * dy)
            f3 = intensity(network, x + (low + 0.75 * width) * dx, y + (low + 0.75 * width) * dy)
            part = width * length * (7.0 * (f0 + f4) + 32.0 * (f1 + f3) + 12.0 * f2) / 90.0
            error = width * length * abs(f0 + f4 - 4.0 * (f1 + f3) + 6.0 * f2) / 12.0
            if not error > _AGREEMENT * part + negligible:
                break
            if width < narrowest:  # a step that runs on a jump would be halved without end
                narrowest = min(2.0 * narrowest, 1e-3)
                break
            width, f2, f4 = 0.5 * width, f1, f2
        for t in (low + GAUSS * width, low + (1.0 - GAUSS) * width):
            if count < len(samples):
                samples[count, 0], samples[count, 1] = x + t * dx, y + t * dy
                samples[count, 2] = 0.5 * width * length
            count += 1
        total, low, width, f0 = total + part, low + width, 2.0 * width, f4
    return total, count


@kernel
def exposure(
    network: Network, xy: Floats, found: Floats, samples: Floats, steps: Floats
) -> tuple[float, int]:
    """The exposure of a polyline, to about 1e-6.

    As far as it has room, `samples` receives a quadrature rule (x, y, metres) for the line.
    The number of rows that it needs is returned too. If `steps` has rows, each is added to.
    """
    total, count = 0.0, 0
    for i in range(len(xy) - 1):
        x, y = xy[i, 0], xy[i, 1]
        dx, dy = xy[i + 1, 0] - x, xy[i + 1, 1] - y
        jumps = crossings(network, x, y, dx, dy, False, found)
        low = 0.0
        for k in range(jumps + 1):
            high = found[k, 0] if k < jumps else 1.0
            step = (x + low * dx, y + low * dy, (high - low) * dx, (high - low) * dy)
            if norm(step[2], step[3]) > 0.0:
                part, count = _adapt(network, step, 1e-10 * total + 1e-290, samples, count)
                total += part
                if len(steps) and part > 0.0:
                    steps[i, EXPOSURE] += part
                    steps[i, SEEN] += norm(step[2], step[3])
            low = high
        if len(steps):
            steps[i, SAMPLES] = count
    return total, count


@kernel
def add_shares(network: Network, samples: Floats, shares: Floats) -> None:
    """Credit each sensor with its response at the samples; under `max`, only the strongest."""
    table = network.table
    for k in range(len(samples)):
        x, y, metres = samples[k, 0], samples[k, 1], samples[k, 2]
        peak, winner = 0.0, 0
        for i in range(len(table)):
            if covers(table, network.wedges, i, x, y):
                value = mean_response(network, i, x, y)
                if not network.strongest:
                    shares[i] += metres * value
                elif value > peak:
                    peak, winner = value, i
        if peak:
            shares[winner] += metres * peak
