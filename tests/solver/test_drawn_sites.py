"""Sites as people draw them, where views graze walls, edges and each other."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, affinity, box
from support.scenes import FIELD

import mepgeo
from benchmarks import drawn
from benchmarks.hunt.drawings import Drawing
from mepgeo.model.motion import Motion
from mepgeo.model.route import ErrorParts, Route
from mepgeo.model.scene import Scene
from mepgeo.model.settings import Settings
from mepgeo.sensing.planar.coverage import without_slivers
from mepgeo.sensing.sensors import BOOLEAN, Sensors
from mepgeo.sensing.terrain.viewsheds import Viewsheds
from mepgeo.solver.planar import solver as planar
from mepgeo.solver.planar.eikonal.adaptive import AdaptiveField
from mepgeo.solver.planar.routes.sharing import best_routes
from mepgeo.solver.registry import solve_field

TURNS = (0, 31, 107, 253)


def turned(drawing, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return drawing.transformed(np.array([[cosine, -sine], [sine, cosine]]))


def cameras(rows, **model):
    return [{"geometry": Point(x, y), "azimuth": a, "fov": f} | model for x, y, a, f in rows]


def solids(*shapes):
    return [{"geometry": shape, "opaque": True, "delay": np.nan} for shape in shapes]


def walk(drawing, degrees, line):
    """The exposure of a line, when it and the site are turned."""
    return turned(drawing, degrees).site().exposure([affinity.rotate(line, degrees, (0, 0))])[0]


def yard_with_grazed_corners(nudge):
    """The camera at (30, 35) looks between the corners (45, 20) and (50, 15), in line with it."""
    rows = [(40, 10, 315, 90), (0, 0, 45, 60), (80, 60, 225, 180), (80, 20, 225, 90)]
    rows += [(20, 60, 180, 60), (0, 60, 135, 90), (30, 35, 135, 60), (0, 20, 45, 90)]
    rows += [(0, 40, 135, 90), (50, 15, 45, 60), (80, 40, 225, 60), (10, 20, 225, 60)]
    rows += [(55, 30, 315, 60), (40, 60, 225, 60), (20, 0, 315, 90), (80, 0, 315, 60)]
    rows += [(60, 60, 225, 180), (60, 0, 0, 60), (40, 0, 0, 90), (45, 20, 315, 90)]
    rows += [(45, 45, 45, 180), (30, 30, 315, 90)]
    area, goal = box(0, 0, 80, 60), box(45 - nudge, 20, 55, 30)
    return Drawing(
        area,
        area.exterior,
        goal,
        solids(goal, box(30, 35, 45, 45), box(10, 20, 30, 30), box(40, 10, 50, 15)),
        cameras(rows, model="boolean", radius=30.0),
        [{"geometry": box(30, 0, 50, 60), "speed_factor": 0.5}],
        {"body_radius": 0.3},
    )


@pytest.mark.parametrize("degrees", TURNS)
@pytest.mark.slow
def test_a_view_of_no_width_counts_as_one_that_is_just_shut(degrees):
    _, shut, _ = drawn.finding(yard_with_grazed_corners(1e-4))
    _, grazing, _ = drawn.finding(turned(yard_with_grazed_corners(0), degrees))
    assert grazing == pytest.approx(shut, rel=1e-3)


@pytest.mark.parametrize("degrees", TURNS)
def test_an_unseen_route_to_a_corner_with_a_camera_has_no_exposure(degrees):
    rows = [(100, 0, 45, 90), (20, 50, 45, 90), (130, 40, 270, 180), (0, 60, 135, 60)]
    rows += [(40, 0, 0, 180), (25, 20, 135, 60), (20, 60, 225, 180), (60, 0, 0, 60)]
    rows += [(80, 0, 0, 180), (0, 20, 45, 60), (120, 60, 225, 90), (65, 30, 315, 90)]
    rows += [(0, 0, 45, 60), (120, 0, 315, 90), (85, 30, 135, 90), (40, 60, 135, 90)]
    rows += [(130, 60, 225, 90), (80, 35, 315, 90)]
    area, goal = box(-10, -10, 140, 70), box(65, 30, 80, 35)
    obstacles = solids(goal, box(85, 30, 100, 45), box(25, 20, 40, 25), box(10, 35, 20, 50))
    obstacles.append({"geometry": box(0, 0, 130, 60).exterior, "opaque": False, "delay": 10.0})
    reach = {60: 66.511, 90: 38.4, 180: 24.446}
    sensors = cameras(rows, model="camera", pixels=1920.0)
    sensors = [each | {"radius": reach[each["fov"]]} for each in sensors]
    yard = Drawing(area, area.exterior, goal, obstacles, sensors, target={"breach": True})
    assert drawn.finding(turned(yard, degrees)) == (drawn.UNSEEN, 0, 0)


def test_the_opening_keeps_a_narrow_beam_and_drops_a_sliver():
    beam = shapely.Polygon([(0, 0), (30, 0), (30, 30 * np.tan(np.radians(1)))])
    kept, cut, none = without_slivers(np.array([beam, beam | box(29, 0, 60, 1e-6), None]))
    assert kept is beam
    assert shapely.hausdorff_distance(cut, beam) < 2e-3
    assert none is None


@pytest.mark.parametrize("degrees", TURNS)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_camera_on_a_thin_wall_leaves_no_lane_along_it(degrees, side):
    sensors = cameras([(0, 0, 90, 180)], model="boolean", radius=100.0)
    wall = solids(LineString([(-5, 0), (40, 0)]))
    site = Drawing(box(-50, -50, 50, 50), Point(), Point(), wall, sensors)
    beside = LineString([(10, side * 2e-6), (40, side * 2e-6)])
    assert walk(site, degrees, beside) == pytest.approx(30)


@pytest.mark.parametrize("degrees", TURNS)
def test_no_camera_sees_through_a_thin_wall_where_another_is_mounted(degrees):
    sensors = cameras([(0, 0, 0, 60), (0, 1, 180, 60)], model="boolean", radius=100.0)
    wall = solids(LineString([(-50, 0), (50, 0)]))
    site = Drawing(box(-50, -50, 50, 50), Point(), Point(), wall, sensors)
    site.target["body_radius"] = 0.3
    assert walk(site, degrees, LineString([(-5, -40), (5, -40)])) == 0


@pytest.mark.parametrize("degrees", TURNS)
@pytest.mark.parametrize("zoned", [False, True])
def test_the_side_of_a_view_along_an_edge_leaves_no_lane(degrees, zoned):
    """The view fills the lot, or all of it but ground that is slow and watched by another."""
    rows = [(0, 0, 45, 90), *zoned * [(0, 0, 135, 90)]]
    zones = zoned * [{"geometry": box(0, -10, 60, 0), "speed_factor": 0.25}]
    sensors = cameras(rows, model="boolean", radius=100.0)
    area, kerb = box(0, -10 * zoned, 60, 20), solids(box(0, 19, 1, 20))
    lot = Drawing(area, Point(10, 5), Point(50, 5), kerb, sensors, zones)
    _, exposure, error = drawn.finding(turned(lot, degrees))
    assert exposure == pytest.approx(40, rel=1e-4)
    assert error < 0.1


@pytest.fixture
def blind_mesh(monkeypatch):
    """The solver's mesh finds only seen routes, and its field is nowhere 0."""
    seen = Route(np.array([[0.0, 50.0], [100.0, 50.0]]), 7.0, ErrorParts(), "ok")
    monkeypatch.setattr(planar, "best_routes", lambda starts: enumerate([seen] * len(starts)))
    monkeypatch.setattr(AdaptiveField, "at", lambda _, xy: np.full(len(xy), 7.0))


@pytest.mark.usefixtures("blind_mesh")
@pytest.mark.parametrize(("gap", "exposure"), [(1.0, 0), (0.002, 0), (0.0, 7), (-0.002, 7)])
def test_geometry_finds_the_unseen_route_between_two_discs(gap, exposure):
    discs = Sensors.of([(50, 20), (50, 80)], BOOLEAN, radius=30 - gap / 2)
    solver = solve_field(Scene(discs, FIELD), Point(95, 50), Settings())
    (route,) = solver.routes([Point(5, 50)])
    assert route.exposure == exposure
    assert list(solver.sampler()(np.array([[5.0, 50], [50, 20], [95, 5]]))) == [exposure, 7, 0]
    if not exposure:
        assert LineString(route.xy).length == pytest.approx(90)


@pytest.mark.usefixtures("blind_mesh")
def test_geometry_finds_no_route_along_a_crack_between_two_views():
    back_to_back = Sensors.of([(-10, 50)] * 2, BOOLEAN, radius=100, azimuth=[45, 135], fov=90)
    solver = solve_field(Scene(back_to_back, FIELD), Point(95, 50), Settings())
    assert solver.routes([Point(5, 50)])[0].exposure == 7


def test_geometry_finds_a_route_that_is_unseen_until_it_is_too_late(monkeypatch):
    def dearer(starts):
        found = best_routes(starts)
        return ((k, route._replace(exposure=route.exposure or 7.0)) for k, route in found)

    monkeypatch.setattr(planar, "best_routes", dearer)
    discs = Sensors.of([(50, 10), (50, 90), (95, 50)], BOOLEAN, radius=[39, 39, 4])
    scene = Scene(discs, FIELD, motion=Motion(speed=1.0), too_late=10.0)
    (route,) = solve_field(scene, Point(95, 50), Settings()).routes([Point(5, 50)])
    assert (route.exposure, route.error) == (0, 0)
    assert LineString(route.xy).length == pytest.approx(90, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_turning_or_mirroring_a_drawn_site_changes_nothing(seed):
    record = drawn.examine(seed)
    assert record["agrees"]
    assert record["change"] < 1e-3


@pytest.mark.filterwarnings("ignore::mepgeo.MepgeoWarning")
@pytest.mark.parametrize("seed", [4012, 4024, 4026, 4084, 4087])
@pytest.mark.slow
def test_lines_of_sight_see_no_more_of_a_drawn_site_than_its_polygons(seed):
    """Terrain and panning cameras use the lines. None may slip through a wall at another camera."""
    drawing = drawn.variants(seed)["turned"]
    found = mepgeo.solve(drawing.site(), drawing.start, drawing.goal)
    scene, site = found.field._problem.scene, found.field._problem.site
    xy = shapely.get_coordinates(site.local(site.read(found.paths, "routes")).geometry)
    lines = Viewsheds(scene.sightlines_of(scene.sensors), scene.size, np.inf, np.empty(0))
    assert lines.along(xy) == pytest.approx(scene.intensity.along(xy), rel=2e-3, abs=2e-3)
