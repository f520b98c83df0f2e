import numpy as np
import pytest
import shapely
from support.scenes import KINDS, objective_of, random_scene, route

from mepgeo.model.scene import Scene
from mepgeo.parallel.threads import limit_threads
from mepgeo.sensing.sensors import BOOLEAN, Sensors
from mepgeo.solver.domain.free_space import free_space
from mepgeo.solver.domain.walls import kept_off
from mepgeo.solver.planar.refine.nodes import exact_cost
from mepgeo.solver.planar.refine.stages import finish, rough
from mepgeo.solver.registry import solve_field


@pytest.mark.parametrize("kind", KINDS)
def test_refinement_never_ends_worse_than_it_began(kind):
    scene, start, goal = random_scene(5, kind)
    solution = solve_field(scene, goal)
    objective, corners = objective_of(scene, start, goal), solution.field.corners
    (trace,) = solution.traces(shapely.get_coordinates(start))
    for xy in (trace, solution.routes([start])[0].xy):
        path = kept_off(free_space(scene).walls, xy)
        draft = finish(objective, corners, rough(objective, corners, path), 3e-5)
        assert exact_cost(objective, draft.path) <= exact_cost(objective, path) * (1 + 1e-5)


@pytest.mark.slow
def test_a_long_path_that_slides_in_parts_is_exact_on_any_number_of_cores():
    """Everything is seen once, so the path is a taut string that weaves between twelve discs."""
    centres = np.column_stack([40.0 * np.arange(12), np.zeros(12)])
    centres[:, 1] = 10 * (-1) ** np.arange(12)
    radii, gains = [*[16] * 12, 1000], [*[50] * 12, 1]
    discs = Sensors.of([*centres, (0, 0)], BOOLEAN, radius=radii, gain=gains)
    scene, found = Scene(discs, shapely.box(-45, -15, 485, 15)), []
    for cores in (1, 3):
        with limit_threads(cores):
            found.append(route(scene, (-20, 0), (460, 0), "fine"))
    half = np.hypot(20, 10)  # from a centre to where the string crosses the axis
    arc = np.pi / 2 - np.arctan2(10, 20) - np.arccos(16 / half)
    assert len(found[0].xy) > 300 and np.array_equal(found[0].xy, found[1].xy)
    assert found[0].exposure == pytest.approx(24 * (np.sqrt(half**2 - 256) + 16 * arc), rel=2e-5)
