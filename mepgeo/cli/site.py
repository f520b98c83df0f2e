"""Set up a site: put its layers and its settings in one GeoPackage, for every other command.

With no sensors, it makes empty layers to draw in. Layers that are given are copied in. On a site
that exists, it changes only what is given, and with no flags it lists the settings.

examples:
  mepgeo site yard.gpkg --crs EPSG:32633
  mepgeo site yard.gpkg --sensors cameras.shp --obstacles buildings.shp --goal 500095,5000060 \\
      --model camera --param pixels=1920 --field-map azimuth=direction
  mepgeo site yard.gpkg --response-time 60 --unset dem
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..options.commands import ENDS, SAVED
from ..options.inputs import SITE, UNSET
from ..options.outputs import OVERWRITE
from ..util.progress import Progress
from .summary import Summary

if TYPE_CHECKING:
    from ..api.arguments import Arguments


def run(arguments: Arguments, progress: Progress) -> Summary:
    from ..api.arguments import end_of
    from ..api.save_site import save_values

    given = {name: arguments.values[name] for name in (*SAVED, UNSET.name)}
    given |= {option.name: end_of(given[option.name], option) for option in ENDS}
    settings = save_values(arguments[SITE], given, arguments[OVERWRITE])
    width = max(map(len, settings))
    lines = [f"{name:<{width}}  {', '.join(words) or '-'}" for name, words in settings.items()]
    return Summary(
        {"settings": settings}, [f"The site {arguments[SITE]} has these settings.", *lines]
    )
