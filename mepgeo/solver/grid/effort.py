"""What each level of accuracy means to the terrain solver."""

from typing import NamedTuple


class TerrainEffort(NamedTuple):
    """The numbers behind a level of accuracy."""

    nodes: tuple[int, int]  # the fewest and the most in the first lattice
    per_cell: float  # nodes for each cell of the finest raster, within those limits
    band: float  # the most nodes of each finer lattice, over those of the first
    halvings: int  # of the spacing, along the best routes
    slack: float  # the first lattice's relative error: routes this close are kept
    rivals: int  # the most other routes that are refined
    tolerance: float  # of path refinement, relative
    narrowest: float  # the narrowest that refinement is sure to notice, in spacings
    allowance: float  # the share by which routes may differ and yet not be told apart


EFFORTS = {
    "draft": TerrainEffort((10_000, 200_000), 0.6, 1.0, 1, 0.03, 0, 2e-3, 0.04, 2e-2),
    "standard": TerrainEffort((40_000, 800_000), 2.0, 0.9, 3, 0.04, 4, 4e-4, 0.02, 5e-3),
    "fine": TerrainEffort((250_000, 2_000_000), 10.0, 1.5, 3, 0.04, 12, 3e-5, 0.01, 2e-3),
}
