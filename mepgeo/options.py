"""Groups of flags that subcommands and scenario tables share, and what each group makes."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .sensing.models import NEEDS, RULES, parameter_name
from .solver.settings import ACCURACIES, FixedStep, Settings

if TYPE_CHECKING:
    from .gis.layer import Address
    from .problem import Problem
    from .survey import Survey

_FIXED_STEP = ("dt", "omega", "directions", "points_per_sensor")


class Once(argparse.Action):
    """A second use of the flag would silently drop the first."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if getattr(args, self.dest) is not None:
            parser.error(f"{flag} is given twice, and takes one value")
        setattr(args, self.dest, value)


def add_site(parser: argparse.ArgumentParser) -> Any:
    """The sensors, the ground and the model. Returns the group of layers."""
    layers = parser.add_argument_group(
        "layers", 'Any vector or CSV file; "FILE|layername=NAME" picks one of its layers.'
    )
    add = layers.add_argument
    add("site", nargs="?", metavar="[SITE]", help="a GeoPackage with layers named as these flags")
    add("--sensors", action=Once, metavar="FILE", help="points")
    add("--obstacles", action="append", metavar="FILE", help="polygons and lines; may repeat")
    add("--area", action=Once, metavar="FILE", help="where paths may go (default: a box round all)")
    add("--crs", help="for layers that have none: EPSG:32633, say, or local for a grid in metres")

    add = parser.add_argument_group(
        "sensing", "Attributes of the same names come first."
    ).add_argument
    add("--model", metavar="NAME", help=", ".join(NEEDS))
    add("--param", action="append", metavar="NAME=VALUE", help=f"{', '.join(RULES)}; may repeat")
    add("--field-map", action="append", metavar="NAME=COLUMN", help="such as radius=RANGE_M")
    add(
        "--intensity",
        choices=("all", "max"),
        default="all",
        help="the sum (default) or the strongest",
    )
    add("--occlusion", action="store_true", help="obstacles block the sensors' sight")

    add = parser.add_argument_group("ground").add_argument
    add("--clearance", type=float, default=0.0, metavar="METRES", help="to keep from obstacles")
    add("--gap-tolerance", type=float, metavar="METRES", help="close narrower gaps (default: 0.02)")
    return layers


def add_ends(layers: Any) -> None:
    """The start and the goal, in the group that `add_site` returns."""
    for flag, words in (
        ("--start", "a path leaves each feature"),
        ("--goal", "all are one target"),
    ):
        layers.add_argument(flag, action="append", metavar="FILE|X,Y", help=f"any shapes; {words}")


def add_solver(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add("--accuracy", choices=ACCURACIES, default="standard", help="default: standard")
    add(
        "--scheme", choices=("adaptive", "fixed-step"), default="adaptive", help="default: adaptive"
    )
    add("--dt", type=float, metavar="SECONDS", help="fixed-step: the step (default: from the site)")
    add("--omega", type=float, help="fixed-step: the Kruzkov scale (default: from the site)")
    add("--directions", type=int, metavar="N", help="fixed-step: velocities to try (default: 36)")
    add("--points-per-sensor", type=int, metavar="N", help="fixed-step: samples (default: 100)")


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """The flags that are also a scenario's columns."""
    layers = add_site(parser)
    add_ends(layers)
    layers.add_argument("--filter", metavar="TEXT", help="the sensors to keep: \"kind = 'dome'\"")
    add_speed(layers)
    add_solver(parser)


def add_speed(group: Any) -> None:
    group.add_argument("--speed", type=float, metavar="M/S", help="adds duration_s to each path")


def add_cell_size(group: Any) -> None:
    words = "of rasters (default: about 1,000 cells across)"
    group.add_argument("--cell-size", type=float, metavar="METRES", help=words)


def add_map(group: Any) -> None:
    add_output(group, "--plot", "a map: .png, .pdf, .svg or .jpg")
    group.add_argument("--title", metavar="TEXT", help="of the map")
    group.add_argument("--credit", metavar="TEXT", help="the data's attribution, for the map")


def add_output(group: Any, flag: str, words: str, required: bool = False) -> None:
    group.add_argument(flag, action=Once, metavar="FILE", help=words, required=required)


def pairs(words: Iterable[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            example = "mu=2" if flag == "--param" else "radius=RANGE_M"
            raise InputError(f"{flag} takes NAME=VALUE, such as {example}, not {word!r}.")
        if found.setdefault(parameter_name(name), value) != value:
            raise InputError(f"{flag} gives {name} two values. Keep one.")
    return found


def source(args: argparse.Namespace, role: str, required: bool = True) -> Any:
    """What a role is read from: its flag, else the layer of that name in the site's file."""
    from .gis.files import site_layers

    if "site_layers" not in args:
        given = [name for name, value in vars(args).items() if value]
        args.site_layers = site_layers(args.site, given) if args.site else {}
    found = getattr(args, role)
    found = args.site_layers.get(role) if found is None else found
    if found is None and required:
        where = f"add a layer named {role} to {args.site}" if args.site else "a site's GeoPackage"
        raise InputError(f"No {role} given. Give --{role}, or {where}.")
    return found


def survey(args: argparse.Namespace, model: Mapping[str, Any] | None = None) -> Survey:
    """The site that the flags of `add_site` describe. `model` stands in for --model and --param."""
    from .survey import Options, survey_of

    options = Options(
        {"model": args.model, **pairs(args.param, "--param")} if model is None else model,
        args.intensity,
        args.clearance,
        args.occlusion,
        args.crs,
        pairs(args.field_map, "--field-map"),
        args.gap_tolerance,
    )
    sensors, obstacles = source(args, "sensors"), source(args, "obstacles", required=False)
    return survey_of(sensors, obstacles, source(args, "area", required=False), options)


def problem(args: argparse.Namespace, site: Survey, need_start: bool = True) -> Problem:
    """The question that the flags of `add_ends` put."""
    from .problem import Problem

    goal, start = source(args, "goal"), source(args, "start", need_start)
    return Problem.of(site, end(goal, "--goal"), end(start, "--start"))


def end(given: str | list[str] | None, flag: str) -> Any:
    """A file, or the points that are given as X,Y."""
    if not isinstance(given, list):
        return given
    points = []
    for word in given:
        if word.strip(" \t()0123456789eE+-.,;"):
            if len(given) > 1:
                raise InputError(f"{flag} repeats only with X,Y. Merge the files into one layer.")
            return word
        try:
            x, y = map(float, word.strip(" ()").split(","))
        except ValueError:
            raise InputError(
                f"{flag} takes a file or X,Y with decimal points, such as 385600.5,6671700, "
                f"not {word!r}."
            ) from None
        points.append((x, y))
    return points


def settings(args: argparse.Namespace) -> Settings:
    """The solver's settings from the flags of `add_solver`."""
    given = {name: value for name in _FIXED_STEP if (value := getattr(args, name)) is not None}
    if args.scheme == "fixed-step":
        return Settings(
            args.accuracy, FixedStep(speed=getattr(args, "speed", None) or 1.0, **given)
        )
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{flag} belongs to the published scheme. Add --scheme fixed-step.")
    return Settings(args.accuracy)


def targets(
    args: argparse.Namespace,
    kinds: Mapping[str, tuple[str, ...]],
    site: Survey,
    inputs: Iterable[Address] = (),
) -> dict[str, Address]:
    """Check the outputs that were asked for, given as {"--path": outputs.VECTOR}, by flag."""
    from .gis import outputs, vectors
    from .gis.layer import Address

    # A layer of the site is an input even where a flag overrides it or this command ignores it.
    protected = [
        *site.inputs,
        *inputs,
        *map(Address.parse, vars(args).get("site_layers", {}).values()),
    ]
    wanted = {
        flag: (getattr(args, flag[2:].replace("-", "_")), kind) for flag, kind in kinds.items()
    }
    checked = outputs.check(wanted, protected, args.overwrite)
    for target in checked.values():
        vectors.check_crs(target, site.frame.crs)
    return checked


def written(args: argparse.Namespace, checked: Mapping[str, Address]) -> list[str]:
    """A line for each output, by the name that the user gave it."""
    lines = []
    for flag, target in checked.items():
        name = str(getattr(args, flag[2:].replace("-", "_"))).partition("|layername=")[0]
        lines.append(f"Wrote {name}" + f", layer {target.layer}" * bool(target.layer))
    return lines
