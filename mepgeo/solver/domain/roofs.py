"""The obstacles that a flight can pass over."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import shapely

from ...model.airspace import Airspace
from ...model.motion import Flying
from ...model.scene import Scene
from ...util.arrays import Flags, Floats, Geometries
from .free_space import FreeSpace, gap_tolerance, widened


def airspace_of(
    scene: Scene, overflown: Flags, lifted: Sequence[shapely.Geometry] = ()
) -> Airspace:
    """With some of the obstacles. The clearance is not kept around the `lifted` ends."""
    return Airspace.of(
        cast(Flying, scene.motion), scene.landform, *_roofs(scene, overflown, lifted)
    )


def _roofs(
    scene: Scene, overflown: Flags, lifted: Sequence[shapely.Geometry]
) -> tuple[Geometries, Floats]:
    """Polygons and their heights, with the clearance, and with bars across hairline gaps."""
    shapes, tops, clear = scene.obstacles[overflown], scene.tops[overflown], scene.kept_clear
    if not len(shapes):
        return shapes, tops
    skin, gap = scene.skin, gap_tolerance(scene.size, scene.gap) - 2 * clear
    space = FreeSpace(scene.area, scene.in_the_way, clear, 0.0, skin=skin)
    if gap > 0 and not space.is_empty and len(bars := space.bars(gap)):
        # A bar is as high as the lower of the two things that it joins.
        ends = shapely.points(shapely.get_coordinates(bars))
        end, near = shapely.STRtree(scene.obstacles).query(ends, "dwithin", 1.1 * clear + 6 * skin)
        heights = np.where(np.isin(np.arange(len(ends)), end), 0.0, np.inf)
        np.maximum.at(heights, end, scene.tops[near])
        heights = heights.reshape(-1, 2).min(axis=1).clip(max=1e6)
        shapes, tops = np.append(shapes, bars), np.append(tops, heights)
    skinned = shapely.buffer(shapes, skin, cap_style="square", join_style="mitre")
    if not clear:
        return skinned, tops + skin
    exempt = shapely.GeometryCollection(list(lifted)).buffer(1.05 * clear)
    wide = shapely.difference(widened(shapes, clear + skin / 2), exempt)
    return np.append(skinned, wide), np.append(tops, tops + clear) + skin
