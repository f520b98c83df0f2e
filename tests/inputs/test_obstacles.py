import shapely
from support.layers import warns

import mepgeo


def test_filling_outlines_makes_buildings_but_leaves_the_fence_round_the_site():
    lines = [shapely.box(*corners).boundary for corners in ((0, 0, 100, 100), (40, 40, 60, 60))]
    sensors, everywhere = [(10, 10), (90, 10), (50, 90)], mepgeo.Attenuated(1, 0)
    with warns("item 0: it encloses most of the sensors"):
        site = mepgeo.Site(sensors, lines, model=everywhere, fill_outlines=True)
    with warns("Start 2: inside an obstacle"):
        paths = site.solve((80, 50)).paths([(20, 50), (50, 50)])
    assert list(paths["status"]) == ["ok", "inside_obstacle"]
