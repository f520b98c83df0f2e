"""A body fits what it breaches. Under an intensity of 1 at 1 m/s, exposure is seconds."""

import pytest
import shapely
from shapely import LineString, box
from support.layers import UNIFORM, layer, quietly

import mepgeo

YARD = box(-10, -10, 10, 10)


def site_of(lines, radius, turn=0):
    def turned(shapes):
        return [shapely.affinity.rotate(each, turn, (0, 0)) for each in shapes]

    walls = layer(turned(LineString(xy) for xy, _ in lines), delay=[delay for _, delay in lines])
    target = mepgeo.Target(body_radius=radius, speed=1)
    with quietly():
        site = mepgeo.Site(
            layer([(0, 0)]), walls, layer(turned([YARD])), model=UNIFORM, target=target
        )
    return site, [layer(turned([shapely.Point(0, y)])) for y in (-5, 5)]


def seconds(lines, radius, turn=0):
    site, ends = site_of(lines, radius, turn)
    return mepgeo.solve(site, *ends).paths["exposure"].item()


def wall_with(opening, door, wall=600):
    left, right = [(-10, 0), (-opening / 2, 0)], [(opening / 2, 0), (10, 0)]
    return [(left, wall), (right, wall)] + [([left[1], right[0]], door)] * (door is not None)


@pytest.mark.parametrize("turn", [0, 31])
@pytest.mark.parametrize("door", [30, None])
@pytest.mark.parametrize(("opening", "fits"), [(1, False), (1.99, False), (2, True), (3, True)])
@pytest.mark.slow
def test_a_body_that_is_wider_than_a_door_or_a_gap_has_the_walls_delay(opening, fits, door, turn):
    delay = (door or 0) if fits else 600
    assert seconds(wall_with(opening, door), 1, turn) == pytest.approx(10 + delay, rel=1e-4)


def test_a_wall_that_cannot_be_crossed_forbids_it():
    with pytest.raises(mepgeo.UnreachableError):
        seconds(wall_with(1, 30, wall=None), 1)


def test_the_path_keeps_the_body_clear_of_the_slower_line():
    lines = [([(-10, 0), (0, 0)], 600), ([(0, 0), (10, 0)], 10)]
    assert seconds(lines, 1) == pytest.approx(10 + 2 * 26**0.5, rel=1e-4)


def test_two_lines_side_by_side_each_take_their_own_delay():
    lines = [([(-10, 0), (10, 0)], 10), ([(x, 0.3) for x in range(-10, 11)], 60)]
    assert seconds(lines, 1) == pytest.approx(80, rel=1e-4)


def test_the_breach_names_the_line_whose_delay_it_takes():
    site, _ = site_of(wall_with(1, 30), 1)
    found = site.breaches(layer([LineString([(-0.2, -5), (-0.2, 5)])]))
    assert found[["obstacle", "delay_s"]].to_numpy().tolist() in ([["0", 600]], [["1", 600]])
