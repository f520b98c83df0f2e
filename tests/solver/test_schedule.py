"""Known timing: closed forms, the rules of a trip, and what must hold between two solves."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, box
from support.cycles import BLINK, CHORD, SPEED, sensors, strait
from support.layers import clean, layer, quietly, site_of, solved
from support.looks import take_one_look

import mepgeo
from benchmarks import ours
from benchmarks.hunt.schedules import FAMILIES, scheduled_site
from benchmarks.independent.schedule import ScheduleScorer
from benchmarks.rivals.time_grid import time_expanded
from benchmarks.schedules import _other_lattice
from mepgeo.model.settings import Settings
from mepgeo.solver.accuracy import TIMED
from mepgeo.solver.timed import sweep

pytestmark = pytest.mark.slow


def known(layers, accuracy="draft", target=None, **timing):
    with quietly():
        site = site_of(layers, timing=mepgeo.Timing("known", **timing), target=target)
        return mepgeo.solve(site, layers["start"], layers["goal"], accuracy=accuracy)


@pytest.mark.parametrize("accuracy", ["draft", "standard"])
def test_it_waits_at_the_rim_and_takes_the_first_chance(accuracy):
    found = known(strait(), accuracy, deadline=200)
    assert found.paths["exposure"][0] == pytest.approx(BLINK, rel=1e-3)
    # At the earliest, it leaves the disc just as that wakes.
    assert found.paths["duration_s"][0] == pytest.approx(
        45 + math.hypot(23 - CHORD / 2, 4) / SPEED, abs=1
    )
    assert not found.schedule[["x", "y"]].diff().abs().sum(axis=1)[1:].all()


def test_with_no_time_to_wait_it_is_seen_all_the_way():
    found = known(strait(), deadline=34.5)
    assert found.paths["exposure"][0] == pytest.approx(CHORD, rel=2e-3)
    assert found.schedule["time_s"].max() <= 34.5


def test_a_deadline_of_just_the_least_time_is_met():
    assert known(strait(), deadline=46 / SPEED).paths["exposure"][0] == pytest.approx(30, rel=1e-3)


def test_a_late_departure_is_on_the_same_clock():
    found = known(strait(), depart=1.6e9, deadline=1.6e9 + 90)
    assert found.paths["exposure"][0] == pytest.approx(BLINK, rel=1e-3)
    assert found.schedule["time_s"][0] == 1.6e9


def test_a_body_and_a_slow_zone_lengthen_the_time_in_view():
    marsh = layer([box(-1, -1, 51, 9)], speed_factor=[0.8])
    found = known(strait(), target=mepgeo.Target(body_radius=0.5, zones=marsh), deadline=150)
    chord = 2 * math.sqrt(15.5**2 - 4**2)
    assert found.paths["exposure"][0] == pytest.approx(chord / 0.8 - SPEED * 10, rel=2e-3)


def test_the_delay_at_a_fence_is_a_wait_before_it():
    layers = strait() | {"obstacles": layer([LineString([(25, -1), (25, 9)])], delay=[6.0])}
    found = known(layers, target=mepgeo.Target(breach=True), deadline=150)
    assert found.paths["exposure"][0] == pytest.approx(BLINK + SPEED * 6, rel=2e-3)
    assert found.breaches["delay_s"].tolist() == pytest.approx([6])
    at_fence = found.schedule[
        (found.schedule["distance_m"] - found.breaches["distance_m"][0]).abs() < 1e-9
    ]
    assert np.ptp(at_fence["time_s"]) > 6 - 1e-6


def test_a_wait_at_a_fence_counts_though_the_next_step_crosses_it_at_a_slant():
    layers = strait() | {"obstacles": layer([LineString([(25, -1), (25, 9)])], delay=[6.0])}
    site = site_of(layers, timing=mepgeo.Timing("known"), target=mepgeo.Target(breach=True))
    places = [(20, 1), (24.9999, 1), (24.9999, 1), (25.0001, 7), (30, 7)]
    for wait, status in ((6, "ok"), (3, "too_fast")):
        times = np.cumsum([0, 5 / SPEED, wait, 6 / SPEED, 5 / SPEED])
        with quietly():
            assert site.score(layer(places, time_s=times))["status"].tolist() == [status]


def test_a_flash_between_two_layers_of_time_is_not_missed():
    """A beam that spins about once a second is seen nearly as its average, whatever the timing."""
    beam = {"model": "attenuated", "lambda": 10.0, "mu": 1.0, "azimuth": 0.0, "fov": 6.0}
    layers = strait() | {"sensors": sensors([(25, -20)], **beam, sweep=360.0, period=0.9)}
    found = known(layers, deadline=40).paths.iloc[0]
    assert found["error_estimate"] < 0.1 * found["exposure"]
    assert found["exposure"] == pytest.approx(10 / 60 * 2 * math.asinh(23 / 27), rel=0.15)


def test_a_view_is_not_stepped_over_at_its_apex():
    """With S = 1 / d, crossing a cone costs its angle at any distance, however the lattice lies."""
    cone = {"model": "attenuated", "lambda": 1.0, "mu": 1.0, "azimuth": 0.0, "fov": 40.0}
    layers = strait() | {"sensors": sensors([(25, -0.05)], **cone, sweep=1.0, period=1e4)}
    found = known(layers, deadline=60).paths.iloc[0]
    assert found["exposure"] == pytest.approx(math.radians(40), rel=5e-3)
    assert found["error_estimate"] < 0.25 * found["exposure"]  # or the lattice saw far less


def test_a_thin_wall_is_never_crossed():
    wall = LineString([(25, -1), (25, 7.8)])
    found = known(strait() | {"obstacles": layer([wall])}, deadline=150)
    assert not found.paths.geometry[0].crosses(layer([wall]).geometry[0])
    assert found.paths["exposure"][0] == pytest.approx(BLINK, rel=2e-3)


def test_a_patrol_is_let_by():
    layers = strait(duty=0.0)
    guard = layer(
        [LineString([(25, -30), (25, 38)])], model=["boolean"], radius=[10.0], period=[100.0]
    )
    assert known(layers, patrols=guard, depart=8, deadline=100).paths["exposure"][0] == 0
    assert known(layers, patrols=guard, depart=8, deadline=41).paths["exposure"][0] > 10


def test_with_nothing_that_changes_the_answer_is_the_planar_one():
    planar = solved(layers := clean())["exposure"][0]
    assert known(layers, "standard").paths["exposure"][0] == pytest.approx(planar, rel=1e-5)
    layers["sensors"] = layers["sensors"].assign(period=30.0, duty=[1, 1, 0.9999])
    assert known(layers, "standard").paths["exposure"][0] == pytest.approx(planar, rel=1e-3)


def test_a_deadline_cuts_a_steady_detour_short():
    """With S = 1 / d, the quickest way is the straight one."""
    ends = {
        "start": layer([(-20, 5)]),
        "goal": layer([(20, 5)]),
        "area": layer([box(-60, -60, 60, 60)]),
    }
    layers = ends | {"sensors": sensors([(0, 0)], model="attenuated", mu=1.0, **{"lambda": 1.0})}
    exposures = [
        known(layers, deadline=metres / SPEED).paths["exposure"][0] for metres in (40, 45, 90)
    ]
    assert exposures[0] == pytest.approx(2 * math.asinh(4), rel=1e-3)
    assert exposures[0] > exposures[1] > exposures[2] == pytest.approx(2 * math.atan(4), rel=1e-3)


def test_a_start_that_is_a_polygon_can_be_waited_in():
    """The disc sees all of the start's edge that faces the goal, but not its middle."""
    layers = strait() | {"start": layer([box(-5, -5, 20, 13)])}
    found = known(layers, deadline=120)
    assert found.paths["exposure"][0] <= BLINK * 1.001
    assert shapely.dwithin(found.schedule.geometry[0], layers["start"].geometry[0], 1e-6)


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_random_trips_are_lawful_and_truly_reported(seed):
    problem = scheduled_site(seed)
    scorer, answer = ScheduleScorer(problem), ours.solve_scheduled(problem, Settings("draft"))
    assert scorer.faults(answer.xy) == []
    assert answer.exposure == pytest.approx(scorer.exposure(answer.xy), rel=1e-3, abs=1e-3)
    later = ours.solve_scheduled(
        replace(problem, deadline=1.5 * problem.deadline), Settings("draft")
    )
    assert later.exposure <= answer.exposure + later.error + 1e-3


def test_the_lattice_does_not_jump_beams_that_sweep_toward_it(monkeypatch):
    """Its ways would look far less exposed than they are, and lead refinement astray."""
    take_one_look(monkeypatch)
    problem = scheduled_site(83015)
    draft, found = (ours.solve_scheduled(problem, Settings(each)) for each in ("draft", "standard"))
    assert found.exposure <= draft.exposure
    assert found.error < 0.02 * found.exposure


def test_a_trip_with_no_time_to_spare_is_not_dropped_while_it_is_rough():
    """The best trip arrives at the deadline. Another, 3.6% dearer, looks far better at first."""
    problem = scheduled_site(86014)
    found, turned = (
        ours.solve_scheduled(each, Settings()) for each in (problem, _other_lattice(problem))
    )
    assert found.exposure == pytest.approx(turned.exposure, rel=5e-3)
    assert found.xy[-1, 2] == pytest.approx(problem.deadline, abs=1)


def test_it_beats_a_plain_grid_search():
    scorer = ScheduleScorer(problem := scheduled_site(0))
    assert scorer.faults(track := time_expanded(scorer, 60)) == []
    assert ours.solve_scheduled(problem, Settings("draft")).exposure < scorer.exposure(track)


def test_memory_is_bounded_whatever_the_deadline(monkeypatch):
    sizes, fill = [], sweep.fill

    def measured(sweeps, *more):
        sizes.append(sweeps[0].values.size)
        fill(sweeps, *more)

    monkeypatch.setattr("mepgeo.solver.timed.space_time.fill", measured)
    assert known(strait(), deadline=3000).paths["exposure"][0] == pytest.approx(BLINK, rel=1e-3)
    assert 0 < max(sizes) < 1.01 * TIMED["draft"].states


def test_a_later_deadline_takes_no_more_work_once_a_trip_is_unseen(monkeypatch):
    states, fill = [], sweep.fill

    def measured(sweeps, *more):
        states[-1] += sweeps[0].values.size
        fill(sweeps, *more)

    monkeypatch.setattr("mepgeo.solver.timed.space_time.fill", measured)
    layers = strait(period=100.0, duty=0.4)
    for deadline in (300, 3000):
        states.append(0)
        (path,) = known(layers, deadline=deadline).paths.itertuples()
        assert path.exposure < 1e-3
        # At the earliest, it enters the disc just as that falls asleep.
        assert path.duration_s == pytest.approx(45 + 38 / SPEED, abs=1)
    assert states[0] == states[1] > 0


def test_the_cores_do_not_change_the_trip(monkeypatch):
    monkeypatch.setattr(sweep, "_SHARED", 500)
    found = []
    for threads in ("1", "6"):
        monkeypatch.setenv("MEPGEO_THREADS", threads)
        found.append(ours.solve_scheduled(scheduled_site(2), Settings("draft")).xy)
    assert np.array_equal(*found)
