"""Searches from cell to cell: scikit-image's 8 neighbours and GRASS's 16."""

from __future__ import annotations

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from ..independent.problem import Array
from .raster import Raster

# Arguments: cells a side, then the region's height and width, then any options for r.cost.
_GRASS = """
set -e
for map in cost goal; do
  r.in.bin -d input=$map.bin output=$map rows=$1 cols=$1 north=$2 south=0 east=$3 west=0 anull=0
done
g.region raster=cost
TIMEFORMAT=%R
{ time r.cost -k input=cost start_raster=goal output=total outdir=way memory=2000 "${@:4}" \
  2>/dev/null; } 2>seconds.txt
r.out.bin -f input=total output=total.bin null=-1 bytes=8
r.out.bin -f input=way output=way.bin null=0 bytes=8
"""
# r.cost gives the way back in sixteenths of a turn from east; the odd ones are knight's moves.
_EAST = (1, 2, 1, 1, 0, -1, -1, -2, -1, -2, -1, -1, 0, 1, 1, 2)


def scikit_image(raster: Raster) -> tuple[Array | None, float]:
    from skimage.graph import MCP_Geometric

    cost = np.where(raster.shut, np.inf, raster.cost)
    starts, goals = raster.cells_of(raster.problem.start), raster.cells_of(raster.problem.goal)
    began = time.perf_counter()
    search = MCP_Geometric(cost, sampling=tuple(raster.step))
    totals = search.find_costs(starts, goals, find_all_ends=False)[0][tuple(goals.T)]
    seconds = time.perf_counter() - began
    if not np.isfinite(totals.min()):
        return None, seconds
    return raster.path(search.traceback(goals[totals.argmin()])), seconds


def grass(raster: Raster) -> tuple[Array | None, float]:
    starts, goal = raster.cells_of(raster.problem.start), np.zeros(raster.cost.shape)
    goal[tuple(raster.cells_of(raster.problem.goal).T)] = 1
    width, height = raster.step * raster.cells
    options = [str(raster.cells), str(height), str(width)]
    if len(starts) == 1:  # let it stop early
        options.append("stop_coordinates={},{}".format(*(starts[0] + 0.5) * raster.step))
    with tempfile.TemporaryDirectory(prefix="mepgeo-bench-") as name:
        folder = Path(name)
        np.where(raster.shut, 0, raster.cost).T[::-1].tofile(folder / "cost.bin")
        goal.T[::-1].tofile(folder / "goal.bin")
        (folder / "run.sh").write_text(_GRASS)
        command = ["grass", "-c", "XY", "location", "--exec", "bash", "run.sh", *options]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"GRASS failed:\n{done.stderr}")
        seconds = float((folder / "seconds.txt").read_text().replace(",", "."))
        total, way = (
            np.fromfile(folder / f"{map}.bin").reshape(goal.shape)[::-1].T
            for map in ("total", "way")
        )
    totals = np.where(total < 0, np.inf, total)[tuple(starts.T)]
    if not np.isfinite(totals.min()):
        return None, seconds
    return raster.path(way_back(way, tuple(starts[totals.argmin()]), goal)), seconds


def way_back(way: Array, first: tuple[int, int], ends: Array) -> Array:
    """The cells, by column and then row from the south, that GRASS's directions lead through."""
    cells = [first]
    while not ends[cells[-1]]:
        (i, j), turn = cells[-1], round(way[cells[-1]] / 22.5)
        cells.append((i + _EAST[turn % 16], j + _EAST[(turn - 4) % 16]))
    return np.array(cells)
