"""Solve a table of scenarios, one a row, on every core or on a Dask cluster.

The columns are name, site, filter, and any flags of `solve`, without their dashes. A flag given
here serves the rows that leave it empty. Run the same command again to resume: only what is
unfinished or has changed is solved.

examples:
  mepgeo batch scenarios.csv --out results
  mepgeo batch scenarios.csv site.gpkg --accuracy draft --out results --scheduler tcp://host:8786
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import mepgeo

from ..errors import InputError, UnreachableError
from ..options.commands import COLUMNS
from ..options.outputs import FOLDER, OVERWRITE, minimised
from ..util.messages import listing
from ..util.progress import Progress
from .summary import Summary, aligned, openings, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    given = {name: arguments.values[name] for name in COLUMNS}
    summary = mepgeo.run_batch(
        arguments.values["scenarios"],
        arguments[FOLDER],
        defaults={name: value for name, value in given.items() if value is not None},
        executor=arguments.executor(),
        overwrite=arguments[OVERWRITE],
        progress=progress,
    )
    statuses = set(summary["status"])
    if "ok" not in statuses:
        error = UnreachableError if statuses == {"unreachable"} else InputError
        raise error(f"No scenario gave a path. The first: {summary['message'][0]}")

    rows = summary.astype(object).where(summary.notna(), None).to_dict("records")
    shown = dict.fromkeys(["name", "status", "exposure", minimised(summary), "length_m"])
    lines = [aligned(records(summary, *shown), "")]
    lines += openings(summary, lambda rows: listing(list(map(repr, rows["name"]))))
    if reused := summary.attrs["reused"]:
        lines.append(f"Kept {reused:,} from an earlier run")
    lines += [f"Wrote {Path(arguments[FOLDER], name)}" for name in summary.attrs["files"]]
    return Summary({"scenarios": rows, "reused": reused}, lines)
