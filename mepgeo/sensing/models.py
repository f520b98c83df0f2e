"""The sensing models that users name, and the rules for their parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from ..errors import InputError
from ..messages import choices


class Rule(NamedTuple):
    holds: Callable[[Any], Any]  # on a number or an array
    wording: str
    unit: str = ""


_POSITIVE = Rule(lambda v: (v > 0) & (v < math.inf), "above 0")
_NOT_NEGATIVE = Rule(lambda v: (v >= 0) & (v < math.inf), "0 or more")
_FINITE = Rule(lambda v: abs(v) < math.inf, "a finite number")

RULES = {
    "lambda": _POSITIVE,
    "mu": _NOT_NEGATIVE,
    "alpha": _NOT_NEGATIVE,
    "beta": _POSITIVE,
    "threshold": _FINITE,
    "sigma": _POSITIVE,
    "radius": Rule(lambda v: v > 0, "above 0 metres (leave it empty for no limit)", "m"),
    "azimuth": _FINITE._replace(unit="°"),
    "fov": Rule(lambda v: (v > 0) & (v <= 360), "above 0 and at most 360 degrees", "°"),
    "min_distance": _POSITIVE._replace(unit="m"),
}
NEEDS = {
    "boolean": ("radius",),
    "attenuated": ("lambda", "mu"),
    "exponential": ("alpha", "beta"),
    "noisy": ("lambda", "mu", "threshold", "sigma"),
}
OPTIONAL = ("radius", "azimuth", "fov", "min_distance")


@dataclass(frozen=True, kw_only=True)
class Model:
    """What any model may have. A sensor's attribute of the same name takes precedence.

    radius: metres beyond which the response is 0.
    azimuth: degrees clockwise from north, a compass word, or a range such as "45-135".
    fov: the full opening angle in degrees.
    min_distance: metres at which the distance is floored, 0.01 unless given.
    """

    radius: float | None = None
    azimuth: float | str | None = None
    fov: float | None = None
    min_distance: float | None = None

    def __post_init__(self) -> None:
        defaults_of(self)


@dataclass(frozen=True)
class Boolean(Model):
    """S = 1 within `radius` metres, else 0."""

    radius: float | None = None


@dataclass(frozen=True)
class Attenuated(Model):
    """S = lam / d^mu, at d metres. The attribute for `lam` is named `lambda`."""

    lam: float | None = None
    mu: float | None = None


@dataclass(frozen=True)
class Exponential(Model):
    """S = exp(-alpha d^beta), at d metres."""

    alpha: float | None = None
    beta: float | None = None


@dataclass(frozen=True)
class Noisy(Model):
    """S = -ln Φ((threshold - lam / d^mu) / sigma), at d metres, with Φ the normal CDF."""

    lam: float | None = None
    mu: float | None = None
    threshold: float | None = None
    sigma: float | None = None


_NAMES = dict(zip((Boolean, Attenuated, Exponential, Noisy), NEEDS, strict=True))
ModelLike = Model | str | Mapping[str, Any] | None


def parameter_name(word: str) -> str:
    name = str(word).strip().lower().replace("-", "_")
    return "lambda" if name == "lam" else name


def defaults_of(model: ModelLike) -> dict[str, Any]:
    """The user's defaults by attribute name, `model` among them. Text is parsed later."""
    given: Mapping[str, Any]
    if isinstance(model, Model):
        given = {field.name: getattr(model, field.name) for field in fields(model)}
        given["model"] = next((n for kind, n in _NAMES.items() if isinstance(model, kind)), None)
    elif isinstance(model, Mapping):
        given = model
    elif model is None or isinstance(model, str):
        given = {"model": model}
    else:
        raise InputError(f"{model!r} is not a model. Give one such as Attenuated(lam=4, mu=2).")

    defaults = {parameter_name(name): value for name, value in given.items() if value is not None}
    for name, value in defaults.items():
        if name == "model":
            defaults[name] = str(value).strip().lower()
            if defaults[name] not in NEEDS:
                raise InputError(f"There is no model {value!r}. {choices(value, NEEDS)}")
        elif name not in RULES:
            raise InputError(f"There is no parameter {name!r}. {choices(name, RULES)}")
        elif not isinstance(value, str) and not (
            isinstance(value, Real) and RULES[name].holds(value)
        ):
            raise InputError(f"The parameter {name} must be {RULES[name].wording}, not {value}.")
    return defaults
