"""Find the least exposed path from each start to the goal.

examples:
  mepgeo solve site.gpkg --path path.gpkg --field exposure.tif --plot map.png
  mepgeo solve --sensors sensors.shp --obstacles buildings.gpkg --area site.shp \\
      --start 385600,6671700 --goal gate.gpkg \\
      --model attenuated --param lambda=4 --param mu=2 --path path.gpkg
"""

import argparse

from .. import options
from ..progress import part
from .console import Console, Report, path_rows, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ends(options.add_site(parser))
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--path", "the paths: .gpkg, .shp or .geojson")
    options.add_output(group, "--field", "the least exposure from each cell to the goal: .tif")
    options.add_output(group, "--intensity-raster", "the intensity in each cell: .tif")
    options.add_output(group, "--coverage", "the ground that each sensor covers, as polygons")
    options.add_map(group)
    options.add_cell_size(group)
    options.add_speed(group)
    options.add_solver(parser)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from .. import limits, maps
    from ..gis import outputs
    from ..gis.rasters import Grid
    from ..gis.vectors import write_vector
    from ..stopwatch import stopwatch

    speed, settings = limits.speed(args.speed), options.settings(args)
    survey = options.survey(args)
    # The field needs no start, so one is asked for only where a path is.
    problem = options.problem(args, survey, need_start=bool(args.path or not args.field))
    kinds = {
        "--path": outputs.VECTOR,
        "--field": outputs.RASTER,
        "--intensity-raster": outputs.RASTER,
        "--coverage": outputs.VECTOR,
        "--plot": outputs.PICTURE,
    }
    targets = options.targets(args, kinds, survey, problem.inputs)
    scene = problem.scene
    if args.field or args.intensity_raster:
        grid = Grid.over(scene.area, survey.frame, args.cell_size)

    solved = 0.5 if args.field or args.plot or args.intensity_raster else 0.95
    solving, writing = part(console.progress, 0.05, solved), part(console.progress, solved, 1)
    with stopwatch(solving) as watch:
        solution = scene.solve(problem.goal, settings, part(solving, 0, 0.5))
        routes = solution.routes(problem.starts, part(solving, 0.5, 1)) if problem.ends else []
    paths = problem.paths(routes, speed) if problem.ends else None

    with outputs.Staging() as staging, stopwatch(writing):
        if args.field or args.plot:
            sample = solution.sampler(part(writing, 0, 0.3))
        if target := targets.get("--field"):
            maps.write_field(
                staging, target, survey, settings, grid, sample, part(writing, 0.3, 0.6)
            )
        if target := targets.get("--intensity-raster"):
            maps.write_intensity(staging, target, survey, scene, grid, part(writing, 0.6, 0.8))
        if target := targets.get("--plot"):
            writing(0.8, "Drawing the map")
            from .. import plot

            figure = plot.field_map(problem, sample, paths, args.title, args.credit)
            plot.write_figure(staging, target, figure)
        if target := targets.get("--coverage"):
            writing(0.9, "Writing the coverage")
            write_vector(staging, target, maps.coverage(survey, scene), "MultiPolygon")
        if target := targets.get("--path"):
            writing(0.95, "Writing the paths")
            write_vector(staging, target, paths, "LineString")

    rows = [] if paths is None else path_rows(paths)
    solver = {name: getattr(solution, name) for name in ("vertices", "iterations", "residual")}
    data = {"paths": rows, "seconds": {"solve": watch.seconds}, "solver": solver}
    lines = [
        table(rows, "start"),
        f"Solved in {watch.seconds:.2f} s",
        *options.written(args, targets),
    ]
    return Report(data, "\n".join(filter(None, lines)))
