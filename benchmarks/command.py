"""What a user waits for on a small site: the first run, and every later one."""

from __future__ import annotations

from . import ours
from .random_sites import shaded_town, town
from .report import Figure, Options, Report, at_most
from .rivals.marching import yardstick

IMPORTS = "import geopandas, rasterio, numba"
REPEATS = 5


def run(options: Options) -> Report:
    with ours.job(town(30)) as job, ours.job(shaded_town(30)) as shaded:
        cache, other = ({"NUMBA_CACHE_DIR": str(job.folder / name)} for name in "ab")
        first = job.spawn(environment=cache).seconds
        jumps, again = (shaded.spawn(environment=cache).seconds for _ in range(2))
        pairs = [
            (job.spawn(environment=cache).seconds, ours.python(["-c", IMPORTS]).seconds)
            for _ in range(REPEATS)
        ]
        everything = ours.python(["-m", "mepgeo", "compile"], other).seconds
    whole, imports = map(min, zip(*pairs, strict=True))
    seconds = f"{whole:.2f} s against {imports:.2f} s"
    figures = [
        at_most(f"The whole command against `{IMPORTS}`", whole / imports, 2.5, "×", seconds),
        at_most("The same against the yardstick", whole / yardstick(town(30)), 4, " Y"),
        at_most("Compiling, on the first run only", first - whole, 16.5, " s"),
        at_most("More, at the first site with jumps", jumps - again, 5, " s"),
        Figure("`mepgeo compile`, from an empty cache", f"{everything:.0f} s"),
    ]
    return Report(figures, records=[{"first": first, "whole": whole, "imports": imports}])
