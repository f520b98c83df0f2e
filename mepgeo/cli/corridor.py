"""Map all the ground that is nearly as unwatched as the best route, and the other routes.

example:
  mepgeo corridor site.gpkg --within 10 --count 3 \\
      --field corridor.tif --polygon corridor.gpkg --path routes.gpkg --plot corridor.png
"""

import argparse

from .. import options
from ..progress import part
from .analyses import records, write
from .console import Console, Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ends(options.add_site(parser))
    add = parser.add_argument_group("corridor").add_argument
    words = "of the minimal exposure, for the polygon (default: 10)"
    add("--within", type=float, default=10.0, metavar="PERCENT", help=words)
    add("--count", type=int, default=3, metavar="K", help="routes that really differ (default: 3)")
    words = "of its length that a route spends away from each better one (default: 30)"
    add("--difference", type=float, default=30.0, metavar="PERCENT", help=words)
    words = "that count as away (default: 2%% of the best route's length)"
    add("--separation", type=float, metavar="METRES", help=words)
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--field", "the least exposure of any route through each cell: .tif")
    options.add_output(group, "--polygon", "the ground within the percentage")
    options.add_output(group, "--path", "the routes, best first: .gpkg, .shp or .geojson")
    options.add_cell_size(group)
    options.add_map(group)
    options.add_solver(parser)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from ..answers.corridor import Corridor
    from ..gis.outputs import PICTURE, RASTER, VECTOR, Staging
    from ..gis.rasters import Grid
    from ..stopwatch import stopwatch

    settings, survey = options.settings(args), options.survey(args)
    problem = options.problem(args, survey)
    kinds = {"--field": RASTER, "--polygon": VECTOR, "--path": VECTOR, "--plot": PICTURE}
    targets = options.targets(args, kinds, survey, problem.inputs)
    if args.field:
        grid = Grid.over(problem.scene.area, survey.frame, args.cell_size)
    wishes = args.within, args.count, args.difference, args.separation
    with stopwatch() as watch:
        found = Corridor(problem, settings, *wishes, part(console.progress, 0.05, 0.7))

    with Staging() as staging:
        if args.field:
            found._write_raster(staging, targets["--field"], grid, part(console.progress, 0.7, 0.9))
        layers = {
            "--polygon": (found.polygon, "MultiPolygon"),
            "--path": (found.routes, "LineString"),
        }
        pictures = {"--plot": lambda: found._map(args.title, args.credit)}
        write(staging, targets, layers, pictures, console)

    rows, (ground,) = records(found.routes), records(found.polygon)
    data = {"exposure": found.exposure, "paths": rows, "corridor": ground}
    shown = records(found.routes, "exposure", "length_m", "excess_pct", "apart_pct")
    summary = (
        f"Within {ground['within_pct']:g}%, up to an exposure of {ground['exposure']:.6g}: "
        f"{ground['area_m2']:,.1f} m²"
    )
    text = "\n".join([table(shown, "route"), summary, *options.written(args, targets)])
    return Report(data | {"seconds": {"solve": watch.seconds}}, text)
