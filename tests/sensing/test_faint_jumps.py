import numpy as np
import pytest
from support.scenes import FIELD, blocks

from mepgeo.compiling.jit import kernel
from mepgeo.model.scene import Scene
from mepgeo.sensing.planar.crossings import crossing_list, crossings
from mepgeo.sensing.planar.faint_jumps import set_aside_faint
from mepgeo.sensing.planar.integrate import quick_exposure
from mepgeo.sensing.sensors import ATTENUATED, BOOLEAN, EXPONENTIAL, Sensors


@kernel
def _priced(network, step, found):
    count = crossings(network, step[0], step[1], step[2], step[3], False, found)
    faint = set_aside_faint(network, step, found, count)[1]
    return quick_exposure(network, step, 0.0, found, np.inf), faint


@pytest.mark.parametrize("model", [ATTENUATED, BOOLEAN, EXPONENTIAL])
def test_a_step_across_many_shadows_costs_what_adaptive_quadrature_gives(model):
    rng = np.random.default_rng(model)
    xy = rng.uniform(0, 100, (300, 2))
    xy = np.vstack([xy, xy[:30], xy[30:60] + 1e-13])  # these share their shadows with others
    reach = rng.choice([40, 200], len(xy))
    sensors = Sensors.of(xy, model, lam=10, mu=2, alpha=0.02, beta=1.3, radius=reach)
    intensity = Scene(sensors, FIELD, blocks(rng, 14), np.ones(14, bool)).intensity
    set_aside, errors = 0, []
    for start, step in zip(rng.uniform(5, 95, (400, 2)), rng.normal(0, 1, (400, 2)), strict=True):
        quick, faint = _priced(intensity.network, (*start, *step), crossing_list())
        exact = intensity.along([start, start + step])
        # The Gauss rule is less exact close to a sensor, with or without shadows.
        is_close = np.hypot(*(xy - start - step / 2).T).min() < 1 + 2 * np.hypot(*step)
        assert quick == pytest.approx(exact, rel=1e-3 if is_close else 1e-5, abs=1e-12)
        errors += [abs(quick / exact - 1)] if faint else []
        set_aside += faint
    assert set_aside > 500 and np.median(errors) < 1e-6
