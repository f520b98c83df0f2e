"""What the results of the analyses share."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from typing import ClassVar

from ..analysis.weakest import solve_forward
from ..inputs.problem import CheckedProblem
from ..model.problem import Problem
from ..model.route import Route
from ..solver.protocol import Solver
from ..util.progress import Progress, part, silent
from .outputs import OutputFiles, Outputs, files_for
from .tables import Paths, checked_paths


class Result(ABC):
    """A result that can be written to files and drawn."""

    _command: ClassVar[str]  # whose outputs it has
    _problem: CheckedProblem

    @property
    def assumptions(self) -> list[str]:
        """Those of the site, and any that this start adds.

        Examples
        --------
        >>> site = mepgeo.Site([(50, 50)], model=mepgeo.Attenuated(lam=4, mu=2))
        >>> mepgeo.corridor(site, (0, 40), (100, 60), count=1).assumptions
        []
        """
        return list(self._problem.site.assumptions)

    def plot(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Draw a map of the result. This needs matplotlib.

        Parameters
        ----------
        path : str or path
            A .png, .pdf, .svg or .jpg file.
        title, credit : str, optional
            The map's title, and the data's attribution. Each has a default from the result.
        overwrite : bool
            Whether to replace a file that exists.

        Examples
        --------
        >>> site = mepgeo.Site([(50, 50)], model=mepgeo.Attenuated(lam=4, mu=2))
        >>> mepgeo.corridor(site, (0, 40), (100, 60), count=1).plot("map.png")
        >>> os.listdir()
        ['map.png']
        """
        self._save(Outputs(plot=str(path), title=title, credit=credit, overwrite=overwrite))

    def _save(self, outputs: Outputs, progress: Progress | None = None) -> None:
        self._write(files_for(self._problem, self._command, outputs), progress or silent)

    @abstractmethod
    def _write(self, files: OutputFiles, progress: Progress) -> None: ...


def solve_present(
    problem: CheckedProblem, progress: Progress
) -> tuple[Problem, Solver, list[Route], Paths]:
    """Solve for the network as it is, as each analysis does first.

    Returns the problem to vary, its solver, a route from each of its starts, and the paths
    with a row for every start.
    """
    solver = solve_forward(problem, part(progress, 0, 0.5))
    routes = solver.routes(problem.starts, part(progress, 0.5, 1))
    paths = checked_paths(problem, routes)
    found = [route for route in routes if route.xy is not None]
    return problem.for_other_sensors(routes), solver, found, paths
