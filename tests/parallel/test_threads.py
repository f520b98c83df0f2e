import multiprocessing
import threading
import time

import numpy as np
import pytest

from mepgeo.parallel.threads import checking, each, in_blocks, limit_threads, thread_count


@pytest.mark.parametrize("cores", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 10, 1001])
def test_blocks_cover_each_row_once_and_start_no_more_threads(cores, count):
    covered, limits = np.zeros(count, int), []

    def work(rows):
        covered[rows] += 1
        limits.append(thread_count())

    with limit_threads(cores):
        in_blocks(work, count, 10)
    assert (covered == 1).all() and (count <= 10 or set(limits) == {1})


@pytest.mark.parametrize("in_caller", [True, False])
def test_a_fault_in_any_thread_reaches_the_caller(in_caller):
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=30)

    def work(rows):
        both.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise KeyError

    with limit_threads(2), pytest.raises(KeyError):
        in_blocks(work, 2, 1)


def test_no_work_goes_on_once_the_caller_stops_reading():
    begun, ended = [], []

    def work(item):
        begun.append(item)
        time.sleep(0.01)
        ended.append(item)

    with limit_threads(2):
        results = each(work, range(1000))
        next(results)
        results.close()
    assert sorted(begun) == sorted(ended) and len(begun) < 1000


def squares():
    with limit_threads(2):
        return list(each(lambda k: k * k, range(4)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_does_not_wait_for_the_threads_of_its_parent():
    assert squares() == [0, 1, 4, 9]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(squares).get(30) == [0, 1, 4, 9]


def test_a_check_stops_work_before_it_is_shared_out_and_only_within_its_block():
    def stop():
        raise KeyError

    done = []
    with checking(stop):
        with pytest.raises(KeyError):
            list(each(done.append, [1, 2]))
        with pytest.raises(KeyError):
            in_blocks(done.append, 5)
    in_blocks(done.append, 5)
    assert len(done) == 1
