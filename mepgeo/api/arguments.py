"""From the flat values of a command line or a scenario's row to the arguments of the API."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..gis import sources
from ..gis.files import site_layers
from ..gis.layer import Address, Reading
from ..gis.sources import Source
from ..inputs.attributes import attributes, checked_reading
from ..inputs.located import NoSensorsError
from ..inputs.saved import saved_layers, saved_values, with_saved
from ..model.settings import FixedStep
from ..options.commands import (
    ASKED_FOR,
    FILE_OPTIONS,
    FIXED_STEP,
    LAYERS,
    READING,
    ROUTING,
    files_of,
)
from ..options.detection import LIGHTS, NIGHT
from ..options.inputs import (
    ACCURACY,
    EXISTING_MODEL,
    EXISTING_PARAM,
    GOAL,
    OUTSIDE,
    SCHEDULER,
    SCHEME,
    SENSORS,
    SITE,
    START,
    WORKERS,
)
from ..options.kinds import End
from ..options.option import Option
from ..options.outputs import CREDIT, TITLE
from ..options.pairs import pairs_of, single_pairs
from ..options.routes import CROSSINGS, MAX_LENGTH, VIA
from ..options.sensors import FIELD_MAP, MODEL, PARAM, PARAMETERS, VERTICAL
from ..options.target import SPEED
from ..options.wording import Caller, worded, wording
from ..util.messages import listing, warn
from ..util.reuse import Memo
from .keywords import needs_sensors, of_any_target, site_keywords
from .outputs import Outputs
from .site import Site, warn_of_idle_layer

_EXISTING = {MODEL.name: EXISTING_MODEL.name, PARAM.name: EXISTING_PARAM.name}
_EXISTING |= {existing: name for name, existing in _EXISTING.items()}


class Arguments:
    """The value of each option, by its name. One that is missing has its default."""

    def __init__(self, values: Mapping[str, Any], saved: Mapping[str, Any] | None = None) -> None:
        """`saved` are the site's settings. Those that `values` has no place for are ignored."""
        # In `place`, the options model and param are the new sensors', and not the site's.
        swapped = _EXISTING if EXISTING_MODEL.name in values else {}
        merged = with_saved({swapped.get(n, n): value for n, value in values.items()}, saved)
        merged = {swapped.get(name, name): value for name, value in merged.items()}
        merged[TITLE.name] = values.get(TITLE.name)  # a saved one is for the report, not for maps
        self.values = {name: merged.get(name) for name in values}
        self.saved, self._left_out = saved, [name for name in merged if merged[name] is None]
        self._merged, self._body = merged, of_any_target(values)
        self.facts: dict[str, Any] = {}  # of the site, once it is made: for every command's JSON

    @classmethod
    def as_given(cls, values: Mapping[str, Any]) -> Arguments:
        """The values alone, with `unset` still among them."""
        arguments = cls({})
        arguments.values = dict(values)
        return arguments

    @classmethod
    def with_site(cls, values: Mapping[str, Any]) -> Arguments:
        """The values over the settings that their site has saved."""
        return cls(values, saved_values(values[SITE.name]) if values.get(SITE.name) else None)

    def __getitem__(self, option: Option) -> Any:
        value = self.values.get(option.name)
        return option.default if value is None else value

    def of(self, options: Iterable[Option]) -> dict[str, Any]:
        """These options as keywords."""
        return {option.name: self[option] for option in options}

    def pairs(self, option: Option) -> dict[str, str]:
        return single_pairs(self[option], option)

    def field_map(self) -> dict[str, list[str]]:
        return pairs_of(self[FIELD_MAP], FIELD_MAP)

    def reading(self) -> Reading:
        return checked_reading(self.of(READING) | {"field_map": self.field_map()})

    @cached_property
    def site_layers(self) -> dict[str, str]:
        if not self[SITE]:
            return {}
        given = [*(name for name, value in self.values.items() if value), *self._left_out]
        return site_layers(self[SITE], given, self.saved is not None)

    def layer(self, option: Option, required: bool = True) -> Source:
        """What a layer is read from: its option, else the layer of that name in the site's file."""
        role, in_site = option.name, self.site_layers
        found = self[option]
        if found is None and role not in self._left_out:
            found = in_site.get(role)
        if found is None and option is START and self.saved is not None:
            return OUTSIDE
        if found is None and required:
            where = (
                f"add a layer named {role} to {self[SITE]}" if self[SITE] else "a site's GeoPackage"
            )
            kind = NoSensorsError if option is SENSORS else InputError
            raise kind(f"No {role} given. Give {option}, or {where}.")
        return end_of(found, option) if isinstance(option.kind, End) else found

    @property
    def needs_sensors(self) -> bool:
        return needs_sensors(self.values)

    def model(self) -> dict[str, Any]:
        return {"model": self[MODEL], **self.pairs(PARAM)}

    def site(self, model: Mapping[str, Any] | None = None, memo: Memo | None = None) -> Site:
        """`model` stands in for the options `model` and `param`. `memo` is an earlier site's."""
        layers = {it.name: self.layer(it, it is SENSORS and self.needs_sensors) for it in LAYERS}
        keywords: dict[str, Any] = site_keywords(self.values) | (
            {} if model is None else {"model": model}
        )
        for option in ASKED_FOR:
            is_idle = option.name in self.values and self[option] is None
            is_idle &= option is not LIGHTS or self[NIGHT]
            if is_idle and option.name in self.site_layers and option.name not in self._left_out:
                warn_of_idle_layer(self[SITE], option, self.site_layers[option.name])
        site = Site.__new__(Site)
        site._build(layers | keywords, memo or Memo())
        title = (self.saved or {}).get(TITLE.name)
        site._file, checked = {SITE.name: self[SITE], TITLE.name: title}, site._checked
        unheeded = (each.name for each in ROUTING if each.name not in self.values)
        site._body = self._body
        site._file |= {name: self._merged.get(name) for name in unheeded}
        aims = attributes(checked.sensor_layer, "azimuth", checked.reading.field_map)
        self.facts = {"units": site.units, "azimuth_column": next(iter(aims), "azimuth")}
        self.facts["assumptions"] = site.assumptions
        return site

    def whole_site(self) -> Site:
        """The site with all else that its file has saved, for a copy that keeps that too."""
        site, saved = self.site(), self.saved or {}
        kept = {name: it for name, it in saved.items() if self._merged.get(name) == it}
        site._file = kept | site._file
        site._checked = site._checked.in_file(
            tuple(map(Address.parse, saved_layers(self[SITE], self.saved))), self[CREDIT]
        )
        return site

    def existing_site(self) -> Site:
        """The site for `place`. The new sensors' model reaches it only if it has no other."""
        model = {"model": self[EXISTING_MODEL], **self.pairs(EXISTING_PARAM)}
        reading, new = self.reading(), self.model()
        if not (given := sources.several(self.layer(SENSORS, self.needs_sensors))):
            return self.site({})
        layer = sources.read(given[0], "sensors", reading)
        if not (any(model.values()) or attributes(layer, "model", reading.field_map)):
            aimed = "azimuth" in new or attributes(layer, "azimuth", reading.field_map)
            model = {name: value for name, value in new.items() if aimed or name != "fov"}
            if attributes(layer, "height", reading.field_map):  # they have their own mounting
                model = {name: value for name, value in model.items() if name not in VERTICAL}
            if self[MODEL]:
                with worded(sensors="new"):
                    shared = model_in_words(model)
                with worded(sensors="existing"):
                    warn(
                        f"{layer.subject()} names no model, so it is read with {shared} too. If "
                        f"its sensors differ from the new ones, give {MODEL} and its parameters."
                    )
        with worded(sensors="existing"):
            return self.site(model)

    def ends(self) -> tuple[Source, Source]:
        goal = self.layer(GOAL)
        return self.layer(START), goal

    def routing(self) -> dict[str, Any]:
        return {VIA.name: self.layer(VIA, required=False)} | self.of([MAX_LENGTH, CROSSINGS])

    def solver(self) -> dict[str, Any]:
        """The keywords `accuracy` and `scheme`."""
        given = [it for it in FIXED_STEP if self[it] is not None and self[it] is not False]
        scheme = self[SCHEME]
        if scheme == "fixed-step":
            scheme = FixedStep(speed=SPEED.check(self[SPEED]) or 1.0, **self.of(given))
        elif given:
            remedy = SCHEME.set_to("fixed-step")
            raise InputError(f"{given[0]} belongs to the published scheme. Give {remedy}.")
        return {"accuracy": self[ACCURACY], "scheme": scheme}

    def executor(self) -> int | str | None:
        return self[WORKERS] if self[SCHEDULER] is None else self[SCHEDULER]

    def outputs(self, command: str) -> Outputs:
        """A layer of the site's file is kept, even if an option overrides it or none reads it."""
        keep = [*self.site_layers.values(), *saved_layers(self[SITE], self.saved)]
        return Outputs(keep=keep, **self.of(files_of(command)), **self.of(FILE_OPTIONS))


def model_in_words(model: Mapping[str, Any]) -> str:
    """A model and its parameters, as the caller would give them."""
    words = [MODEL.set_to(model["model"])]
    for name, value in model.items():
        if name in PARAMETERS:
            words.append(PARAMETERS[name].set_to(value if isinstance(value, str) else f"{value:g}"))
    return " ".join(words) if wording().caller is Caller.COMMAND else listing(words, len(words))


def end_of(given: Any, option: Option) -> Any:
    """A file, or the points that are given as X,Y."""
    if not isinstance(given, list):
        return given
    points = []
    for word in given:
        if word.strip(" \t()0123456789eE+-.,;"):
            if len(given) > 1:
                raise InputError(f"{option} repeats only with X,Y. Merge the files into one layer.")
            return word
        try:
            x, y = map(float, word.strip(" ()").split(","))
        except ValueError:
            raise InputError(
                f"{option} takes a file or X,Y with decimal points, such as 385600.5,6671700, "
                f"not {word!r}."
            ) from None
        points.append((x, y))
    return points
