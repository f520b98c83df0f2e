import numba

from mepgeo.util import stopwatch as timing


def test_the_stopwatch_reports_compiling_and_leaves_it_out(monkeypatch):
    """The clock moves only when it is told to: by 2 s before compiling, 100 s in it, 3 s after."""
    now, steps = [0.0], []
    monkeypatch.setattr(timing, "perf_counter", lambda: now[0])

    def progress(fraction, step):
        steps.append(step)
        now[0] += 100

    with timing.stopwatch(progress) as watch:
        now[0] += 2
        assert numba.njit(lambda x: x + 1)(1) == 2
        now[0] += 3
    now[0] += 50
    assert steps[0].startswith("Compiling")
    assert watch.seconds == 5
