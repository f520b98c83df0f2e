"""The intensity on a mesh: at the corners of each triangle, and at the middles of its edges."""

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..jit import kernel
from ..planar import facing, norm
from ..sensing.evaluate import intensity_as_seen_at
from ..sensing.intensity import Intensity
from ..sensing.tree import Network
from ..threads import in_blocks
from .grid import Grid, are_near

_THIN = 10.0  # margins: a triangle of less height may have its centre on the wrong side of a jump


def sample(intensity: Intensity, xy: Floats, triangles: Ints, across: Ints, jumps: Grid) -> Floats:
    """Six values for each triangle. Beside a jump they are those of the triangle's own side."""
    network = intensity.network
    on_jump = are_near(jumps, xy, 0.01 * network.margin)
    beside_jump = on_jump[triangles[:, 0]] | on_jump[triangles[:, 1]] | on_jump[triangles[:, 2]]
    places = np.empty((len(xy) + 3 * len(triangles), 2))
    places[: len(xy)] = xy
    source = np.zeros((len(triangles), 6), np.int32)
    count = _list_places(triangles, across, beside_jump, len(xy), places, source)
    values = intensity.at(places[:count])[source]
    if len(own := np.flatnonzero(beside_jump)):
        in_blocks(
            lambda rows: _own_sides(network, xy, triangles, own[rows], values), len(own), 1024
        )
    return values


@kernel
def _list_places(
    triangles: Ints, across: Ints, skipped: Flags, count: int, places: Floats, source: Ints
) -> int:
    """List the middles of the edges after the `count` vertices, each shared one once."""
    for t in range(len(triangles)):
        for k in range(0 if skipped[t] else 3):
            a, b, other = triangles[t, (k + 1) % 3], triangles[t, (k + 2) % 3], across[t, k]
            source[t, k] = triangles[t, k]
            if 0 <= other < t and not skipped[other]:
                source[t, 3 + k] = source[other, 3 + facing(across, other, t)]
            else:
                for axis in range(2):
                    places[count, axis] = 0.5 * (places[a, axis] + places[b, axis])
                source[t, 3 + k] = count
                count += 1
    return count


@kernel
def _own_sides(network: Network, xy: Floats, triangles: Ints, chosen: Ints, values: Floats) -> None:
    """Sample each triangle with the sensors that see its centre.

    A thin one takes the dearest of three points, lest it open a crack that no path can follow.
    """
    for t in chosen:
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        x, y = (xy[a, 0] + xy[b, 0] + xy[c, 0]) / 3.0, (xy[a, 1] + xy[b, 1] + xy[c, 1]) / 3.0
        ux, uy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
        vx, vy = xy[c, 0] - xy[a, 0], xy[c, 1] - xy[a, 1]
        thin = ux * vy - uy * vx < _THIN * network.margin * max(norm(ux, uy), norm(vx, vy))
        for k in range(6):
            tail = triangles[t, k if k < 3 else (k + 1) % 3]
            head = triangles[t, k if k < 3 else (k + 2) % 3]
            px, py = 0.5 * (xy[tail, 0] + xy[head, 0]), 0.5 * (xy[tail, 1] + xy[head, 1])
            value = 0.0
            for corner in range(3 if thin else 1):
                v, share = triangles[t, corner], 0.8 if thin else 0.0
                wx, wy = x + share * (xy[v, 0] - x), y + share * (xy[v, 1] - y)
                value = max(value, intensity_as_seen_at(network, px, py, wx, wy))
            values[t, k] = value
