"""Compile every solver now, so that no later run has to wait for that.

Run it once after installing or upgrading. Without it, each kind of work compiles what it needs on
its first run. The code is kept in your cache folder, or under NUMBA_CACHE_DIR if that is set.

examples:
  mepgeo compile
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..util.progress import Progress
from .summary import Summary

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    from .. import precompile

    folder = precompile(progress=progress)
    return Summary({"folder": str(folder)}, [f"The solvers are compiled, in {folder}."])
