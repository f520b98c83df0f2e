"""Map what the sensors see, with no start or goal.

example:
  mepgeo intensity site.gpkg --out intensity.tif --cell-size 1 --coverage coverage.gpkg
"""

import argparse

from .. import options
from ..errors import InputError
from ..progress import part
from .console import Console, Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_site(parser)
    group = parser.add_argument_group("outputs")
    options.add_output(group, "--out", "the intensity in each cell: .tif")
    options.add_output(group, "--coverage", "the ground that each sensor covers, as polygons")
    options.add_cell_size(group)


def run(args: argparse.Namespace, console: Console) -> Report:
    if not args.out and not args.coverage:
        raise InputError("There is nothing to write. Give --out FILE.tif or --coverage FILE.gpkg.")
    console.progress(0, "Reading the layers")
    from .. import maps
    from ..gis import outputs
    from ..gis.rasters import Grid
    from ..gis.vectors import write_vector
    from ..stopwatch import stopwatch

    survey = options.survey(args)
    targets = options.targets(args, {"--out": outputs.RASTER, "--coverage": outputs.VECTOR}, survey)
    scene = survey.scene()
    with outputs.Staging() as staging, stopwatch(console.progress) as watch:
        if target := targets.get("--out"):
            grid = Grid.over(scene.area, survey.frame, args.cell_size)
            writing = part(console.progress, 0.1, 0.9)
            maps.write_intensity(staging, target, survey, scene, grid, writing)
        if target := targets.get("--coverage"):
            console.progress(0.9, "Writing the coverage")
            write_vector(staging, target, maps.coverage(survey, scene), "MultiPolygon")
    return Report({"seconds": {"total": watch.seconds}}, "\n".join(options.written(args, targets)))
