"""Between the keywords of `Site`, which group settings, and the command's flat values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..inputs.ground.terrain import Terrain
from ..inputs.saved import Values
from ..inputs.sensors.timing import Timing
from ..inputs.target.profile import Detection, Target
from ..options.commands import DETECTION, LAYERS, SITE_OPTIONS, TARGET, TERRAIN, TIMING
from ..options.option import Option, pair_words
from ..options.pairs import pairs_of, single_pairs
from ..options.sensors import FIELD_MAP, PARAM
from ..sensing.models import defaults_of

GROUPS = {
    "model": ("model", PARAM.name),
    "target": ("target", *(option.name for option in TARGET)),
    "detection": tuple(option.name for option in DETECTION),
    "terrain": tuple(option.name for option in TERRAIN),
    "timing": tuple(option.name for option in TIMING),
}
"""The settings that each of these keywords holds."""

_PLAIN = [option.name for option in (*LAYERS, *SITE_OPTIONS)]


def site_keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """All the keywords of `Site` but its layers."""

    def of(options: tuple[Option, ...]) -> dict[str, Any]:
        return {
            o.name: o.default if values.get(o.name) is None else values[o.name] for o in options
        }

    return of(SITE_OPTIONS) | {
        "model": {"model": values.get("model"), **single_pairs(values.get(PARAM.name), PARAM)},
        "field_map": pairs_of(values.get(FIELD_MAP.name), FIELD_MAP),
        "target": Target(values.get("target"), **of(TARGET)),
        "detection": Detection(**of(DETECTION)),
        "terrain": Terrain(**of(TERRAIN)),
        "timing": Timing(**of(TIMING)),
    }


def flat_values(keywords: Mapping[str, Any]) -> Values:
    """The settings that these keywords of `Site` state."""
    found: Values = {}
    for name, given in keywords.items():
        if name not in (*_PLAIN, *GROUPS, FIELD_MAP.name):
            raise TypeError(f"A site takes no keyword {name!r}")
        if given is not None:
            found |= {name: given} if name in _PLAIN else _stated(name, given)
    return {name: value for name, value in found.items() if value is not None}


def _stated(name: str, given: Any) -> Values:
    if name == "model":
        defaults = defaults_of(given)
        return {"model": defaults.pop("model", None), PARAM.name: pair_words(defaults) or None}
    if name == FIELD_MAP.name and isinstance(given, Mapping):
        return {name: pair_words({key: columns or "" for key, columns in given.items()}) or None}
    if name == "target" and isinstance(given, str | Target):
        target = Target(given) if isinstance(given, str) else given
        return {"target": target.name, **{each: getattr(target, each) for each in target._stated}}
    if name == "timing" and isinstance(given, str | Timing):
        return dict(vars(Timing(given) if isinstance(given, str) else given))
    if name == "terrain" or (name == "detection" and isinstance(given, Detection)):
        holder = Terrain(given) if name == "terrain" and not isinstance(given, Terrain) else given
        return {each: getattr(holder, each) for each in GROUPS[name]}
    kind = "dict" if name == FIELD_MAP.name else f"mepgeo.{name.capitalize()}"
    raise InputError(f"The {name} is {given!r}. Give a {kind}.")
