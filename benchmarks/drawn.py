"""The hunt on drawn sites: turning or mirroring one must not change what is found."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import mepgeo
from mepgeo.parallel.threads import limit_threads, thread_count
from mepgeo.util.stopwatch import stopwatch

from .hunt.drawings import FAMILIES, Drawing, drawn_site
from .report import Figure, Options, Report, at_most, percent

UNSEEN, SEEN, NO_ROUTE, CRASHED = "unseen", "seen", "no route", "crashed"
_SHOWN = ("site", "findings", "exposures", "doubt")  # of a site that fails
FAINT = 1.0  # smaller exposures are compared with this: 0.1% of it is a millimetre in view


def variants(seed: int, draw: Callable[[int], Drawing] = drawn_site) -> dict[str, Drawing]:
    drawing, angle = draw(seed), np.random.default_rng([seed, 1]).uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return {
        "as drawn": drawing,
        "turned": drawing.transformed(turn),
        "mirrored": drawing.transformed(np.diag([-1.0, 1.0])),
    }


def finding(drawing: Drawing) -> tuple[str, float, float]:
    """What a user is told, the exposure, and the estimate of its error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
            found = mepgeo.solve(drawing.site(), drawing.start, drawing.goal)
    except mepgeo.UnreachableError:
        return NO_ROUTE, np.nan, np.nan
    except Exception as fault:  # a crash is a result: count it, and go on
        print(f"{drawing.name}: {fault!r}", file=sys.stderr)
        return CRASHED, np.nan, np.nan
    exposure, error = pd.DataFrame(found.paths).loc[0, ["exposure", "error_estimate"]]
    return UNSEEN if "unseen route" in found.finding else SEEN, exposure, error


def examine(seed: int, draw: Callable[[int], Drawing] = drawn_site) -> dict[str, Any]:
    """`change` is the share by which the highest exposure is over the lowest."""
    ways = variants(seed, draw)
    with limit_threads(1), stopwatch() as watch:
        findings, exposures, errors = zip(*map(finding, ways.values()), strict=True)
    return {
        "site": ways["as drawn"].name,
        "findings": findings,
        "exposures": exposures,
        "agrees": len(set(findings)) == 1 and CRASHED not in findings,
        "change": np.nan_to_num(np.ptp(exposures) / max(min(exposures), FAINT)),
        "doubt": np.nan_to_num(max(errors) / max(min(exposures), FAINT)),
        "seconds": watch.seconds / len(ways),
    }


def run(options: Options) -> Report:
    records, names = [], list(FAMILIES)
    seeds = [s for s in options.seeds if not options.only or names[s % len(names)] in options.only]
    with ProcessPoolExecutor(thread_count()) as pool:
        for record in pool.map(examine, seeds):
            records.append(record)
            if not record["agrees"] or record["change"] > 1e-3 or record["doubt"] > 1e-2:
                print(*map(record.get, _SHOWN), file=sys.stderr)
    sites = pd.DataFrame(records).set_index("site")
    # An unseen route gathers exposure only in the micrometres where it passes behind a camera.
    seen, count = sites["findings"].str[0] == SEEN, len(sites)
    change, doubt, seen_spans = sites["change"][seen], sites["doubt"][seen], sites["change"][~seen]
    figures = [
        at_most(f"Of {count:,} sites, the finding changes", (~sites["agrees"]).sum(), 0),
        at_most(
            "A seen route's exposure changes by over 0.1%", (change > 1e-3).sum(), count // 250
        ),
        Figure("Worst", f"{percent(change.max())} ({sites['change'].where(seen, 0).idxmax()})"),
        Figure("Its `error_estimate` is over 1%", str((doubt > 1e-2).sum())),
        Figure("An unseen route's exposure changes by over 0.001", str((seen_spans > 1e-3).sum())),
        Figure("Median time of a solve", f"{sites['seconds'].median():.2f} s"),
    ]
    table = pd.crosstab(
        sites.index.str.split("-").str[0], sites["findings"].str[0].str.capitalize()
    )
    return Report(figures, [table.reset_index(names="Family")], records)
