"""A measured response, joined by the monotone cubic spline of Fritsch and Butland (1984)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..util.arrays import Floats

# A spline has a row for each knot: metres, the response, its slope, and the metres over which
# the response changes markedly from there to the next knot.
DISTANCE, VALUE, SLOPE, SCALE = range(4)
MOST_KNOTS = 2000
_CLOSE = 1e-5  # the share by which a spline may miss the function that it stands for


def _joined(distances: Floats, responses: Floats) -> Any:
    from scipy.interpolate import PchipInterpolator  # slow to import

    return PchipInterpolator(distances, responses)


def spline(distances: ArrayLike, responses: ArrayLike) -> Floats:
    """A ValueError holds the rest of a sentence about the curve."""
    metres, values = np.asarray(distances, float), np.asarray(responses, float)
    if metres.ndim != 1 or metres.shape != values.shape or not 2 <= len(metres) <= MOST_KNOTS:
        raise ValueError(f"needs from 2 to {MOST_KNOTS:,} distances, each with one response")
    if not ((metres >= 0) & (metres < np.inf) & (values >= 0) & (values < 1e100)).all():
        raise ValueError("has a value that is missing, negative or infinite. Correct it")
    for k in np.flatnonzero(np.diff(metres) <= 0)[:1]:
        raise ValueError(
            f"has distances that do not rise: {metres[k + 1]:g} m follows {metres[k]:g} m. Put "
            "them in order, with one response for each"
        )
    if not values.any():
        raise ValueError("is 0 at every distance. Give a response above 0")
    slopes = _joined(metres, values)(metres, 1)
    changes = np.abs(np.diff(values)) / np.maximum(values[:-1], values[1:]).clip(1e-300)
    folds = np.append(np.diff(metres) / np.maximum(changes, 1e-9), np.inf)
    # A gentle stretch must not hide a steep one that is near.
    apart = np.maximum(metres - np.append(metres[1:], np.inf)[:, None], 0)
    scales = 0.7 * (folds + apart + apart.T).min(axis=1)
    return np.column_stack([metres, values, slopes, scales])[: np.flatnonzero(values)[-1] + 2]


def sampled(function: Callable[[float], float], first: float, last: float) -> tuple[Floats, Floats]:
    """Distances and responses whose spline is close to a function."""

    def at(metres: Floats) -> Floats:
        return np.array([function(each) for each in metres.tolist()], float)

    metres = np.geomspace(first, last, 33)
    while np.isfinite(values := at(metres)).all():
        probes = metres[:-1] + 0.25 * np.diff(metres)
        missed = np.abs(_joined(metres, values)(probes) - at(probes))
        is_off = missed > _CLOSE * (values[:-1] + 1e-9 * values.max())
        is_off &= np.diff(metres) > 1e-6 * metres[1:]
        if not is_off.any() or len(metres) + is_off.sum() > MOST_KNOTS:
            break
        metres = np.sort(np.append(metres, (metres[:-1] + metres[1:])[is_off] / 2))
    return metres, values


def as_text(distances: Iterable[float], responses: Iterable[float]) -> str:
    """As the attribute `curve` has it."""
    return ", ".join(f"{d:.12g}:{s:.12g}" for d, s in zip(distances, responses, strict=True))
