"""S(d) for each model, with its derivatives, as a function of q = d² less the sensor's LIFT."""

import math

import numpy as np

from ..compiling.jit import inline, inner
from ..util.arrays import Floats
from . import curves
from .optics import opening_in_plan
from .sensors import ATTENUATED, BOOLEAN, CAMERA, CURVE, EXPONENTIAL, Sensors

# Columns of the table that kernels read. The exponential model keeps alpha in SCALE and beta
# in POWER, the others lambda and mu.
X, Y, MODEL, SCALE, POWER, THRESHOLD, SIGMA, FLOOR, RADIUS = range(9)
AXIS_X, AXIS_Y, COS_HALF, EYE_X, EYE_Y, FIRST_WEDGE, END_WEDGE = range(9, 16)
CORE = 16  # metres from the sensor within which its response has no finer detail
LIFT = 17  # the square of the metres between the eye and the target, on level ground
GAIN = 18
PAN = 19  # on level ground, its number from 1 among the sensors that pan
KNOTS = 20  # only in a network with curves: how many a sensor has, and then its spline's rows

_ROOT_HALF = math.sqrt(0.5)
_LOG_ROOT_TAU = 0.5 * math.log(math.tau)
_TAIL = -30.0  # below this, erfc nears underflow and the asymptotic series is exact


def tabulate(sensors: Sensors, body: float = 0.0) -> Floats:
    """The kernels' table, with nothing blocking sight. No target is nearer than its `body`."""
    measured = np.flatnonzero(sensors.model == CURVE)
    table = np.zeros(
        (len(sensors), max([KNOTS, *(KNOTS + 1 + sensors.curve[i].size for i in measured)]))
    )
    exponential = sensors.model == EXPONENTIAL
    table[:, [X, Y]] = table[:, [EYE_X, EYE_Y]] = sensors.xy
    table[:, MODEL] = np.where(sensors.model == CAMERA, ATTENUATED, sensors.model)
    table[:, SCALE] = np.where(exponential, sensors.alpha, sensors.lam)
    table[:, POWER] = np.where(exponential, sensors.beta, sensors.mu)
    table[:, THRESHOLD], table[:, SIGMA] = sensors.threshold, sensors.sigma
    table[:, FLOOR] = table[:, CORE] = np.maximum(sensors.min_distance, body)
    table[:, RADIUS], table[:, GAIN] = sensors.radius, sensors.gain * sensors.weight
    rounded = exponential & (sensors.beta >= 1)
    with np.errstate(divide="ignore"):
        width = sensors.alpha[rounded] ** (-1 / sensors.beta[rounded])
    table[rounded, CORE] = np.maximum(0.3 * width, table[rounded, CORE])
    for i, spline in zip(measured, sensors.curve[measured], strict=True):
        table[i, KNOTS : KNOTS + 1 + spline.size] = np.append(len(spline), spline)
        detail = np.maximum(spline[:, curves.DISTANCE], 0.3 * spline[:, curves.SCALE]).min()
        table[i, POWER], table[i, CORE] = 1.0, max(detail, table[i, CORE])
    azimuth = np.radians(sensors.azimuth)
    table[:, AXIS_X], table[:, AXIS_Y] = np.sin(azimuth), np.cos(azimuth)
    opening = opening_in_plan(sensors)
    table[:, COS_HALF] = np.where(opening < 360, np.cos(np.radians(opening) / 2), -1.0)
    return table


@inline
def _power(q: float, exponent: float) -> float:
    """d to the given power; the usual powers are ten times faster than pow."""
    if exponent == 2.0:
        return q
    if exponent == 1.0:
        return math.sqrt(q)
    if exponent == 3.0:
        return q * math.sqrt(q)
    if exponent == 4.0:
        return q * q
    return math.exp(0.5 * exponent * math.log(q))


@inner
def _tail_series(z: float) -> float:
    """-z Φ(z) / φ(z) for very negative z."""
    r = 1.0 / (z * z)
    return 1.0 - r * (1.0 - 3.0 * r * (1.0 - 5.0 * r * (1.0 - 7.0 * r)))


@inner
def _minus_log_cdf(z: float) -> float:
    """-ln Φ(z), accurate in both tails."""
    if z > 0.0:
        return -math.log1p(-0.5 * math.erfc(z * _ROOT_HALF))
    if z > _TAIL:
        return -math.log(0.5 * math.erfc(-z * _ROOT_HALF))
    return 0.5 * z * z + _LOG_ROOT_TAU + math.log(-z / _tail_series(z))


@inner
def on_curve(table: Floats, i: int, metres: float) -> tuple[float, float, float, float]:
    """A curve's response, two derivatives by distance, and its scale. Past an end it is level."""
    low, high = 0, int(table[i, KNOTS]) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if table[i, KNOTS + 1 + 4 * middle] <= metres else (low, middle)
    a, b = KNOTS + 1 + 4 * low, KNOTS + 1 + 4 * high
    width, scale = table[i, b] - table[i, a], table[i, a + curves.SCALE]
    t = (metres - table[i, a]) / width
    if not 0.0 <= t < 1.0:
        beyond = max(-t, t - 1.0) * width
        return table[i, (a if t < 0.0 else b) + curves.VALUE], 0.0, 0.0, scale + beyond
    first, rise = (
        table[i, a + curves.VALUE],
        table[i, b + curves.VALUE] - table[i, a + curves.VALUE],
    )
    c1 = table[i, a + curves.SLOPE] * width
    c3 = c1 + table[i, b + curves.SLOPE] * width - 2.0 * rise
    c2 = rise - c1 - c3
    value, slope = first + t * (c1 + t * (c2 + t * c3)), c1 + t * (2.0 * c2 + 3.0 * t * c3)
    return max(value, 0.0), slope / width, (2.0 * c2 + 6.0 * t * c3) / (width * width), scale


@inline
def response(table: Floats, i: int, q: float) -> float:
    """S of sensor i at squared distance q, whatever its range and field of view."""
    return table[i, GAIN] * _of_model(table, i, q)


@inner
def response_bounds(table: Floats, i: int, near: float, far: float) -> tuple[float, float]:
    """The least and the most of S between two squared distances. Only a curve may rise."""
    first, last = response(table, i, near), response(table, i, far)
    least, most = min(first, last), max(first, last)
    for k in range(int(table[i, KNOTS]) if table[i, MODEL] == CURVE else 0):
        knot = KNOTS + 1 + 4 * k
        if near < table[i, knot] ** 2 - table[i, LIFT] < far:
            value = table[i, GAIN] * table[i, knot + curves.VALUE]
            least, most = min(least, value), max(most, value)
    return least, most


@inline
def response_slopes(table: Floats, i: int, q: float) -> tuple[float, float, float]:
    """S, dS/dq and d²S/dq²."""
    value, first, second = _slopes_of_model(table, i, q)
    return table[i, GAIN] * value, table[i, GAIN] * first, table[i, GAIN] * second


@inline
def _of_model(table: Floats, i: int, q: float) -> float:
    model = table[i, MODEL]
    if model == BOOLEAN:
        return 1.0
    power = _power(max(q + table[i, LIFT], table[i, FLOOR] * table[i, FLOOR]), table[i, POWER])
    if model == ATTENUATED:
        return table[i, SCALE] / power
    if model == EXPONENTIAL:
        return math.exp(-table[i, SCALE] * power)
    if model == CURVE:
        return on_curve(table, i, power)[0]
    return _minus_log_cdf((table[i, THRESHOLD] - table[i, SCALE] / power) / table[i, SIGMA])


@inline
def _slopes_of_model(table: Floats, i: int, q: float) -> tuple[float, float, float]:
    model = table[i, MODEL]
    if model == BOOLEAN or q + table[i, LIFT] <= table[i, FLOOR] * table[i, FLOOR]:
        return _of_model(table, i, q), 0.0, 0.0
    q += table[i, LIFT]
    half, per_q = 0.5 * table[i, POWER], 1.0 / q
    power = _power(q, table[i, POWER])
    if model == EXPONENTIAL:
        decay = table[i, SCALE] * power
        value, rate = math.exp(-decay), half * decay * per_q
        return value, -value * rate, value * rate * (rate - (half - 1.0) * per_q)
    if model == CURVE:
        value, slope, bend, _ = on_curve(table, i, power)
        return value, 0.5 * slope / power, 0.25 * (bend - slope / power) * per_q
    signal = table[i, SCALE] / power
    first = -half * signal * per_q
    second = -(half + 1.0) * first * per_q
    if model == ATTENUATED:
        return signal, first, second
    sigma = table[i, SIGMA]
    z = (table[i, THRESHOLD] - signal) / sigma
    value = _minus_log_cdf(z)
    if z > _TAIL:
        hazard = math.exp(value - 0.5 * z * z - _LOG_ROOT_TAU)  # φ / Φ
        bend = hazard * (z + hazard)
    else:
        hazard, bend = -z / _tail_series(z), 1.0
    first /= sigma
    return value, hazard * first, bend * first * first + hazard * second / sigma
