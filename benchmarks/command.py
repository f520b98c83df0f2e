"""What a user waits for on a small site: the first run, and every later one."""

from __future__ import annotations

from . import ours
from .random_sites import town
from .report import Figure, Options, Report, at_most

IMPORTS = "import geopandas, rasterio, numba"
REPEATS = 5


def run(options: Options) -> Report:
    with ours.job(town(30)) as job:
        empty_cache = {"NUMBA_CACHE_DIR": str(job.folder / "kernels")}
        first = job.spawn(environment=empty_cache).seconds
        pairs = [
            (job.spawn(environment=empty_cache).seconds, ours.python(["-c", IMPORTS]).seconds)
            for _ in range(REPEATS)
        ]
    whole, imports = map(min, zip(*pairs, strict=True))
    seconds = f"{whole:.2f} s against {imports:.2f} s"
    figures = [
        at_most(f"The whole command against `{IMPORTS}`", whole / imports, 2.5, "×", seconds),
        Figure("Compiling, on the first run only", f"{first - whole:.0f} s"),
    ]
    return Report(figures, records=[{"first": first, "whole": whole, "imports": imports}])
