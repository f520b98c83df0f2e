"""What each level of accuracy means to the planar solver."""

from typing import NamedTuple


class Effort(NamedTuple):
    """The numbers behind a level of accuracy."""

    grading: float  # the largest mesh cell, over the intensity's length scale
    cells: int  # the fewest mesh cells across the site
    gap_share: float  # see sizing.Sizing
    slack: float  # the field's relative error: routes this close are each refined
    alternatives: int  # the most such routes for one start
    tolerance: float  # of path refinement, relative
    halvings: int  # of the cells along the best routes, where the intensity jumps
    cell_error: float = 0.03  # the field's error in one cell, as a share of the exposure of a step

    def among_creases(self) -> "Effort":
        """The effort under `max`, whose creases make the field less exact."""
        return self._replace(grading=0.7 * self.grading, slack=2.5 * self.slack, cell_error=0.25)


EFFORTS = {
    "draft": Effort(
        grading=0.9, cells=24, gap_share=0.7, slack=0.01, alternatives=4, tolerance=5e-4, halvings=1
    ),
    "standard": Effort(
        grading=0.55,
        cells=80,
        gap_share=0.48,
        slack=0.012,
        alternatives=24,
        tolerance=3e-5,
        halvings=3,
    ),
    "fine": Effort(
        grading=0.35,
        cells=128,
        gap_share=0.28,
        slack=0.02,
        alternatives=64,
        tolerance=3e-6,
        halvings=4,
    ),
}
