import numpy as np
import pytest
import shapely
from support.scenes import random_scene, trespasses

from benchmarks import ours
from benchmarks.random_sites import carpet, town
from mepgeo.model.settings import Settings
from mepgeo.parallel.threads import limit_threads
from mepgeo.solver.planar.routes import alternatives, sharing
from mepgeo.solver.registry import solve_field


@pytest.fixture(autouse=True)
def shared_however_few(monkeypatch):
    monkeypatch.setattr(sharing, "_VERTICES_EACH", 10**6)


def starts_of(scene, count):
    points = shapely.points(np.random.default_rng(5).uniform(1, (60, 99), (4 * count, 2)))
    return list(points[~shapely.intersects(points, shapely.union_all(scene.obstacles))][:count])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cameras", "discs"])
def test_a_start_among_many_has_the_exposure_that_it_has_alone(kind, monkeypatch):
    scene, _, goal = random_scene(2, kind)
    solver, starts, joined = solve_field(scene, goal), starts_of(scene, 60), []
    usual = sharing._PathTree._joined

    def noted(tree, traced):
        if route := usual(tree, traced):
            joined.append(traced.start)
        return route

    monkeypatch.setattr(sharing._PathTree, "_joined", noted)
    routes = dict(zip([*starts, goal], solver.routes([*starts, goal]), strict=True))
    assert len(joined) > 10 and routes[goal].exposure == 0
    for start in joined[::4]:
        route, (alone,) = routes[start], solver.routes([start])
        assert route.exposure == pytest.approx(alone.exposure, rel=1e-4)
        assert route.exposure == pytest.approx(scene.cost.along(route.xy), rel=1e-9)
        assert shapely.equals_exact(shapely.points(route.xy[[0, -1]]), [start, goal], 1e-9).all()
        assert not trespasses(scene, route.xy)


@pytest.mark.slow
def test_the_cores_do_not_change_the_paths():
    scene, _, goal = random_scene(3, "cameras")
    solver, starts, found = solve_field(scene, goal), starts_of(scene, 24), []
    for cores in (1, 3):
        with limit_threads(cores):
            found.append([route.xy.tolist() for route in solver.routes(starts)])
    assert found[0] == found[1]


@pytest.mark.parametrize("kind", ["smooth", "cameras"])
def test_detours_that_are_traced_in_part_give_the_same_path(kind, monkeypatch):
    scene, start, goal = random_scene(4, kind)
    solver = solve_field(scene, goal)
    whole = [route.exposure for route in solver.alternatives(start, 0.3, 4, lambda xy: True)]
    monkeypatch.setattr(alternatives, "_LONG", 0)
    cut = [route.exposure for route in solver.alternatives(start, 0.3, 4, lambda xy: True)]
    assert len(whole) > 1 and cut == pytest.approx(whole, rel=1e-4)


@pytest.mark.slow
def test_a_long_route_stops_tracing_detours_that_cannot_win(monkeypatch):
    search, traced, exposures = alternatives.AlternativeSearch, [], []
    through = search._through
    monkeypatch.setattr(search, "_through", lambda *given: traced.append(1) or through(*given))
    monkeypatch.setattr(alternatives, "_LONG", 0)
    counts = []
    for misses in (10**6, 10):
        monkeypatch.setattr(alternatives, "_MOST_MISSES", misses)
        exposures.append(ours.solve(town(3000), Settings()).exposure)
        counts.append(len(traced) - sum(counts))
    assert counts[1] < counts[0]
    assert exposures[1] == pytest.approx(exposures[0], rel=1e-4)


@pytest.mark.parametrize("site", [carpet(600, 3), town(2500, 3)], ids=lambda site: site.name)
@pytest.mark.slow
def test_the_cores_do_not_change_a_path_among_many_detours(site):
    found = []
    for cores in (1, 3):
        with limit_threads(cores):
            found.append(ours.solve(site, Settings()).xy)
    assert np.array_equal(*found)
