"""The march and policy iteration, on a mesh that is given and with no path refinement."""

import numpy as np
import pytest
from shapely import LineString
from support.scenes import FIELD, UNIFORM, meshing_of

from mepgeo.model.scene import Scene
from mepgeo.solver.planar.eikonal.march import iterate_policy, march
from mepgeo.solver.planar.eikonal.scheme import SOURCE, UNREACHED, VALUE, empty_field
from mepgeo.solver.planar.mesh.links import NO_LINKS
from mepgeo.solver.planar.mesh.triangles import Mesh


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


@pytest.mark.parametrize("width", [1e-6, 1e-4, 1e-3])
def test_two_close_corners_do_not_creep_along_a_needle_that_is_dark_at_its_tip(width):
    """Both long edges have I = 0, 6 and 6 from the tip, so each costs 5 by Simpson's rule."""
    xy = np.array([[0, 0], [1, -width], [1, width]])
    triangles, values = np.array([[0, 1, 2]], np.int32), np.array([[6.0, 0, 0, 0, 6, 6]])
    first, across = np.arange(4, dtype=np.int32), np.full((1, 3), -1, np.int32)
    needle = Mesh(xy, triangles, across, values, first, first[:3], across[0], 0.0, True)
    field, _ = marched(needle, np.arange(3) == 0)
    iterate_policy(needle, field, np.full(3, np.inf))
    assert field.state[1:, VALUE] == pytest.approx([5, 5], rel=1e-3)


def test_the_march_leaves_little_for_a_search_of_every_step(mesh):
    mesh = mesh._replace(xy=mesh.xy * [1, 0.15])  # most triangles are now obtuse
    field, _ = marched(mesh, np.arange(len(mesh.xy)) == 0)
    before = field.state[:, VALUE].copy()
    iterate_policy(mesh, field, np.full(len(before), np.inf))
    assert before == pytest.approx(field.state[:, VALUE], rel=1e-3)


def test_a_cone_and_the_step_of_each_vertex_leads_down(mesh):
    distance = np.hypot(*(mesh.xy - (90, 50)).T)
    field, _ = marched(mesh, distance == 0)
    before = field.state[:, VALUE].copy()
    rounds, residual = iterate_policy(mesh, field, np.full(len(before), np.inf))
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
