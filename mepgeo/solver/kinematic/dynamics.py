"""What a kind of motion must tell the solver. A state is x, y and one more number.

Python code asks a `Dynamics`. Kernels pass its `moves` to the functions of `kernels.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from numpy.random import Generator

from ...model.route import Route
from ...model.terrain_cost import Resolution
from ...util.arrays import Floats, Ints
from ..domain.walls import Walls
from .grid import Grid

State = tuple[float, float, float]
StepCosts = Callable[[Floats, Floats], Floats]
"""The cost of the straight step from each state to its partner."""


class Dynamics(Protocol):
    """A trip is rows of states. Each is joined to the next by the shortest lawful line."""

    walls: Walls
    body: float  # its radius

    def shape(self, area: float, nodes: int) -> tuple[float, int]:
        """The spacing and the layers of a lattice on so many square metres."""

    def moves(self, cell: float, layers: int) -> Any:
        """A named tuple for one thread's kernels."""

    def samples(self, grid: Grid) -> tuple[Floats, Floats]:
        """Spots (x, y) for each cell, and the intensity there; NaN where the target cannot be."""

    def intensity(self, states: Floats) -> Floats: ...

    def step_costs(self, resolution: Resolution, floor: float, hasty: bool) -> StepCosts:
        """`floor` is added to the intensity, so that the shorter of equal trips wins."""

    def beside_walls(self, grid: Grid, most: int) -> Floats:
        """About `most` states at most, which lead through gaps that are narrower than a cell."""

    def hazards(self) -> Floats:
        """Segments, away from which every move is lawful. One of NaN if there is no such place."""

    def at_end(self, rows: Floats, layers: int) -> Floats:
        """Every state at an end, for rows (x, y, the Z of the end's geometry or NaN)."""

    def held(self, states: Floats, given: Floats) -> Floats:
        """The same states as an end allows them, where its geometry has the `given` Z."""

    def along(self, path: Floats, height: float) -> Floats:
        """States that follow a path in plan. They need not all be joined lawfully."""

    def standing(self, xy: Floats, height: float) -> Floats:
        """The state at each point and one height. Its third number is NaN if it is not lawful."""

    def layers_at(self, keys: Floats, height: float) -> Ints:
        """The layer that the field shows at a height, for each cell's row of values."""

    def facing(self, fixed: Floats, free: Floats) -> Floats:
        """States at the `free` places that are joined to the `fixed` ones as gently as can be."""

    def places(self, states: Floats) -> Floats:
        """Rows (x, y, z), in metres."""

    def shifts(self, trip: Floats, reach: Floats, way: int, rng: Generator) -> Floats:
        """By about `reach` metres, for each state."""

    def waves(self, trip: Floats, offset: Floats, slope: Floats, rng: Generator) -> Floats:
        """The shifts that move a trip sideways by a smooth `offset`, which has this `slope`."""

    def eased(self, trip: Floats) -> Floats:
        """A trip that was shifted, brought back toward what is lawful."""

    def can_split(self, first: Floats, last: Floats) -> Floats:
        """1 where a state between these two points of a line could move both ways, or else 0."""

    def route(self, line: Floats) -> Route:
        """For the states at the vertices of a trip's whole line."""
