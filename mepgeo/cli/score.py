"""Measure the exposure along routes that you drew or recorded.

example:
  mepgeo score site.gpkg --routes drawn.gpkg --out scored.gpkg
"""

import argparse

from .. import options
from ..progress import part
from .console import Console, Report, path_rows, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    layers = options.add_site(parser)
    layers.add_argument("--routes", action=options.Once, metavar="FILE", help="the lines to score")
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--out", "the routes with their scores: .gpkg, .shp or .geojson")
    options.add_speed(group)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from .. import limits
    from ..gis import outputs
    from ..gis.vectors import write_vector
    from ..scoring import scored
    from ..stopwatch import stopwatch

    speed, survey = limits.speed(args.speed), options.survey(args)
    read = survey.read(options.source(args, "routes"), "routes")
    targets = options.targets(args, {"--out": outputs.VECTOR}, survey, filter(None, [read.origin]))
    with stopwatch(console.progress) as watch:
        routes = scored(survey, read, speed, part(console.progress, 0.1, 0.9))
    if target := targets.get("--out"):
        with outputs.Staging() as staging:
            write_vector(staging, target, routes)

    rows = path_rows(routes)
    text = "\n".join([table(rows, "route"), *options.written(args, targets)])
    return Report({"paths": rows, "seconds": {"solve": watch.seconds}}, text)
