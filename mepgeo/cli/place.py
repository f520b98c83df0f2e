"""Add sensors where they raise the minimal exposure most.

Here --model and --param describe the NEW sensors. Without --model they are like the commonest
existing one, and with a fov but no azimuth they are aimed.

examples:
  mepgeo place site.gpkg --count 3 --sensors-out new.gpkg --plot plan.png
  mepgeo place site.gpkg --count 2 --candidates poles.gpkg --occlusion --sensors-out new.gpkg \\
      --model attenuated --param lambda=10 --param mu=1 --param radius=45 --param fov=90
"""

from __future__ import annotations

import argparse
from typing import Any

from .. import options
from ..errors import InputError
from ..messages import warn
from ..progress import part
from . import workers
from .analyses import records, write
from .console import Console, Report, path_rows, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    layers = options.add_site(parser)
    options.add_ends(layers)
    words = "points, lines or polygons for new sensors (default: the area less the obstacles)"
    layers.add_argument("--candidates", action=options.Once, metavar="FILE", help=words)
    add = parser.add_argument_group("placing").add_argument
    add("--count", type=int, default=1, metavar="K", help="sensors to add (default: 1)")
    words = (
        "to keep from the start and the goal (default: 10%% of the distance between them, or the "
        "new sensors' radius up to 25%%)"
    )
    add("--stand-off", type=float, metavar="METRES", help=words)
    add("--seed", type=int, default=0, metavar="N", help="of the search (default: 0)")
    add("--existing-model", metavar="NAME", help="as --model of solve, for the existing sensors")
    words = "as --param of solve, for the existing sensors"
    add("--existing-param", action="append", metavar="NAME=VALUE", help=words)
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--sensors-out", "the new sensors: .gpkg, .shp or .geojson")
    options.add_output(group, "--path", "the weakest path before, and after each new sensor")
    options.add_map(group)
    options.add_solver(parser)
    workers.add_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from ..answers.place import Placement
    from ..gis.outputs import PICTURE, VECTOR, Staging
    from ..stopwatch import stopwatch

    settings = options.settings(args)
    model = {"model": args.model, **options.pairs(args.param, "--param")}
    survey = _existing(args, model)
    problem = options.problem(args, survey)
    inputs, candidates = list(problem.inputs), None
    if args.candidates is not None:
        candidates = survey.read(args.candidates, "candidates")
        inputs += filter(None, [candidates.origin])
    kinds = {"--sensors-out": VECTOR, "--path": VECTOR, "--plot": PICTURE}
    targets = options.targets(args, kinds, survey, inputs)
    wishes = args.count, model, candidates, args.stand_off, args.seed, workers.executor(args)
    with stopwatch() as watch:
        found = Placement(problem, settings, *wishes, part(console.progress, 0.02, 0.95))

    layers = {"--sensors-out": (found.sensors, "Point"), "--path": (found.paths, "LineString")}
    with Staging() as staging:
        pictures = {"--plot": lambda: found._map(args.title, args.credit)}
        write(staging, targets, layers, pictures, console)

    steps = found.sensors[["step"]].join(found.sensors.get_coordinates())
    steps = steps.join(found.sensors[["exposure", "gain_pct"]]).assign(**found._parameters)
    data = {
        "exposure": found.exposure,
        "exposure_before": found.exposure_before,
        "stand_off_m": found.stand_off,
        "paths": path_rows(found.paths[-1:]),
        "sensors": records(steps),
        "seconds": {"solve": watch.seconds},
    }
    digits = 7 if found.sensors.crs is not None and found.sensors.crs.is_geographic else 2
    steps[["x", "y"]] = steps[["x", "y"]].map(f"{{:.{digits}f}}".format)
    shown = [name for name in ("x", "y", "azimuth", "exposure", "gain_pct") if name in steps]
    model = {name: column[0] for name, column in found._parameters.items() if name != "azimuth"}
    lines = [
        f"Minimal exposure before: {found.exposure_before:.6g}",
        table(records(steps.round({"gain_pct": 1}), *shown), "step"),
        f"New sensors: {_flags(model)}, stand-off {found.stand_off:g} m",
        *options.written(args, targets),
    ]
    return Report(data, "\n".join(lines))


def _existing(args: argparse.Namespace, new: dict[str, Any]) -> Any:
    """The site. The new sensors' flags reach its sensors only if nothing else describes them."""
    from ..gis import crs, sources
    from ..network import attribute, checked_field_map

    model = {"model": args.existing_model, **options.pairs(args.existing_param, "--existing-param")}
    field_map = checked_field_map(options.pairs(args.field_map, "--field-map"))
    layer = sources.read(options.source(args, "sensors"), "sensors", crs.parse(args.crs), field_map)
    if not (args.existing_model or args.existing_param or attribute(layer, "model", field_map)):
        aimed = "azimuth" in new or attribute(layer, "azimuth", field_map)
        model = {name: value for name, value in new.items() if aimed or name != "fov"}
        if args.model:
            warn(
                f"{layer.blame()} names no model, so it is read with {_flags(model)} too. "
                "If its sensors differ from the new ones, give --existing-model and "
                "--existing-param."
            )
    try:
        return options.survey(args, model)
    except InputError as error:
        if "--param" in str(error):
            advice = (
                "For the existing sensors, those flags are --existing-model and --existing-param."
            )
            raise InputError(f"{error} {advice}") from None
        raise


def _flags(model: dict[str, Any]) -> str:
    words = [f"--model {model['model']}"]
    for name, value in model.items():
        if name != "model":
            words.append(f"--param {name}={value if isinstance(value, str) else f'{value:g}'}")
    return " ".join(words)
