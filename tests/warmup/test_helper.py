import numba
import pytest

from mepgeo.parallel import local
from mepgeo.parallel.threads import limit_threads
from mepgeo.warmup.helper import compile_ahead, helped_to_compile


@pytest.mark.parametrize(
    ("compiles", "cores", "expected"),
    [(2, 2, [compile_ahead, "stop"]), (0, 2, []), (2, 1, [])],
)
def test_one_helper_starts_only_if_it_can_help(compiles, cores, expected, monkeypatch):
    calls = []

    class Pool:
        submit = calls.append

        def stop(self):
            calls.append("stop")

    monkeypatch.setattr(local, "LocalPool", lambda count: Pool())
    with limit_threads(cores), helped_to_compile():
        for _ in range(compiles):
            numba.njit(lambda: 1)()
    assert calls == expected


def test_the_helper_calls_the_kernels_of_both_refinements():
    from mepgeo.solver.planar.refine import newton, slide

    compile_ahead()
    assert len(newton._relax.signatures) == len(slide._pass.signatures) == 1
