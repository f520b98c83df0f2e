"""Find the sensors whose failure lowers the minimal exposure most.

example:
  mepgeo critical site.gpkg --sensors-out ranked.gpkg --failure-paths detours.gpkg \\
      --profile profile.csv --profile-plot profile.png --plot critical.png
"""

import argparse

from .. import options
from ..progress import part
from . import workers
from .analyses import records, write
from .console import Console, Report, path_rows, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ends(options.add_site(parser))
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--sensors-out", "the sensors, ranked: .gpkg, .shp or .geojson")
    options.add_output(group, "--path", "the paths with every sensor working")
    options.add_output(group, "--failure-paths", "the weakest path without each sensor")
    options.add_output(group, "--profile", "the intensity along the weakest path: .csv")
    options.add_output(group, "--profile-plot", "the same as a chart: .png, .pdf, .svg or .jpg")
    options.add_map(group)
    options.add_solver(parser)
    workers.add_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from ..answers.critical import Criticality
    from ..gis.outputs import PICTURE, TABLE, VECTOR, Staging
    from ..gis.vectors import write_table
    from ..stopwatch import stopwatch

    settings, survey = options.settings(args), options.survey(args)
    problem = options.problem(args, survey)
    kinds = {
        "--sensors-out": VECTOR,
        "--path": VECTOR,
        "--failure-paths": VECTOR,
        "--profile": TABLE,
        "--profile-plot": PICTURE,
        "--plot": PICTURE,
    }
    targets = options.targets(args, kinds, survey, problem.inputs)
    with stopwatch() as watch:
        solving = part(console.progress, 0.05, 0.9)
        found = Criticality(problem, settings, workers.executor(args), solving)

    layers = {
        "--sensors-out": (found.sensors, "Point"),
        "--path": (found.paths, "LineString"),
        "--failure-paths": (found.failure_paths, "LineString"),
    }
    pictures = {
        "--plot": lambda: found._map(args.title, args.credit),
        "--profile-plot": found._chart,
    }
    with Staging() as staging:
        if args.profile:
            write_table(staging, targets["--profile"], found.profile)
        write(staging, targets, layers, pictures, console)

    columns = ("sensor", "share", "exposure_without", "drop_pct")
    rows = records(found.sensors, "rank", *columns, "solved")
    data = {"exposure": found.exposure, "paths": path_rows(found.paths), "sensors": rows}
    lines = [
        f"Minimal exposure with every sensor working: {found.exposure:.6g}",
        table(records(found.sensors.round({"share": 4, "drop_pct": 2}), *columns), "rank"),
        *options.written(args, targets),
    ]
    return Report(data | {"seconds": {"solve": watch.seconds}}, "\n".join(lines))
