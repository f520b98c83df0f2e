"""Map what the sensors see, with no start or goal.

example:
  mepgeo intensity site.gpkg --out intensity.tif --cell-size 1 --coverage coverage.gpkg
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import InputError
from ..options.outputs import COVERAGE, INTENSITY_OUT
from ..util.progress import Progress
from .summary import Summary

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    if not arguments[INTENSITY_OUT] and not arguments[COVERAGE]:
        raise InputError(f"There is nothing to write. Give {INTENSITY_OUT} or {COVERAGE}.")
    from ..util.stopwatch import stopwatch

    site = arguments.site()
    with stopwatch() as watch:
        site.save_maps(arguments.outputs("intensity"), progress=progress)
    return Summary({"seconds": {"total": watch.seconds}}, [])
