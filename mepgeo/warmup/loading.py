"""Loading what most requests need into a process that has just started."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import shapely

from ..api.assess import assess
from ..api.outputs import Outputs
from ..api.site import Site
from ..inputs.target.profile import Detection
from ..sensing.models import Camera
from ..util.progress import Progress
from ..util.stopwatch import stopwatch


def load_kernels(progress: Progress) -> None:
    """Assess a fenced yard with one camera, and write the result."""
    shapes = [shapely.box(0, 0, 20, 20).boundary, shapely.box(12, 12, 15, 15)]
    walls = gpd.GeoDataFrame({"height": 3.0, "delay": [5.0, None]}, geometry=shapes)
    camera = Camera(1920, fov=90, azimuth=45, height=4)
    guards = Detection(detection_rate=0.01, response_time=2)
    with TemporaryDirectory(prefix="mepgeo-") as folder, stopwatch(progress):
        site = Site([(1, 1)], walls, model=camera, crs=32633, target="walker", detection=guards)
        rows = Outputs(out=Path(folder, "rows.gpkg"))
        assess(site, goal=(8, 8), accuracy="draft", executor=1, outputs=rows, progress=progress)
