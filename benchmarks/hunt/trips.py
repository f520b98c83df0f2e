"""What the hunts on lattices share: running the seeds, comparing the answers, and the summary."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mepgeo.parallel.threads import thread_count

from .. import ours
from ..report import Figure, Options, at_most, percent, worst

Row = dict[str, Any]

_NEGLIGIBLE = 1e-3  # of exposure, by which two trips may differ and count as the same


def over(value: float, base: float, slack: float = _NEGLIGIBLE) -> float:
    return float(np.nan_to_num(ours.excess(max(value - slack, base), base), nan=np.inf))


def compared(
    answers: Sequence[ours.Answer],
    best: float,
    scored: float,
    faults: list[str],
    slack: float = _NEGLIGIBLE,
) -> Row:
    """`scored` and `faults` are those of the first answer."""
    given = answers[0]
    return {
        "exposure": given.exposure,
        "best": best,
        "excess": over(max(each.exposure for each in answers), best, slack),
        "misreport": over(max(scored, given.exposure), min(scored, given.exposure), slack),
        "faults": ", ".join(faults),
        "covered": all(each.exposure - each.error <= best + slack for each in answers),
        "estimate": given.error / given.exposure if given.exposure > slack else 0.0,
        "seconds": given.seconds,
    }


def examined(examine: Callable[..., Row], families: Collection[str], options: Options) -> list[Row]:
    wanted = [not options.only or name in options.only for name in families]
    seeds, records = [s for s in options.seeds if wanted[s % len(wanted)]], []
    with ProcessPoolExecutor(thread_count()) as pool:
        for row in filter(
            None, pool.map(partial(examine, is_thorough="fine" in options.accuracies), seeds)
        ):
            records.append(row)
            print(
                ", ".join(
                    f"{name} {value:.4g}" if isinstance(value, float) else str(value)
                    for name, value in row.items()
                ),
                file=sys.stderr,
                flush=True,
            )
    return records


def summary(records: list[Row]) -> tuple[list[Figure], pd.DataFrame]:
    runs = pd.DataFrame(records).set_index("site")
    excess, groups = runs["excess"], runs.groupby("family", sort=False)
    count, covered = len(runs), runs["covered"].mean()
    figures = [
        at_most(f"Of {count:,} sites, over 2% off", (excess > 2e-2).sum(), 0),
        at_most("Over 0.5% off", (excess > 5e-3).sum(), 5 * count // 150),
        Figure(
            "Median; worst",
            f"{percent(excess.median())}; {percent(excess.max())} ({excess.idxmax()})",
        ),
        Figure("`error_estimate` covers the error", f"{covered:.1%}", "≥ 99%", covered >= 0.99),
        Figure("`error_estimate`, median", percent(runs["estimate"].median())),
        at_most("Sites that warn", (runs["estimate"] > 0.01).sum(), 8 * count // 150),
        at_most("Trips that break a rule", (runs["faults"] != "").sum(), 0),
        worst("Reported against scored exposure", runs["misreport"], 1e-3, "%"),
    ]
    table = pd.DataFrame(
        {
            "Sites": groups.size(),
            "Median": groups["excess"].median().map(percent),
            "Worst": groups["excess"].max().map(percent),
            "Median time on one core (s)": groups["seconds"].median().map("{:.1f}".format),
            "Longest (s)": groups["seconds"].max().map("{:.1f}".format),
        }
    )
    return figures, table.reset_index(names="Family")
