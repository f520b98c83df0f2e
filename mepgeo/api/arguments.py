"""From the flat values of a command line or a scenario's row to the arguments of the API."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..gis import sources
from ..gis.files import site_layers
from ..gis.layer import Reading
from ..gis.sources import Source
from ..inputs.attributes import attributes, checked_reading
from ..inputs.target import Detection, Target
from ..inputs.terrain import Terrain
from ..model.settings import FixedStep
from ..options.commands import (
    DETECTION,
    ENDS,
    FILE_OPTIONS,
    FIXED_STEP,
    LAYERS,
    READING,
    SITE_OPTIONS,
    TARGET,
    TERRAIN,
    files_of,
)
from ..options.inputs import (
    ACCURACY,
    EXISTING_MODEL,
    EXISTING_PARAM,
    GOAL,
    SCHEDULER,
    SCHEME,
    SENSORS,
    SITE,
    START,
    WORKERS,
)
from ..options.kinds import Pairs
from ..options.option import Option
from ..options.sensors import FIELD_MAP, MODEL, PARAM, PARAMETERS, VERTICAL, parameter_name
from ..options.target import SPEED, ZONES
from ..options.target import TARGET as NAMED_TARGET
from ..options.wording import Caller, worded, wording
from ..util.messages import listing, warn
from .outputs import Outputs
from .site import Site


class Arguments:
    """The value of each option, by its name. One that is missing has its default."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values

    def __getitem__(self, option: Option) -> Any:
        value = self.values.get(option.name)
        return option.default if value is None else value

    def of(self, options: Iterable[Option]) -> dict[str, Any]:
        """These options as keywords."""
        return {option.name: self[option] for option in options}

    def pairs(self, option: Option) -> dict[str, str]:
        pairs = pairs_of(self[option], option)
        for name, values in pairs.items():
            if len(values) > 1:
                raise InputError(f"{option} gives {name} two values. Keep one.")
        return {name: values[0] for name, values in pairs.items()}

    def field_map(self) -> dict[str, list[str]]:
        return pairs_of(self[FIELD_MAP], FIELD_MAP)

    def reading(self) -> Reading:
        return checked_reading(self.of(READING) | {"field_map": self.field_map()})

    @cached_property
    def site_layers(self) -> dict[str, str]:
        given = [name for name, value in self.values.items() if value]
        return site_layers(self[SITE], given) if self[SITE] else {}

    def layer(self, option: Option, required: bool = True) -> Source:
        """What a layer is read from: its option, else the layer of that name in the site's file."""
        role, in_site = option.name, self.site_layers
        found = in_site.get(role) if self[option] is None else self[option]
        if found is None and required:
            where = (
                f"add a layer named {role} to {self[SITE]}" if self[SITE] else "a site's GeoPackage"
            )
            raise InputError(f"No {role} given. Give {option}, or {where}.")
        return end_of(found, option) if option in ENDS else found

    def model(self) -> dict[str, Any]:
        return {"model": self[MODEL], **self.pairs(PARAM)}

    def site(self, model: Mapping[str, Any] | None = None) -> Site:
        """The site. `model` stands in for the options `model` and `param`."""
        model, field_map = self.model() if model is None else model, self.field_map()
        layers = {option.name: self.layer(option, option is SENSORS) for option in LAYERS}
        trip = {
            "target": Target(self[NAMED_TARGET], **self.of(TARGET)),
            "detection": Detection(**self.of(DETECTION)),
            "terrain": Terrain(**self.of(TERRAIN)),
        }
        if "zones" in self.site_layers and self[ZONES] is None and ZONES.name in self.values:
            warn(
                f"{self[SITE]} has a layer of zones, which is not used. To use it, give "
                f"{ZONES.set_to(self.site_layers['zones'])}."
            )
        options: dict[str, Any] = self.of(SITE_OPTIONS) | trip
        return Site(**layers, model=model, field_map=field_map, **options)

    def existing_site(self) -> Site:
        """The site for `place`. The new sensors' model reaches it only if it has no other."""
        model = {"model": self[EXISTING_MODEL], **self.pairs(EXISTING_PARAM)}
        reading, new = self.reading(), self.model()
        layer = sources.read(sources.several(self.layer(SENSORS))[0], "sensors", reading)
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

    def solver(self) -> dict[str, Any]:
        """The keywords `accuracy` and `scheme`."""
        given = [option for option in FIXED_STEP if self[option] is not None]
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
        keep = list(self.site_layers.values())
        return Outputs(keep=keep, **self.of(files_of(command)), **self.of(FILE_OPTIONS))


def pairs_of(words: Iterable[str] | None, option: Option) -> dict[str, list[str]]:
    """The words NAME=VALUE as the different values of each name."""
    found: dict[str, list[str]] = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            example = option.kind.example if isinstance(option.kind, Pairs) else ""
            raise InputError(f"{option} takes NAME=VALUE, such as {example}, not {word!r}.")
        if value not in (values := found.setdefault(parameter_name(name), [])):
            values.append(value)
    return found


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
