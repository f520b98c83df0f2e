"""Solve a table of scenarios, one a row, on every core or on a Dask cluster.

The columns are name, site, filter, and any flags of `solve`, without their dashes. A flag given
here serves the rows that leave it empty. Run the same command again to resume: only what is
unfinished or has changed is solved.

examples:
  mepgeo batch scenarios.csv --out results
  mepgeo batch scenarios.csv site.gpkg --accuracy draft --out results --scheduler tcp://host:8786
"""

import argparse
from pathlib import Path

from .. import options
from ..errors import InputError, UnreachableError
from . import workers
from .console import Console, Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenarios", metavar="SCENARIOS.csv", help="one scenario a row")
    add_folder(parser, "for summary.csv and paths.gpkg")
    workers.add_arguments(parser)
    options.add_scenario(parser)


def add_folder(parser: argparse.ArgumentParser, words: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("outputs")
    group.add_argument("--out", action=options.Once, metavar="DIR", required=True, help=words)
    return group


def run(args: argparse.Namespace, console: Console) -> Report:
    console.progress(0, "Reading the scenarios")
    from ..batch.run import PATHS, SUMMARY, run_batch
    from ..batch.scenario import actions

    given = {name: getattr(args, name) for name in actions()}
    summary = run_batch(
        args.scenarios,
        args.out,
        defaults={name: value for name, value in given.items() if value != actions()[name].default},
        executor=workers.executor(args),
        overwrite=args.overwrite,
        progress=console.progress,
    )
    files = [Path(args.out, name) for name in (SUMMARY, PATHS)]
    statuses = set(summary["status"])
    if "ok" not in statuses:
        error = UnreachableError if statuses == {"unreachable"} else InputError
        raise error(f"No scenario gave a path. The first: {summary['message'][0]}")

    rows = summary.astype(object).where(summary.notna(), None).to_dict("records")
    brief = summary[["name", "status", "exposure", "length_m"]].to_dict("records")
    reused = summary.attrs["reused"]
    lines = [table(brief, ""), *[f"Kept {reused:,} from an earlier run"] * bool(reused)]
    text = "\n".join([*lines, *(f"Wrote {file}" for file in files)])
    return Report({"scenarios": rows, "reused": reused}, text)
