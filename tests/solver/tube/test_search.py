"""Looking again, on a toy whose valleys and lattices are given."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from mepgeo.model.route import OK, ErrorParts, Route
from mepgeo.model.scene import Scene
from mepgeo.sensing.sensors import BOOLEAN, Sensors
from mepgeo.solver.accuracy import Effort
from mepgeo.solver.tube.recombine import recombined
from mepgeo.solver.tube.refiner import Refiner, Stage
from mepgeo.solver.tube.search import Look, Search

EFFORT = Effort(1, (1, 0.5, 2, 4), 2, 0.1, 6, 0, 1e-4, 3e-3, 2e-3)
SEEN = Scene(Sensors.of((0, 0), BOOLEAN), shapely.box(-1, -9, 11, 9))


class Bowl(Refiner):
    """A step costs its length."""

    def price(self, a, b):
        return np.hypot(*(b - a).T)

    def shifts(self, share, way):
        return share * self.rng.normal(size=self.trip.shape)

    def waves(self):
        return self.stretches(2)

    def offers(self, one, other):
        offers = np.stack([self.trip, one, other], axis=1)
        offers[[0, -1]] = self.trip[[0, -1], None]
        return offers

    def split(self, turn):
        middles = (self.trip[1:] + self.trip[:-1]) / 2
        self.take(np.insert(self.trip, range(1, len(self.trip)), middles, axis=0))


class Lanes(Bowl):
    """Only steps along a lane, or to the ends, are lawful. So no trip can leave its valley."""

    def price(self, a, b):
        is_lawful = (a[:, 1] == b[:, 1]) | (a[:, 1] * b[:, 1] == 0) & (abs(b - a)[:, 0] < 1e-9)
        is_lawful &= (a[:, 1] != 0) | (b[:, 1] != 0)
        return np.where(is_lawful & (a[:, 0] <= b[:, 0]), super().price(a, b), np.inf)

    def offers(self, one, other):
        return np.stack([self.trip] * 3, axis=1)

    def split(self, turn):
        pass


def lane(cost):
    side = (cost - 10) / 2
    return np.array([[0, 0], [0, side], [10, side], [10, 0]], float)


class Scripted(Search):
    """Each look finds the lane of the next cost."""

    partial = None  # the size of a look that keeps near the best

    def __init__(self, costs, effort=EFFORT, lower_bound=0.0, promise=np.inf):
        super().__init__(SEEN, effort, lower_bound)
        self.costs, self.promise, self.sizes = costs, promise, []

    def look(self, size, best, progress):
        cost = self.costs[len(self.sizes)]
        self.sizes.append(size)
        trips = [lane(cost)] if cost < np.inf else []
        return Look(
            trips, cost, lambda route: max(route.exposure - self.promise, 0.0), size != self.partial
        )

    def refiner(self, scale, seed=0, closeness=0):
        return Lanes(0.01, seed)

    def route(self, refined, closeness=0):
        return Route(refined.trip, refined.cost, ErrorParts(), OK)


@pytest.mark.parametrize(
    ("costs", "looks", "disagreement"),
    [
        ([20, 20.02, 19, 19], 2, 0.02),
        ([22, 20, 20.04, 19], 3, 0.04),
        ([22, 24, 21, 20], 4, 1),
        ([np.inf, 20, 20, 19], 3, 0),
    ],
)
def test_it_looks_until_two_looks_agree_and_gives_their_gap(costs, looks, disagreement):
    route = (search := Scripted(costs)).best()
    assert search.sizes == list(EFFORT.looks[:looks])
    assert route.exposure == pytest.approx(min(costs[:looks]))
    assert route.error_parts.disagreement == pytest.approx(disagreement)
    assert route.error == pytest.approx(sum(route.error_parts))


def test_a_trip_at_the_lower_bound_ends_the_search_and_bounds_the_error():
    route = (search := Scripted([20, 30, 30, 30], lower_bound=19.99)).best()
    assert search.sizes == [1] and route.error == pytest.approx(0.01)


def test_looks_that_agree_go_on_while_a_lattice_promises_better():
    route = (search := Scripted([20] * 4, promise=19)).best()
    assert len(search.sizes) == 4 and route.error_parts.resolution == pytest.approx(1)


def test_a_look_near_the_best_confirms_it_only_if_the_whole_ones_are_close():
    for second, exposure in ((20.2, 20), (24, 18)):
        search = Scripted([20, second, 20, 18])
        search.partial = 2
        assert search.best().exposure == pytest.approx(exposure)


def test_one_look_is_enough_only_where_it_leaves_no_doubt():
    single = replace(EFFORT, fewest=1)
    for promise, looks in ((20, 1), (19.96, 2)):
        (search := Scripted([20] * 4, single, promise=promise)).best()
        assert len(search.sizes) == looks


def test_no_trip_is_given_if_no_look_finds_one():
    assert Scripted([np.inf] * 4).best().xy is None


def test_refinement_straightens_a_crooked_line():
    crooked = np.column_stack([np.arange(11.0), np.sin(np.arange(11) * np.pi / 2.5)])
    assert Bowl(1, 0).refined(crooked, Stage(1e-6, range(20))).cost == pytest.approx(10, rel=1e-5)


def test_recombining_takes_the_better_half_of_each_trip():
    x = np.arange(11.0)
    one, other = (np.c_[x, (x % 2) * is_rough] for is_rough in (x < 4, x > 6))
    assert recombined(Bowl(0.1, 0), [one, other]).cost == pytest.approx(10)
