"""A dialog's parameters, made from the library's table of options.

A parameter's id is the option's name in capitals. Saved models hold the ids, so they are fixed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .. import styles
from ..layers import (
    ANY,
    LEAVES,
    LINES,
    POINTS,
    POLYGONS,
    TABLE,
    Click,
    Layer,
    Layers,
    OtherSite,
    RasterLayer,
    RasterLayers,
    SensorChoice,
    SensorNumber,
    Site,
)
from ..library import commands, comparing, improving, inputs, kinds, option, outputs, sensors
from ..options import Choice, Choices, Crs, File, Number, Option, Switch, Tick, Words
from ..outputs import Breaches, Features

_SHAPES = {"points": POINTS, "lines": LINES, "polygons": POLYGONS, "table": TABLE}
_LOWEST = -360.0  # for a number with no lower limit: a spin box starts from its minimum
_AUTOMATIC = "Automatic, or as saved in the site"
_HELP_FOR_NEW = {
    "model": "If it is not set, new sensors are like the commonest existing one.",
    "azimuth": "Leave it unset to have each new sensor aimed.",
    "fov": "The full opening angle. With no azimuth, each new sensor is aimed.",
    "height": "Of the new masts. If it is not set, the median of the existing sensors' heights.",
}


_FIRST = (
    *(
        "SITE",
        "ROUTES",
        "ADD",
        "COUNT",
        "UNTIL",
        "SENSORS",
        "AZIMUTH",
        "FOV",
        "RADIUS",
        "OCCLUSION",
    ),
    *(
        "MODEL",
        "PIXELS",
        "OBSTACLES",
        "MORE_OBSTACLES",
        "START",
        "START_POINT",
        "GOAL",
        "GOAL_POINT",
    ),
)
_CAPTIONS = (outputs.TITLE, outputs.CREDIT)
_WORD_LABELS = {improving.EXAMPLE: "…or use the example catalogue (made-up products and prices)"}


def parameters_of(command: str, without: tuple[option.Option, ...] = ()) -> tuple[Option, ...]:
    """The input parameters for a command's options: those of most use, then the table's order."""
    found: list[Option] = [Site(**_described(inputs.SITE))]
    without += () if command in ("report", "site", "improve", "compare") else _CAPTIONS
    rows = [row for row in commands.options_of(command) if row not in without]
    for row in rows:
        if row is inputs.EXISTING_MODEL:
            found += _per_sensor("existing")
        elif row is sensors.MODEL:
            found += _per_sensor("new" if inputs.EXISTING_MODEL in rows else "")
        elif row is sensors.NEW_PARAM:
            found += _per_sensor("proposed")
        elif row.label and not isinstance(row.kind, kinds.Output):
            found += _parameters(row)
    return in_order(found, _FIRST)


def for_a_site(command: str, shown: Sequence[str]) -> tuple[Option, ...]:
    """Those of a command that needs no start. All but the `shown` are advanced."""
    options = (
        replace(each, needed=False)
        if isinstance(each, Click) and each.name == "START_POINT"
        else each
        for each in parameters_of(command)
    )
    return in_order((replace(each, advanced=each.name not in shown) for each in options), shown)


def in_order(options: Iterable[Option], first: Sequence[str]) -> tuple[Option, ...]:
    places = {name: at for at, name in enumerate(first)}
    return tuple(sorted(options, key=lambda each: places.get(each.name, len(first))))


def _described(row: option.Option) -> dict[str, Any]:
    """What is advanced or may be saved in a site starts unset, so that any value is the user's."""
    unset = row.default is not None and (row.advanced or row.name in commands.SAVED)
    usual = (
        {True: "yes", False: "no"}[row.default] if isinstance(row.default, bool) else row.default
    )
    fallback = f"the site's setting holds, or else {usual}" if row.name in commands.SAVED else usual
    return {
        "name": row.name.upper(),
        "flag": row.flag,
        "label": row.label,
        "help": f"{row.help} If it is not set, {fallback}." if unset else row.help,
        "default": None if unset else row.default,
        "advanced": row.advanced,
    }


def _parameters(row: option.Option) -> Iterator[Option]:
    kind, words = row.kind, _described(row)
    if isinstance(kind, (kinds.Picture, kinds.Document)):
        yield File(**words)
    elif row is comparing.COMPARE:
        yield OtherSite(**words)
    elif isinstance(kind, kinds.Choices):
        yield Choices(**words, choices=kind.labels)
    elif isinstance(kind, kinds.Raster):
        yield (RasterLayers if kind.repeats else RasterLayer)(**words)
    elif isinstance(kind, kinds.Input):
        shapes = tuple(_SHAPES[name] for name in kind.shapes) or (ANY,)
        word = "" if isinstance(kind, kinds.End) else kind.word  # no start means outside
        optional = not kind.required or row is inputs.SENSORS
        if kind.or_raster:
            label, help = f"{row.label} as a raster", f"The layers lie over it. {row.help}"
            yield RasterLayer(f"{row.name.upper()}_RASTER", row.flag, label, help)
        yield Layer(**words, kinds=shapes, optional=optional, word=word)
        if word:
            name = f"{row.name}_{word}".upper()
            label = _WORD_LABELS.get(word, f"…or {row.label.lower()} {word}")
            yield Tick(name, f"{row.flag} {word}", label, row.help, None, row.advanced)
        elif isinstance(kind, kinds.End):
            name, help = f"{row.name.upper()}_POINT", "Press … and click the map."
            is_end = row in commands.ENDS
            label = f"…or {row.name} point" if is_end else "…or one point to visit"
            yield Click(name, row.flag, label, help, advanced=row.advanced, needed=is_end)
            if not is_end:
                label, help = "Then leave the site", "In place of a goal, end anywhere outside."
                flag = f"{inputs.GOAL.flag} {inputs.OUTSIDE}"
                yield Tick(LEAVES, flag, label, help, None, row.advanced)
        elif kind.repeats:
            label = f"More {row.name.removesuffix('s')} layers"
            help = f"Further layers. {row.help}"
            is_rare = row is not inputs.OBSTACLES
            yield Layers(f"MORE_{row.name.upper()}", row.flag, label, help, None, is_rare)
    elif row is inputs.FALLBACK_CRS:
        words["help"] = "Layers that have a CRS keep it."
        yield Crs(**words)
        help = "For drawings that are not placed on the globe. It takes the place of the CRS above."
        yield Tick("LOCAL_GRID", f"{row.flag} local", inputs.LOCAL_GRID_LABEL, help, None, True)
    elif isinstance(kind, kinds.Switch):
        yield Switch(**words, automatic=_AUTOMATIC if row.default is None else "")
    else:
        yield _valued(kind, words, Choice, Number)


def _valued(
    kind: kinds.Text, words: dict[str, Any], choice: type[Choice], number: type[Number]
) -> Option:
    if isinstance(kind, kinds.Choice):
        if words["default"] is not None:
            words["default"] = kind.words.index(words["default"])
        return choice(**words, choices=kind.labels)
    if isinstance(kind, kinds.Number):
        lowest = kind.at_least if kind.unit == "m" and kind.at_least > -1e9 else _LOWEST
        return number(**words, minimum=max(kind.above, kind.at_least, lowest), whole=kind.whole)
    return Words(**words)


def _per_sensor(which: str) -> Iterator[Option]:
    """The model and its parameters. New sensors have no columns, so each takes one value."""
    for row in (sensors.MODEL, *sensors.PARAMETERS.values()):
        words = _described(row) | {"flag": row.flag_for(which), "label": row.label_for(which)}
        if which in ("new", "proposed"):
            words["name"], words["help"] = (
                f"NEW_{words['name']}",
                _HELP_FOR_NEW.get(row.name, row.help),
            )
            words["advanced"] = row.advanced or which == "proposed" or row.name == "azimuth"
            yield _valued(row.kind, words, Choice, Number)
        else:
            words["advanced"] = row.advanced or (
                which == "existing" and words["name"] not in _FIRST
            )
            yield _valued(row.kind, words, SensorChoice, SensorNumber)


COVERAGE = Features.of(
    "OUTPUT_COVERAGE", outputs.COVERAGE, style=styles.coverage, ticked=False, kind=POLYGONS
)

AIMS = Features.of("OUTPUT_AIMS", outputs.AIMS, style=styles.aims, kind=POINTS)

EVENTS = (
    Breaches.of(
        "OUTPUT_BREACHES", outputs.BREACHES, style=styles.breaches, ticked=False, kind=POINTS
    ),
    Features.of(
        "OUTPUT_CRITICAL_POINTS",
        outputs.CRITICAL_POINTS,
        style=styles.critical_points,
        ticked=False,
        kind=POINTS,
    ),
)

CUSPS = Features.of("OUTPUT_CUSPS", outputs.CUSPS, style=styles.cusps, ticked=False, kind=POINTS)

SCHEDULE = Features.of(
    "OUTPUT_SCHEDULE", outputs.SCHEDULE, style=styles.schedule, ticked=False, kind=POINTS
)

TARGET_HELP = """
<b>The target.</b> By default it is a point. Choose a target to give it a body. It crosses only the
obstacles that have a <i>delay</i> in seconds. A detection rate adds the chance of detection,
<i>p_detect</i>. With a response time, only detection that leaves that much time counts. From
outside, only detection at the perimeter and inside it counts, unless you choose an alarm zone.

<b>Vehicles and flight.</b> Set a turning radius for a vehicle. A column <i>heading</i> of the start
or the goal fixes the way that it faces there. For a drone, a bird or a fish, type a band such as
<i>10,120</i>. It then flies over the obstacles that have a <i>height</i>.
"""

SENSING_HELP = """

<b>The site.</b> Choose a site that was set up, and its layers and settings need not be given again.
What you do set here comes first.

<b>Sensors.</b> Columns named like the parameters (<i>azimuth</i>, <i>fov</i>, <i>radius</i>,
<i>model</i>, <i>pixels</i> and so on) need no setting. A value in the dialog serves the sensors
that have none of their own. To use a column of another name, or an expression, press the button to
the right of the parameter.

<b>Heights.</b> They count once you choose a DEM, a target height, or a target on the ground for
sensors that have a <i>height</i>. Each sensor then needs one, and may have a <i>tilt</i> and a
<i>vfov</i>. A camera sees only its picture. An obstacle with a <i>height</i> blocks sight only
below it.

<b>Time.</b> Sensors that pan, sleep or patrol have a <i>period</i> and a <i>phase</i> in seconds,
and a <i>sweep</i> or a <i>duty</i>. An unknown timing, which is the default, gives the average over
time. A known one gives the worst case.

<b>Detectors and night.</b> Beams, fence cables and door contacts have a <i>pd</i>: the chance of
detection at each crossing. With those, a <i>detect_time</i>, or cameras among other models,
exposure is the expected number of detections. By night, a camera sees only within its
<i>night_radius</i> or on lit ground.

<b>Units.</b> Lengths are metres in any CRS, and angles are degrees. Exposure is intensity times
metres. A camera's intensity is its pixels per metre. Where sensors overlap they add up, so the
metres in view are not the exposure: they are in <i>seen_m</i>. Results are in the sensors' CRS.
"""
