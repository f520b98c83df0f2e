"""The jumps of the cost that are made edges of the mesh, so that no triangle spans one."""

import numpy as np
import shapely

from ....compiling.jit import kernel
from ....model.cost import MOUNT_DEPTH, Cost, Metric, jump_share
from ....parallel.threads import in_blocks
from ....util.arrays import Floats, Ints
from ....util.geometry import lengths_of, norm
from ....util.spatial_index import build_index, nearest_items
from ...domain.free_space import FreeSpace
from ...domain.walls import REFLEX, Walls, is_clear, is_free
from .sizing import Sizing, pieces

_WEAK_JUMP = 0.02  # of the intensity: a weaker jump is left to path refinement
JUMP_PIECE = 1.5  # cells
_FAN = 4  # sensors
_MOUNTED = 1.5 * MOUNT_DEPTH  # metres from a corner, within which a sensor may look from it
_MOST_OF_ZONES = 200_000  # pieces


def meshed_jumps(cost: Cost, space: FreeSpace, sizing: Sizing) -> tuple[Floats, Floats]:
    """The corners of all jumps that matter, and the pieces that are strong enough to be meshed."""
    if not cost.metric.has_jumps:
        return np.empty((0, 2)), np.empty((0, 4))
    cells = max(8, round(space.size / sizing.largest))
    lines, owner = cost.jumps(space.fenced.walls.grid.items[:, :4], min(cells, 128))
    parts, line = _by_place(lines, JUMP_PIECE * sizing.largest)
    found = pieces(cost.metric, space.walls, sizing, parts, JUMP_PIECE)
    line = line[found[:, 4].astype(int)]
    weight = np.empty(len(found))
    source = owner[line]
    metric = cost.metric
    in_blocks(lambda r: _weigh(metric, space.walls, found[r], source[r], weight[r]), len(found))
    most = 600 * cells + 40 * cost.sources + min(cost.metric.ground.zone_edges, _MOST_OF_ZONES)
    least = max(_WEAK_JUMP, np.sort(weight)[-most] if len(weight) > most else 0)
    corners = lines[np.flatnonzero(np.bincount(line[weight > 1e-5]))].reshape(-1, 2)
    return corners, _fanned(cost, space, found[weight >= least, :4], source[weight >= least])


def _by_place(lines: Floats, longest: float) -> tuple[Floats, Ints]:
    """The lines halved until they are short, and the line of each part.

    Near parts are listed together, which halves the time of asking a large network about them.
    """
    counts = 2 ** np.ceil(np.log2(np.maximum(lengths_of(lines) / longest, 1))).astype(int)
    line = np.arange(len(lines)).repeat(counts)
    rank, counts = np.arange(len(line)) - (np.cumsum(counts) - counts)[line], counts[line]
    first, last = lines[line, :2], lines[line, 2:]
    ends = [first + ((rank + end) / counts)[:, None] * (last - first) for end in (0, 1)]
    parts = np.hstack([ends[0], np.where((rank + 1 == counts)[:, None], last, ends[1])])
    order = np.lexsort((parts[:, 0], parts[:, 1] // longest))
    return parts[order], line[order]


def _fanned(cost: Cost, space: FreeSpace, strong: Floats, source: Ints) -> Floats:
    """The pieces, with a corner's shadows made to begin at its very point if many sensors cast one.

    A margin aside, each would cross all the others, and fill the mesh with needles. But beside a
    sensor those needles are its view, and without them the field would slip past it.
    """
    ends, source, walls = strong.reshape(-1, 2), source.repeat(2), space.walls.grid.items
    corners = walls[walls[:, REFLEX] > 0, :2]
    reach = 3 * cost.metric.margin + 2 * space.skin
    nearest = nearest_items(build_index(np.tile(corners, 2)), ends, reach)
    near = np.flatnonzero((nearest >= 0) & (source >= 0))
    pairs = np.unique(nearest[near].astype(np.int64) * cost.sources + source[near])
    fans = np.flatnonzero(np.bincount(pairs // max(cost.sources, 1)) >= _FAN)
    if not len(fans):
        return strong
    mounts = cost.apexes.query(shapely.points(corners[fans]), "dwithin", _MOUNTED)[0]
    moved = near[np.isin(nearest[near], np.delete(fans, mounts))]
    ends[moved] = corners[nearest[moved]]
    return ends.reshape(-1, 4)[(ends[::2] != ends[1::2]).any(axis=1)]


@kernel
def _weigh(metric: Metric, walls: Walls, segments: Floats, owner: Ints, out: Floats) -> None:
    """Each piece's jump as a share of the cost beside it; 0 inside an obstacle."""
    for k in range(len(segments)):
        x, y = segments[k, 0], segments[k, 1]
        dx, dy = segments[k, 2] - x, segments[k, 3] - y
        buried = not is_free(walls, x, y) and is_clear(walls, x, y, x + dx, y + dy)
        out[k] = 0.0 if buried or not norm(dx, dy) else jump_share(metric, owner[k], x, y, dx, dy)
