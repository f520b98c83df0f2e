import numpy as np
import pytest
import shapely
from shapely import LineString, box
from support.scenes import FIELD, UNIFORM, meshing_of, responses

from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, Sensors
from mepgeo.solver.planar.mesh.halving import split

FENCE = LineString([(20, 0), (20, 70)])
YARD = Scene(UNIFORM, FIELD, [box(40, 30, 60, 55), FENCE])


def shapes(mesh):
    return shapely.polygons(mesh.xy[mesh.triangles])


def test_anticlockwise_triangles_tile_the_free_space_and_none_spans_a_fence():
    mesh = meshing_of(YARD).mesh
    assert shapely.is_ccw(shapely.get_exterior_ring(shapes(mesh))).all()
    assert shapely.area(shapes(mesh)).sum() == pytest.approx(10_000 - 500, rel=1e-6)
    assert not shapely.intersects(shapes(mesh), FENCE).any()


def test_neighbours_share_their_edge_and_each_fan_holds_its_own_vertex():
    mesh = meshing_of(YARD).mesh
    t, k = np.nonzero(mesh.across >= 0)
    beyond = mesh.triangles[mesh.across[t, k]]
    for end in (1, 2):
        assert (beyond == mesh.triangles[t, (k + end) % 3, None]).any(axis=1).all()
    owner = np.repeat(np.arange(len(mesh.xy)), np.diff(mesh.first))
    assert (mesh.triangles.ravel()[mesh.fan] == owner).all()


def test_the_six_values_are_the_intensity_at_corners_and_at_the_middles_of_edges():
    sensors = Sensors.of([(30, 40), (70, 65)], ATTENUATED, lam=[3, 5], mu=2)
    mesh = meshing_of(Scene(sensors, FIELD)).mesh
    corners = mesh.xy[mesh.triangles]
    middles = (np.roll(corners, -1, axis=1) + np.roll(corners, -2, axis=1)) / 2
    exact = responses(sensors, np.hstack([corners, middles]).reshape(-1, 2)).sum(axis=1)
    assert np.allclose(mesh.values.ravel(), exact, rtol=1e-5, atol=0)


def test_cells_are_smaller_in_a_narrow_gap_between_sensors():
    sensors = Sensors.of([(50, 49.5), (50, 50.5)], ATTENUATED, lam=1, mu=2)
    cells = shapes(meshing_of(Scene(sensors, FIELD)).mesh)
    in_gap, far = (cells[shapely.intersects_xy(cells, *xy)] for xy in ((50, 50), (10, 10)))
    assert shapely.area(in_gap).max() < 0.1 < 0.3 < shapely.area(far).min()


def test_a_rim_is_made_of_edges_so_that_the_seen_triangles_make_up_the_disc():
    mesh = meshing_of(Scene(Sensors.of([(50, 50)], BOOLEAN, radius=20), FIELD)).mesh
    seen = mesh.values.mean(axis=1) @ shapely.area(shapes(mesh))
    assert seen == pytest.approx(np.pi * 20**2, rel=1e-3)


def test_many_shadows_of_one_corner_meet_in_one_vertex():
    sensors = Sensors.of([(10 + 7 * k, 8) for k in range(6)], ATTENUATED, lam=1, mu=2)
    mesh = meshing_of(Scene(sensors, FIELD, [box(60, 40, 75, 60)], np.array([True]))).mesh
    (corner,) = np.flatnonzero(np.hypot(*(mesh.xy - (60, 60)).T) < 0.01)
    fan = mesh.triangles[mesh.fan[mesh.first[corner] : mesh.first[corner + 1]] // 3]
    spokes = mesh.xy[np.setdiff1d(fan, corner)] - (60, 60)
    for away in (60, 60) - sensors.xy:
        assert np.abs(np.arctan2(*spokes.T) - np.arctan2(*away)).min() < 1e-4


def test_halving_edges_keeps_the_ground_and_the_neighbours():
    mesh = meshing_of(YARD).mesh
    xy, triangles, across = split(mesh, np.arange(len(mesh.triangles)), 1.3)
    assert len(mesh.triangles) < len(triangles) < 4 * len(mesh.triangles)
    assert shapely.area(shapely.polygons(xy[triangles])).sum() == pytest.approx(9500, rel=1e-6)
    t, k = np.nonzero(across < 0)
    outline = np.hypot(*(xy[triangles[t, k - 1]] - xy[triangles[t, k - 2]]).T).sum()
    assert outline == pytest.approx(400 + 90 + 140, rel=1e-6)
