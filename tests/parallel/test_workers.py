import operator
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
from support import work
from support.layers import refused, warns

import mepgeo
from mepgeo.parallel import task
from mepgeo.parallel.local import LocalPool
from mepgeo.parallel.threads import limit_threads
from mepgeo.parallel.workers import WorkerDied, Workers

SQUARES = [n**2 for n in range(12)]


@pytest.mark.parametrize("executor", [None, 1, ThreadPoolExecutor(3), work.Here()])
def test_results_come_in_order(executor):
    with Workers(executor) as workers:
        assert workers.map(work.square, range(12)) == SQUARES
        assert workers.map(operator.add, [1, 2], shared=10) == [11, 12]
        assert workers.map(operator.add, [1, 2], shared=20) == [21, 22]
        assert workers.map(operator.add, []) == []
        with pytest.raises(ZeroDivisionError):
            workers.map(operator.truediv, [1, 0], shared=1)


def test_items_are_drawn_a_few_at_a_time():
    drawn = []
    items = ((drawn.append(n), n) for n in range(500))
    with limit_threads(2), ThreadPoolExecutor(2) as pool, Workers(pool) as workers:
        for done, _ in enumerate(workers.outcomes(operator.add, items, 1, lambda note: None)):
            assert len(drawn) - done <= 5
    assert done == 499


def test_an_executor_with_more_workers_than_this_machine_has_cores_is_kept_busy():
    """No task returns until twelve are running."""
    together = threading.Barrier(12, timeout=60)
    with limit_threads(1), ThreadPoolExecutor(12) as pool, Workers(pool) as workers:
        assert sorted(workers.map(lambda *_: together.wait(), range(12))) == list(range(12))


def test_what_is_shared_is_sent_again_only_to_a_worker_that_lacks_it():
    class Forgetful(work.Here):
        parcels = 0

        def submit(self, call):
            self.parcels += len(call.args[-1])
            if self.calls == 200:
                task._kept.clear()
            return super().submit(call)

    pool = Forgetful()
    with limit_threads(1), Workers(pool) as workers:
        assert workers.map(operator.add, range(300), shared=1) == list(range(1, 301))
    assert 3 < pool.parcels <= 6


@pytest.mark.slow
def test_a_task_that_kills_its_worker_is_the_only_one_lost():
    with Workers(2) as workers:
        assert set(workers.map(work.thread_limits, range(4))) == {(1, "1")}
        found = dict(workers.outcomes(work.square, enumerate(range(12)), 5, lambda note: None))
    assert isinstance(found.pop(5), WorkerDied)
    assert found == {n: n**2 for n in range(12) if n != 5}


def test_local_processes_take_over_from_a_broken_executor():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool, Workers(pool) as workers:
        pool.submit(os._exit, 9).exception()
        with warns("broke the executor"):
            assert workers.map(operator.mul, range(4), shared=2) == [0, 2, 4, 6]


@pytest.mark.slow
def test_one_worker_compiles_for_all(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    (tmp_path / "arrived").mkdir()
    with Workers(2) as workers:
        assert sorted(workers.map(work.compile_together, "ab", tmp_path / "arrived")) == [0, 1]


@pytest.mark.slow
def test_cancelling_ends_busy_workers(tmp_path):
    def cancel_once_busy(fraction, step):
        if any(tmp_path.iterdir()):
            raise mepgeo.Cancelled

    with pytest.raises(mepgeo.Cancelled), Workers(2) as workers:
        workers.map(work.sleep, [600] * 9, tmp_path, cancel_once_busy)
    assert not any(psutil.pid_exists(int(file.name)) for file in tmp_path.iterdir())


def test_a_stopped_pool_leaves_no_thread_for_the_exit_to_cut_short():
    before = set(threading.enumerate())
    pool = LocalPool(1)
    assert pool.submit(os.getpid).result() != os.getpid()
    pool.stop()
    assert set(threading.enumerate()) <= before


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import operator, time\nfrom mepgeo.parallel.workers import Workers\nprint('once')\n"
        "with Workers(2) as workers:\n"
        "    print(workers.map(operator.add, [1, 2, 3], 1), flush=True)\n    time.sleep(600)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, script], **pipes) as parent:
        lines = [parent.stdout.readline(), parent.stdout.readline()]
        children = psutil.Process(parent.pid).children()
        parent.kill()
        assert parent.stdout.read() == ""  # which ends when the last worker lets go of the pipe
    assert lines == ["once\n", "[2, 3, 4]\n"]
    assert len(children) >= 2


@pytest.mark.parametrize("executor", [0, -1, 10**6, 2.5, [2]])
def test_what_is_no_executor_is_refused(executor):
    with refused("executor must be|not an executor"):
        Workers(executor)
