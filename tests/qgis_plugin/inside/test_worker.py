"""The warm worker, as the algorithms and the live panel share it."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from mepgeo_qgis.mep_qgis import interpreters, worker
from qgis.core import QgsFeedback, QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer
from support import SOLVE, SPIRAL, Run, box, close_to, layer, processes_with, save, spiral, workers


@pytest.fixture
def lane(tmp_path):
    """The words for a lane through a disc, in which the exposure is twice the radius."""
    for name, kind, row, fields in (
        ("sensors", "Point", ("POINT(0 0)", 5.0), "radius:double"),
        ("area", "Polygon", box(-30, -0.01, 30, 0.01), ""),
        ("start", "Point", "POINT(-25 0)", ""),
        ("goal", "Point", "POINT(25 0)", ""),
    ):
        save(layer(name, kind, row, fields=fields), tmp_path / "lane.gpkg", name)
    return [str(tmp_path / "lane.gpkg"), "--model=boolean"]


def live(words, on_answer=lambda answer: None, feedback=None):
    answers, interpreter = [], interpreters.find(QgsProcessingFeedback())

    def keep(answer):
        answers.append(answer)
        on_answer(answer)

    worker.live(interpreter, words, {}, feedback or QgsFeedback(), keep)
    return answers


def test_a_saved_edit_counts_and_neither_a_cancel_nor_a_fault_costs_the_worker(lane):
    assert live(lane)[-1]["row"]["exposure"] == close_to(10)
    before, feedback = workers(), QgsFeedback()
    assert len(live(lane, lambda answer: feedback.cancel(), feedback)) == 1
    with pytest.raises(QgsProcessingException, match="there is no file"):
        live([*lane, "--obstacles=absent.gpkg"])

    sensors = QgsVectorLayer(f"{lane[0]}|layername=sensors")
    sensors.startEditing()
    sensors.changeAttributeValue(1, sensors.fields().indexOf("radius"), 8.0)
    assert sensors.commitChanges(False)
    assert [it["row"]["exposure"] for it in live(lane)[::2]] == [close_to(16)] * 2
    assert Run(SOLVE, spiral())["EXPOSURE"] == close_to(SPIRAL)
    assert workers() == before and len(before) == 1
    sensors.rollBack()


def test_a_newer_live_request_replaces_an_older_one_in_the_same_worker(lane):
    live(lane)
    before, newer = workers(), []
    thread = threading.Thread(target=lambda: newer.extend(live(lane)))
    older = live(lane, lambda answer: (thread.start(), time.sleep(0.2)))
    thread.join()
    assert (len(older), len(newer), workers()) == (1, 3, before)


def test_a_busy_worker_does_not_hold_up_the_live_answers_and_only_one_is_kept(lane):
    seen = []

    def meanwhile(run):
        if not seen and run.steps[-1] == "Reading the inputs":
            seen.extend([live(lane), workers()])

    assert Run(SOLVE, spiral(), meanwhile)["EXPOSURE"] == close_to(SPIRAL)
    assert [len(each) for each in (*seen, workers())] == [3, 2, 1]


def test_a_worker_that_dies_is_replaced_and_only_work_in_hand_is_lost(lane):
    def kill():
        for number in workers():
            os.kill(number, signal.SIGKILL)

    live(lane)
    kill()
    assert len(live(lane)) == 3
    with closing(sqlite3.connect(lane[0], isolation_level=None)) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("BEGIN EXCLUSIVE")  # so that the worker is still reading
        threading.Timer(0.5, kill).start()
        with pytest.raises(QgsProcessingException, match=r"unexpectedly \(status -9\)"):
            live(lane)
    (warm,) = workers()
    assert len(live(lane)) == 3 and workers() == [warm]


def test_another_environment_gets_another_worker_and_the_end_leaves_nothing(lane, monkeypatch):
    live(lane)
    before = workers()
    monkeypatch.setenv("MEPGEO_THREADS", "1")
    live(lane)
    (after,) = workers()
    scratch = Path(Path(f"/proc/{after}/cmdline").read_text().split("\0")[-2])
    assert [after] != before and scratch.is_dir()
    worker.end()
    assert not workers() and not scratch.exists()


def test_it_ends_when_qgis_is_killed(tmp_path):
    script = (
        "import conftest, os, sys; from mepgeo_qgis.mep_qgis import interpreters, worker; "
        "worker.warm(interpreters.Interpreter(os.environ['MEPGEO_PYTHON'])); "
        "print('ready', flush=True); sys.stdin.read()"
    )
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONPATH": paths, "TMPDIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as qgis:
        assert b"ready\n" in qgis.stdout and processes_with(str(tmp_path))
        qgis.kill()
    deadline = time.monotonic() + 20
    while processes_with(str(tmp_path)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not processes_with(str(tmp_path)) and not list(tmp_path.glob("mepgeo*"))
