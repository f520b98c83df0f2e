import pytest
import shapely
from support.scenes import KINDS, objective_of, random_scene

from mepgeo.solver.domain.free_space import free_space
from mepgeo.solver.domain.walls import kept_off
from mepgeo.solver.refine.nodes import exact_cost
from mepgeo.solver.refine.stages import finish, rough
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
