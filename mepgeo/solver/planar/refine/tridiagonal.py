"""A quadratic with a tridiagonal Hessian, minimised within bounds."""

from ....compiling.jit import inner
from ....util.arrays import Floats

# Columns of a system, one row a variable. UPPER couples a row to the next.
GRADIENT, DIAGONAL, UPPER, LOW, HIGH, MOVE, _HELD, _RATIO = range(8)
WIDTH = 8


@inner
def _solve_free(system: Floats) -> bool:
    """The Thomas algorithm on the variables not held. False unless the matrix is definite."""
    ratio = carried = coupling = 0.0
    for i in range(len(system)):
        if system[i, _HELD]:
            ratio, carried = 0.0, system[i, HIGH if system[i, _HELD] > 0.0 else LOW]
        else:
            pivot = system[i, DIAGONAL] - coupling * ratio
            if not pivot > 1e-13 * abs(system[i, DIAGONAL]):
                return False
            ratio = system[i, UPPER] / pivot
            carried = (-system[i, GRADIENT] - coupling * carried) / pivot
        system[i, _RATIO], system[i, MOVE], coupling = ratio, carried, system[i, UPPER]
    for i in range(len(system) - 2, -1, -1):
        system[i, MOVE] -= system[i, _RATIO] * system[i + 1, MOVE]
    return True


@inner
def _slope(system: Floats, i: int) -> float:
    slope = system[i, GRADIENT] + system[i, DIAGONAL] * system[i, MOVE]
    if i:
        slope += system[i - 1, UPPER] * system[i - 1, MOVE]
    if i + 1 < len(system):
        slope += system[i, UPPER] * system[i + 1, MOVE]
    return slope


@inner
def minimise(system: Floats) -> float:
    """Fill MOVE by the primal-dual active set method. Returns the fall, or -1 if not convex."""
    for i in range(len(system)):
        high, low, gradient = system[i, HIGH], system[i, LOW], system[i, GRADIENT]
        system[i, _HELD] = 0.0
        if high == 0.0 and (gradient < 0.0 or low == 0.0):
            system[i, _HELD] = 1.0
        elif low == 0.0 and gradient > 0.0:
            system[i, _HELD] = -1.0
    for _ in range(60):
        if not _solve_free(system):
            return -1.0
        changed = False
        for i in range(len(system)):
            held, move = system[i, _HELD], system[i, MOVE]
            if not held:
                system[i, _HELD] = int(move > system[i, HIGH]) - int(move < system[i, LOW])
            elif held * _slope(system, i) > 0.0 and system[i, LOW] < system[i, HIGH]:
                system[i, _HELD] = 0.0
            changed |= system[i, _HELD] != held
        if not changed:
            break
    for i in range(len(system)):
        system[i, MOVE] = min(max(system[i, MOVE], system[i, LOW]), system[i, HIGH])
    fall = 0.0
    for i in range(len(system)):
        fall -= 0.5 * system[i, MOVE] * (system[i, GRADIENT] + _slope(system, i))
    return fall if fall >= 0.0 else -1.0
