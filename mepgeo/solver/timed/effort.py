"""What each level of accuracy means to the lattice solver."""

from typing import NamedTuple


class LatticeEffort(NamedTuple):
    """The numbers behind a level of accuracy."""

    nodes: int  # in plan, on the ground that a trip can reach; more where there are many sensors
    states: int  # the most nodes times layers. Each takes 8 bytes, so this bounds the memory.
    slack: float  # the lattice's relative error: trips this close are refined
    rivals: int  # the most of them
    reshapings: int  # rounds in which the better ones may move far
    tolerance: float  # of refinement, relative
    allowance: float  # the share by which trips may differ and yet not be told apart


LATTICE_EFFORTS = {
    "draft": LatticeEffort(5_000, 8_000_000, 0.06, 5, 1, 2e-3, 4e-2),
    "standard": LatticeEffort(22_000, 70_000_000, 0.08, 12, 4, 3e-4, 8e-3),
    "fine": LatticeEffort(80_000, 180_000_000, 0.08, 36, 8, 4e-5, 3e-3),
}
