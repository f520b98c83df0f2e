"""Let sensors fail and shift at random, and see how low the minimal exposure falls, and where.

Run the same command again to resume, or with more --trials to add to them.

example:
  mepgeo study site.gpkg --failure-rate 0.1 --position-error 2 --trials 500 --out study
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import mepgeo

from ..options.commands import STUDY
from ..options.outputs import CELL_SIZE, FOLDER, OVERWRITE, minimised
from ..util.progress import Progress
from .summary import Summary, measure, openings

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    keywords = arguments.solver() | arguments.of([*STUDY, CELL_SIZE, OVERWRITE])
    keywords |= {"executor": arguments.executor(), "progress": progress}
    found = mepgeo.run_study(arguments.site(), *arguments.ends(), out=arguments[FOLDER], **keywords)

    exposures, rows = found.trials[minimised(found.trials)], found.distribution.to_dict("records")
    worst = found.trials.loc[exposures.idxmin()]
    data = {"intact": found.intact, "mean": exposures.mean(), "distribution": rows}
    data |= {"trials": exposures.count(), "worst_trial": worst["trial"], "reused": found.reused}
    data["verdicts"] = found.trials["verdict"].value_counts().to_dict()
    losses = f", with {worst['failures']:,} out" if worst["failures"] else ""
    lines = [
        f"Intact, the minimal {measure(found.trials)} is {found.intact:.6g}. "
        f"Over {exposures.count():,} trials:",
        found.distribution.to_string(index=False, na_rep="-", float_format="{:.6g}".format),
        f"The mean is {exposures.mean():.6g}. The worst is trial {worst['trial']}{losses}.",
    ]
    lines += openings(
        found.trials, lambda rows: f"{len(rows):,} of the {exposures.count():,} trials"
    )
    if found.reused:
        lines.append(f"Kept {found.reused:,} trials from an earlier run")
    return Summary(data, [*lines, *(f"Wrote {file}" for file in found.files)])
