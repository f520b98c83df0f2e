"""The published scheme among cameras, whose views it samples only at the ends of its steps."""

import pytest

from benchmarks import ours
from benchmarks.random_sites import random_site
from mepgeo.model.settings import FixedStep, Settings


@pytest.mark.parametrize("seed", [13, 14, 59, 73, 74, 89])
@pytest.mark.slow
def test_the_path_goes_behind_a_camera_whose_view_the_scheme_steps_over(seed):
    site = random_site(seed)
    published, default = (ours.solve(site, Settings(scheme=each)) for each in (FixedStep(), None))
    assert published.exposure == pytest.approx(default.exposure, rel=0.01)
