"""Set two sites side by side: which rows get better or worse, what changed, and what that costs.

Both are assessed for the same targets and conditions. A flag that is given serves both sites.

examples:
  mepgeo compare site.gpkg better.gpkg
  mepgeo compare site.gpkg better.gpkg --out comparison.pdf --plot maps.png
"""

from __future__ import annotations


from typing import TYPE_CHECKING, Any

import mepgeo

from ..options.commands import ASSESSING, PRESENTING, options_of
from ..options.comparing import OTHER
from ..options.inputs import GOAL, SITE, START
from ..util.progress import Progress
from .summary import Summary, aligned, records

if TYPE_CHECKING:
    from ..api.arguments import Arguments
    from ..api.comparing.comparison import Comparison


def run(arguments: Arguments, progress: Progress) -> Summary:
    raise NotImplementedError
