"""Seeded sites on which one lattice gives a wrong route, against their best known answers."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads, thread_count

from . import ours
from .hunt.motions import moving_site
from .hunt.mountains import mountain_site
from .hunt.schedules import scheduled_site
from .hunt.targets import target_site
from .report import Options, Report, percent, worst

_TERRAIN, _PLANAR = (mountain_site, ours.solve), (target_site, ours.solve)
_TIMED, _MOVING = (scheduled_site, ours.solve_scheduled), (moving_site, ours.solve_moving)

# The least exposure of any solve, at any accuracy and on any lattice
BEST_KNOWN = {
    "hills-94011": (_MOVING, 4317.4),
    "town-99930": (_MOVING, 22.6585),
    "gliding-94016": (_MOVING, 6.14126),
    "slowed-99917": (_MOVING, 195.515),
    "lanes-630006": (_MOVING, 78.001),
    "hills-87009": (_TIMED, 101.85),
    "sleeping-87004": (_TIMED, 136.106),
    "mounted-620008": (_TIMED, 3.46039),
    "panning-780021": (_TIMED, 186.938),
    "mounted-780019": (_TIMED, 14.8222),
    "cliffs-74104": (_TERRAIN, 0.237202),
    "walkers-73053": (_TERRAIN, 0.635389),
    "masts-74039": (_TERRAIN, 0.0297089),
    "intruder-38094": (_PLANAR, 1.43662),
}


def examine(name: str) -> dict[str, float]:
    (draw, solve), best = BEST_KNOWN[name]
    with limit_threads(1):
        answer = solve(draw(int(name.partition("-")[2])), Settings())  # type: ignore[operator]
    return {
        "exposure": answer.exposure,
        "excess": ours.excess(answer.exposure, best),
        "estimate": answer.error / answer.exposure,
        "seconds": answer.seconds,
    }


def run(options: Options) -> Report:
    with ProcessPoolExecutor(thread_count()) as pool:
        runs = pd.DataFrame(pool.map(examine, BEST_KNOWN), list(BEST_KNOWN))
    table = pd.DataFrame(
        {
            "Over the best known": runs["excess"].map(percent),
            "`error_estimate`": runs["estimate"].map(percent),
            "Time on one core (s)": runs["seconds"].map("{:.0f}".format),
        }
    )
    figures = [worst("Over the best known answer", runs["excess"], 5e-3, "%")]
    records = runs.reset_index(names="site").to_dict("records")
    return Report(figures, [table.reset_index(names="Site")], records)
