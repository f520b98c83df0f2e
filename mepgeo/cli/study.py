"""Let sensors fail and shift at random, and see how low the minimal exposure falls, and where.

Run the same command again to resume, or with more --trials to add to them.

example:
  mepgeo study site.gpkg --failure-rate 0.1 --position-error 2 --trials 500 --out study
"""

import argparse

from .. import options
from . import workers
from .batch import add_folder
from .console import Console, Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "trials", "Attributes of the same names come first."
    ).add_argument
    add("--failure-rate", metavar="CHANCE", help="that a sensor is out, such as 0.1 or 10%%")
    add("--position-error", metavar="METRES", help="the standard deviation along each axis")
    add("--trials", type=int, default=200, metavar="N", help="default: 200")
    add("--seed", type=int, default=0, metavar="N", help="of the random draws (default: 0)")
    group = add_folder(parser, "for the tables, the raster, the paths and the plots")
    group.add_argument(
        "--cell-size", type=float, metavar="METRES", help="default: about 200 across"
    )
    workers.add_arguments(parser)
    options.add_ends(options.add_site(parser))
    options.add_solver(parser)


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the layers")
    from ..batch.study import Plan, study

    settings, problem = options.settings(args), options.problem(args, options.survey(args))
    plan = Plan(args.trials, args.failure_rate, args.position_error, args.seed, args.cell_size)
    found = study(
        problem, settings, plan, args.out, workers.executor(args), args.overwrite, console.progress
    )
    exposures, rows = found.trials["exposure"], found.distribution.to_dict("records")
    worst = found.trials.loc[exposures.idxmin()]
    data = {"intact": found.intact, "mean": exposures.mean(), "distribution": rows}
    data |= {"trials": exposures.count(), "worst_trial": worst["trial"], "reused": found.reused}
    losses = f", with {worst['failures']:,} out" * bool(worst["failures"])
    lines = [
        f"Intact, the minimal exposure is {found.intact:.6g}. Over {exposures.count():,} trials:",
        found.distribution.to_string(index=False, na_rep="-", float_format="{:.6g}".format),
        f"The mean is {exposures.mean():.6g}. The worst is trial {worst['trial']}{losses}.",
        *[f"Kept {found.reused:,} trials from an earlier run"] * bool(found.reused),
        *(f"Wrote {file}" for file in found.files),
    ]
    return Report(data, "\n".join(lines))
