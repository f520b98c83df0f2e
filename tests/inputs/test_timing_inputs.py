"""What is wrong or idle in a site's cycles, patrols and times is said, with its remedy."""

import pytest
from shapely import LineString, MultiLineString, box
from support.cycles import strait
from support.layers import clean, command, layer, refused, save, site_of, warns

import mepgeo

ACROSS = layer([LineString([(2, 4), (48, 4)])])


def guard(shape, **columns):
    return layer([shape], **{"model": ["boolean"], "radius": [5.0], "period": [60.0]} | columns)


def test_with_timing_ignored_the_cycles_are_not_even_read():
    with warns("'period', 'phase' and 'duty'.* timing='unknown' or timing='known'"):
        site = site_of(strait(period="weekly", duty=7), timing="ignored")
    assert site.exposure(ACROSS) == pytest.approx(30)
    with warns("patrols had no effect.* timing="):
        patrols = guard(LineString([(0, 0), (9, 9)]))
        site_of(clean(), timing=mepgeo.Timing("ignored", patrols=patrols))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"period": 0.0}, "row 0: period must be above 0.* Correct the attribute 'period'"),
        ({"duty": 71.0}, "duty must be from 0 to 1, not 71"),
        ({"duty": -0.1}, "duty must be from 0 to 1"),
        ({"sweep": 400.0}, "sweep must be from 0 to 360"),
        ({"period": None}, "row 0: it changes with time, but has no period"),
        ({"phase": "noon"}, "phase 'noon' is not a number of seconds"),
    ],
)
def test_a_bad_cycle_is_refused(changes, words):
    with refused(words):
        site_of(strait(**changes), timing="known")


@pytest.mark.parametrize(
    "shape",
    [
        box(0, 0, 9, 9),
        MultiLineString([[(0, 0), (5, 0)], [(9, 9), (9, 5)]]),
        LineString([(1, 1)] * 2),
    ],
)
def test_a_patrol_is_one_line(shape):
    with refused("Patrols, row 0: a patrol must be one line"):
        site_of(strait(), timing=mepgeo.Timing("known", patrols=guard(shape)))


def test_what_has_no_effect_is_warned_of():
    with warns("a sweep, but it sees all round"):
        site_of(strait(sweep=90.0), timing="unknown")
    with warns("no sensor changes with time"):
        site_of(strait(duty=1.0), timing="known")
    with warns("deadline had no effect"):
        site_of(strait(), timing=mepgeo.Timing("unknown", deadline=50))


def test_what_is_not_built_is_refused_by_name():
    layers = strait()
    site, ends = site_of(layers, timing="known"), (layers["start"], layers["goal"])
    with refused("timing='known' does not work with Detection.response_time"):
        site_of(layers, timing="known", detection=mepgeo.Detection(response_time=9))
    for analysis in (mepgeo.corridor, mepgeo.place):
        with refused("does not work with timing='known'. Give timing='unknown'"):
            analysis(site, *ends)
    with refused("published scheme knows no schedule"):
        site.solve(ends[1], scheme="fixed-step")
    with refused("fewer than two sensors change"):
        mepgeo.phases(site, *ends)
    with refused("animation needs a trip with times"):
        mepgeo.solve(
            site_of(layers, timing="unknown"), *ends, outputs=mepgeo.Outputs(animation="a.gif")
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (("--deadline", 30), 3, "the quickest way takes 32.9 s. Give --deadline 32.9 or later"),
        (("--depart", 50, "--deadline", 40), 2, "not after the departure"),
        (("--deadline", 1e9), 2, "too large"),
        (("--deadline", 190_000), 2, "Give an earlier --deadline, a smaller --area"),
    ],
)
def test_a_deadline_that_cannot_serve_has_a_remedy(capsys, tmp_path, flags, status, words):
    site = save(strait(), tmp_path / "site.gpkg")
    found, answer = command(capsys, "solve", site, "--timing", "known", *flags)
    assert (found, words in answer["error"]) == (status, True), answer


@pytest.mark.parametrize(
    ("times", "words"),
    [([0, 9, 5], "row 2: its time is before"), ([0, None, None], "rows 1 and 2: time_s holds no")],
)
def test_bad_times_of_a_route_are_refused(times, words):
    with refused(words):
        site_of(strait(), timing="known").score(layer([(1, 1), (2, 2), (3, 3)], time_s=times))
