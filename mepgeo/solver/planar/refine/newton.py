"""Refining a path in a smooth intensity: Newton steps along its normals.

Moving node i by u[i] changes only its two steps, so the Hessian is tridiagonal. Walls bound
each u, and a step that sweeps a corner gains a node there.
"""

import numpy as np

from ....compiling.jit import inner, kernel
from ....model.cost import GAUSS, jet
from ....util.arrays import Floats
from ....util.geometry import foot, norm
from ...domain.terminal import project
from ...domain.walls import is_clear, leeway
from .nodes import CORNER, Objective, prune, put, shorten_steps, step_cost, step_length
from .tridiagonal import DIAGONAL, GRADIENT, HIGH, LOW, MOVE, UPPER, WIDTH, minimise
from .wrap import wrap

# Columns beyond those of the tridiagonal system: the direction of the move, and the parts of
# the Hessian that may be negative.
_NX, _NY, _LOOSE_DIAGONAL, _LOOSE_UPPER = range(WIDTH, WIDTH + 4)
_MISSED = 1e-3  # the most of a path's cost that two Gauss points a step may miss


def relax(
    objective: Objective, path: Floats, sharpness: float, enough: float
) -> tuple[Floats, float]:
    """The path after Newton steps until one promises less than `enough`, and that promise."""
    room = 2 * len(path) + 500
    paths, jets = np.empty((3, room, 3)), np.empty((2, room, 12))
    paths[0, : len(path)] = path
    system = np.empty((room, WIDTH + 4))
    which, count, promise = _relax(objective, paths, len(path), sharpness, enough, jets, system)
    return paths[which, :count], promise


@inner
def _measure(objective: Objective, path: Floats, sharpness: float, jets: Floats) -> float:
    """The cost of a path, keeping the jets at each step's two Gauss points."""
    total = 0.0
    for i in range(len(path) - 1):
        dx, dy = path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
        for column, t in ((0, GAUSS), (6, 1.0 - GAUSS)):
            found = jet(objective.metric, path[i, 0] + t * dx, path[i, 1] + t * dy, sharpness)
            for k in range(6):
                jets[i, column + k] = found[k]
        total += norm(dx, dy) * (0.5 * (jets[i, 0] + jets[i, 6]) + objective.floor)
    return total


@inner
def _end_rail(ends: Floats, path: Floats, i: int, beside: int, system: Floats) -> None:
    """Let end node i slide on the segment of its terminal that draws it toward its neighbour."""
    x, y = path[i, 0], path[i, 1]
    dx, dy = path[beside, 0] - x, path[beside, 1] - y
    system[i, _NX], system[i, _NY], system[i, LOW], system[i, HIGH] = 1.0, 0.0, 0.0, 0.0
    best, close = -1.0, 1e-9 * (norm(dx, dy) + abs(x) + abs(y))
    for k in range(len(ends)):
        length = norm(ends[k, 2] - ends[k, 0], ends[k, 3] - ends[k, 1])
        if length and foot(ends, k, x, y)[2] <= close:
            ux, uy = (ends[k, 2] - ends[k, 0]) / length, (ends[k, 3] - ends[k, 1]) / length
            behind = min(norm(x - ends[k, 0], y - ends[k, 1]), length)
            pull = dx * ux + dy * uy
            draw = abs(pull) if (length - behind if pull > 0.0 else behind) > close else 0.0
            if draw > best:
                best, system[i, _NX], system[i, _NY] = draw, ux, uy
                system[i, LOW], system[i, HIGH] = -behind, length - behind


@inner
def _rails(objective: Objective, path: Floats, trust: float, system: Floats) -> None:
    """The direction in which each node may move, and how far."""
    last, walls = len(path) - 1, objective.walls
    _end_rail(objective.start, path, 0, 1, system)
    _end_rail(objective.goal, path, last, last - 1, system)
    reach = 0.0
    for i in range(last + 1):
        before, after = step_length(path, max(i - 1, 0)), step_length(path, min(i, last - 1))
        reach = max(trust * max(before, after), 0.7 * reach)
        if i == 0 or i == last:
            system[i, LOW], system[i, HIGH] = (
                max(system[i, LOW], -reach),
                min(system[i, HIGH], reach),
            )
            continue
        x, y = path[i, 0], path[i, 1]
        nx = (path[i - 1, 1] - y) * after + (y - path[i + 1, 1]) * before
        ny = (x - path[i - 1, 0]) * after + (path[i + 1, 0] - x) * before
        length = norm(nx, ny)
        nx, ny = (nx / length, ny / length) if length else (1.0, 0.0)
        inward = 0.0
        if path[i, CORNER] >= 0.0:
            corner = walls.grid.items[int(path[i, CORNER])]
            inward = nx * (corner[0] - x) + ny * (corner[1] - y)
        system[i, _NX], system[i, _NY] = nx, ny
        system[i, HIGH] = 0.0 if inward > 0.0 else leeway(walls, x, y, nx, ny, reach)
        system[i, LOW] = 0.0 if inward < 0.0 else -leeway(walls, x, y, -nx, -ny, reach)


@inner
def _assemble(path: Floats, jets: Floats, floor: float, system: Floats) -> None:
    """Derivatives of the sum of L M, length times mean intensity, by the moves a and b."""
    for i in range(len(path)):
        for column in (GRADIENT, DIAGONAL, UPPER, _LOOSE_DIAGONAL, _LOOSE_UPPER):
            system[i, column] = 0.0
    for i in range(len(path) - 1):
        length = step_length(path, i) + 1e-100
        tx, ty = (path[i + 1, 0] - path[i, 0]) / length, (path[i + 1, 1] - path[i, 1]) / length
        ax, ay, bx, by = system[i, _NX], system[i, _NY], system[i + 1, _NX], system[i + 1, _NY]
        la, lb = -(tx * ax + ty * ay), tx * bx + ty * by
        across_a, across_b = tx * ay - ty * ax, tx * by - ty * bx
        m = floor + 0.5 * (jets[i, 0] + jets[i, 6])
        ma = mb = maa = mab = mbb = 0.0
        for k, t in ((0, GAUSS), (6, 1.0 - GAUSS)):
            fx = jets[i, k + 1]
            fy = jets[i, k + 2]
            fxx = jets[i, k + 3]
            fxy = jets[i, k + 4]
            fyy = jets[i, k + 5]
            hx, hy = fxx * ax + fxy * ay, fxy * ax + fyy * ay
            ma += 0.5 * (1.0 - t) * (fx * ax + fy * ay)
            mb += 0.5 * t * (fx * bx + fy * by)
            maa += 0.5 * (1.0 - t) * (1.0 - t) * (hx * ax + hy * ay)
            mab += 0.5 * (1.0 - t) * t * (hx * bx + hy * by)
            mbb += 0.5 * t * t * (fxx * bx * bx + 2.0 * fxy * bx * by + fyy * by * by)
        system[i, GRADIENT] += la * m + length * ma
        system[i + 1, GRADIENT] += lb * m + length * mb
        tension = m / length
        # The small share keeps a step that lies along its nodes' moves from being singular.
        system[i, DIAGONAL] += tension * (across_a * across_a + 1e-3 * la * la)
        system[i + 1, DIAGONAL] += tension * (across_b * across_b + 1e-3 * lb * lb)
        system[i, UPPER] = -tension * (across_a * across_b - 1e-3 * la * lb)
        system[i, _LOOSE_DIAGONAL] += 2.0 * la * ma + length * maa
        system[i + 1, _LOOSE_DIAGONAL] += 2.0 * lb * mb + length * mbb
        system[i, _LOOSE_UPPER] = la * mb + lb * ma + length * mab


@inner
def _solve(system: Floats) -> float:
    """Find the moves and their promise, dropping negative curvature as far as is needed."""
    for i in range(len(system)):
        system[i, DIAGONAL] += system[i, _LOOSE_DIAGONAL]
        system[i, UPPER] += system[i, _LOOSE_UPPER]
    for share in (0.05, 0.15, 0.3, 0.5, 1.0, 100.0):
        promise = minimise(system)
        if promise >= 0.0:
            return promise
        for i in range(len(system)):
            coupling = abs(system[i, _LOOSE_UPPER]) + abs(system[max(i - 1, 0), _LOOSE_UPPER])
            system[i, DIAGONAL] += share * (
                max(coupling - system[i, _LOOSE_DIAGONAL], 0.0) + 0.1 * coupling
            )
    return 0.0


@inner
def _apply(objective: Objective, path: Floats, system: Floats, share: float, out: Floats) -> int:
    """Write the moved path. Where a step cannot be made clear, rein it in and return -1."""
    count, failed = 0, False
    for i in range(len(path)):
        move = share * system[i, MOVE]
        x, y = path[i, 0] + move * system[i, _NX], path[i, 1] + move * system[i, _NY]
        if i and (move or system[i - 1, MOVE]):
            old = (path[i - 1, 0], path[i - 1, 1], path[i, 0], path[i, 1])
            new = (out[count - 1, 0], out[count - 1, 1], x, y)
            wrapped = wrap(objective.walls, old, new, out[: len(out) - len(path) + i], count)
            if wrapped < 0:
                for k in (i - 1, i):
                    limit = 0.3 * share * abs(system[k, MOVE])
                    limit = limit if limit > 0.01 * step_length(path, i - 1) else 0.0
                    system[k, LOW], system[k, HIGH] = (
                        max(system[k, LOW], -limit),
                        min(system[k, HIGH], limit),
                    )
            count, failed = max(wrapped, count), failed or wrapped < 0
        put(out, count, x, y, -1.0 if move else path[i, CORNER])
        count += 1
    return -1 if failed else count


@inner
def _respaced(
    objective: Objective, path: Floats, system: Floats, share: float, moved: Floats, out: Floats
) -> int:
    """Copy the moved path, cutting any step that its move may have made too long."""
    for i in range(len(path) - 1):
        move = share * max(abs(system[i, MOVE]), abs(system[i + 1, MOVE]))
        if move > 0.1 * step_length(path, i) and move > 100.0 * objective.walls.nudge:
            return shorten_steps(objective, moved, out)
    for i in range(len(moved)):
        put(out, i, moved[i, 0], moved[i, 1], moved[i, CORNER])
    return len(moved)


@inner
def _square_end(objective: Objective, ends: Floats, path: Floats, i: int, beside: int) -> None:
    """Move an end to the point of its terminal nearest its neighbour, if that is cheaper."""
    bx, by = path[beside, 0], path[beside, 1]
    x, y = project(ends, bx, by)
    if (x == path[i, 0] and y == path[i, 1]) or not is_clear(objective.walls, bx, by, x, y):
        return
    if step_cost(objective, x, y, bx, by) < step_cost(objective, path[i, 0], path[i, 1], bx, by):
        put(path, i, x, y, -1.0)


@kernel
def _relax(
    objective: Objective,
    paths: Floats,
    count: int,
    sharpness: float,
    enough: float,
    jets: Floats,
    system: Floats,
) -> tuple[int, int, float]:
    now, trust, promise = 0, 1.0, 0.0
    _square_end(objective, objective.start, paths[0], 0, 1)
    _square_end(objective, objective.goal, paths[0], count - 1, count - 2)
    total = _measure(objective, paths[0, :count], sharpness, jets[0])
    for _ in range(60):
        path, trial, rows = paths[now, :count], paths[1 - now], system[:count]
        _rails(objective, path, trust, rows)
        _assemble(path, jets[now], objective.floor, rows)
        promise, share, swept = _solve(rows), 1.0, False
        for _ in range(12):
            # A move that sweeps a corner is taken however small, to gain a node there.
            if not promise * share > 0.05 * enough and not swept:
                return now, count, promise
            moved = _apply(objective, path, rows, share, paths[2])
            if moved < 0:
                promise = minimise(rows)
                continue
            swept = moved > count
            # A step that has grown long could hide a sensor between its two Gauss points.
            uncut = paths[2, : prune(objective, paths[2, :moved], 0.0, True)]
            moved = _respaced(objective, path, rows, share, uncut, trial)
            if moved > 0:
                # Cutting a step adds what the rule had missed, which is no fault of the move.
                gains = (
                    moved > len(uncut)
                    and _measure(objective, uncut, sharpness, jets[1 - now]) < total
                )
                after = _measure(objective, trial[:moved], sharpness, jets[1 - now])
                if after < total * (1.0 + _MISSED * gains):
                    break
            share *= 0.35
        else:
            return now, count, promise
        settled = promise < enough and moved == count
        now, count, total = 1 - now, moved, after
        if settled:
            return now, count, 0.1 * promise
        trust = min(2.0 * trust, 8.0) if share == 1.0 else max(0.5 * trust, 0.25)
    return now, count, promise
