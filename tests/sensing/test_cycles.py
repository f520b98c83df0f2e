"""The average over time, and the exposure of trips with times, against plain sampling."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import ours
from benchmarks.hunt.schedules import FAMILIES, scheduled_site
from benchmarks.independent.schedule import ScheduleScorer
from mepgeo.sensing.cycles import common_cycle, in_step


@pytest.mark.parametrize(
    ("periods", "cycle"),
    [([30], 30), ([20, 30], 60), ([0.1, 0.3], 0.3), ([30, 30.01], np.inf), ([1, 100], np.inf)],
)
def test_the_common_cycle(periods, cycle):
    assert common_cycle(periods) == pytest.approx(cycle)


def test_sensors_keep_in_step_only_with_a_short_common_cycle():
    group, repeats = in_step(np.array([20, 30, 31.416, np.inf, np.inf, 20]))
    assert group[0] == group[1] == group[5] and len(set(group)) == 4
    assert repeats.tolist() == [3, 2, 1, 1, 1, 3]


def with_duties(seed, rule, **columns):
    problem, rng = scheduled_site(seed), np.random.default_rng(seed)
    table = problem.site.sensors
    table = table.assign(duty=rng.choice([1, 0.8, 0.3], len(table)), **columns)
    return replace(problem, site=replace(problem.site, sensors=table, rule=rule)), rng


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_a_trip_with_waits_scores_as_by_sampling(seed, rule):
    problem, rng = with_duties(seed, rule)
    xy = rng.uniform(0, problem.site.size, (5, 2)).repeat(2, axis=0)
    track = np.column_stack([xy, np.cumsum(rng.uniform(0.1, 0.5, 10)) * problem.site.size])
    trip = ours.scheduled_scene(problem).itinerary(track)
    # A trip may pass very close to a sensor, where plain sampling needs many samples.
    sampled = ScheduleScorer(problem).exposure(track, 60_000 if problem.site.body else 600_000)
    assert trip.exposure.sum() == pytest.approx(sampled, rel=1e-3)
    assert trip.parts.sum() == pytest.approx(trip.exposure.sum())


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["all", "max"])
@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_the_average_is_that_over_a_common_cycle(seed, rule):
    count = len(scheduled_site(seed).site.sensors)
    problem, rng = with_duties(seed, rule, period=np.resize([20.0, 30, 60], count))
    xy, scorer = rng.uniform(0, problem.site.size, (6, 2)), ScheduleScorer(problem)
    seconds = (np.arange(12_000) + 0.5) / 200
    sampled = [scorer.intensity(np.tile(point, (12_000, 1)), seconds).mean() for point in xy]
    assert ours.scheduled_scene(problem).intensity.at(xy) == pytest.approx(sampled, rel=3e-3)
