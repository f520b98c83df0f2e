"""The figures show the result: what is drawn is read back from matplotlib's objects."""

import numpy as np
import pytest
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color

import mepgeo
from mepgeo.gis.write import outputs
from mepgeo.plotting.map import PATH_COLOUR

YARD, START, GOAL = shapely.box(0, 0, 100, 60), (5, 20), (95, 40)
SITE = mepgeo.Site([(30, 35), (70, 20)], area=YARD, model=mepgeo.Attenuated(lam=50, mu=2))


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    def first_axes(plot, *more):
        figures = []
        monkeypatch.setattr(outputs, "write_figure", lambda _, __, figure: figures.append(figure))
        plot(tmp_path / "figure.png", *more)
        return figures[0].axes

    return first_axes


def is_path(axes, line):
    """Whether the line in the paths' colour is this one, up to a shift of the whole site."""
    strokes = [each for each in axes.collections if isinstance(each, LineCollection)]
    ((xy,),) = [s.get_segments() for s in strokes if same_color(s.get_color()[0], PATH_COLOUR)]
    return np.allclose(xy - xy[0] + START, shapely.get_coordinates(line))


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_field_map_shows_the_path_and_the_value_at_its_start(drawn):
    found = mepgeo.solve(SITE, START, GOAL)
    axes, exposure = drawn(found.field.plot, found.paths)[0], found.paths["exposure"][0]
    assert is_path(axes, found.paths.geometry[0])
    assert f"{exposure:.5g}" in axes.get_title("left")
    assert legend(axes) == ["Sensor", "Weakest route", "Start", "Goal"]
    image = axes.images[0].get_array()
    row, column = (np.array(START[::-1]) / (60, 100) * image.shape).astype(int)
    assert image[row, column] == pytest.approx(exposure, rel=0.01)


def test_the_corridor_map_ranks_its_routes(drawn):
    found = mepgeo.corridor(SITE, START, GOAL, count=2)
    axes = drawn(found.plot)[0]
    assert is_path(axes, found.routes.geometry[0])
    for rank, exposure in zip(found.routes["rank"], found.routes["exposure"], strict=True):
        assert f"Route {rank}: {exposure:.4g} response × m" in legend(axes)


def test_the_critical_map_and_the_profile(drawn):
    found = mepgeo.critical(SITE, START, GOAL, executor=1)
    axes, worst = drawn(found.plot)[0], found.sensors.iloc[0]
    assert is_path(axes, found.paths.geometry[0])
    assert f"Without Sensor {worst['sensor']}" in axes.get_title("left")
    upper, lower = drawn(found.plot_profile)
    assert f"Sensor {worst['sensor']}: {worst['share']:.0%}" in legend(upper)
    end = (found.paths["length_m"][0], found.exposure)
    assert lower.lines[0].get_xydata()[-1] == pytest.approx(end, rel=1e-5)


def test_the_placement_map_shows_the_path_after_the_last_sensor(drawn):
    found = mepgeo.place(SITE, START, GOAL, candidates=[(50, 58), (50, 2)], executor=1)
    axes = drawn(found.plot)[0]
    assert is_path(axes, found.paths.geometry[1])
    assert f"from {found.exposure_before:.5g} to {found.exposure:.5g}" in axes.get_title("left")
