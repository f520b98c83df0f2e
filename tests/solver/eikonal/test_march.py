"""The march and policy iteration, on a mesh that is given and with no path refinement."""

import numpy as np
import pytest
from shapely import LineString
from support.scenes import FIELD, UNIFORM, meshing_of

from mepgeo.model.scene import Scene
from mepgeo.solver.eikonal.march import iterate_policy, march
from mepgeo.solver.eikonal.scheme import SOURCE, UNREACHED, VALUE, empty_field
from mepgeo.solver.mesh.links import NO_LINKS


def marched(mesh, is_source, *band):
    field = empty_field(len(mesh.xy))
    field.state[is_source, VALUE], field.policy[is_source] = 0.0, SOURCE
    return field, march(mesh, NO_LINKS, field, np.flatnonzero(is_source), *band)


@pytest.fixture(scope="module")
def mesh():
    return meshing_of(Scene(UNIFORM, FIELD)).mesh


def test_a_plane_wave_under_a_rising_cost(mesh):
    """With I = 1 + x / 50 and V = 0 on the west side, V = x + x² / 100."""
    x = mesh.xy[mesh.triangles][..., 0]
    x = np.hstack([x, (np.roll(x, -1, axis=1) + np.roll(x, -2, axis=1)) / 2])
    field, _ = marched(mesh._replace(values=1 + x / 50), mesh.xy[:, 0] == 0)
    exact = mesh.xy[:, 0] + mesh.xy[:, 0] ** 2 / 100
    assert np.allclose(field.state[:, VALUE], exact, rtol=1e-4, atol=1e-3)


def test_a_cone_and_the_step_of_each_vertex_leads_down(mesh):
    distance = np.hypot(*(mesh.xy - (90, 50)).T)
    field, _ = marched(mesh, distance == 0)
    before = field.state[:, VALUE].copy()
    rounds, residual = iterate_policy(mesh, field)
    value = field.state[:, VALUE]
    assert (value <= before).all() and rounds < 12 and residual < 1e-3
    assert np.abs(value[distance > 5] / distance[distance > 5] - 1).max() < 1e-2
    t, k = np.divmod(field.policy[distance > 0], 3)
    feet = value[mesh.triangles[t[:, None], (k[:, None] + [1, 2]) % 3]]
    assert (feet.min(axis=1) < value[distance > 0]).all()


def test_the_march_does_not_pass_a_fence():
    mesh = meshing_of(Scene(UNIFORM, FIELD, [LineString([(50, -1), (50, 101)])])).mesh
    field, (reached, _) = marched(mesh, mesh.xy[:, 0] == 100)
    assert sorted(reached) == list(np.flatnonzero(mesh.xy[:, 0] > 50))
    assert ((field.policy == UNREACHED) == (mesh.xy[:, 0] < 50)).all()


def test_a_guided_march_solves_only_the_ellipse_of_routes_within_its_limit(mesh):
    to_goal, to_start = (np.hypot(*(mesh.xy - end).T) for end in ((90, 50), (10, 50)))
    guide, _ = marched(mesh, to_goal == 0)
    _, (reached, final) = marched(mesh, to_start == to_start.min(), guide, 88.0)
    assert set(np.flatnonzero(to_goal + to_start < 86)) <= set(reached[final])
    assert (to_goal + to_start)[reached].max() < 100
