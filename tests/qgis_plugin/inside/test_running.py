"""The child process: progress, cancelling, crashes, and the choice of interpreter."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from mepgeo_qgis.mep_qgis.interpreters import Interpreter, own_pythons
from mepgeo_qgis.mep_qgis.process import execute
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsProcessingUtils, QgsSettings
from support import SOLVE, SPIRAL, Run, close_to, processes_with, spiral, workers

SCRATCH = Path(QgsProcessingUtils.tempFolder())


def test_a_second_run_starts_no_process_and_neither_loads_the_library(monkeypatch):
    first = Run(SOLVE, spiral())
    monkeypatch.delattr(subprocess, "Popen")
    second = Run(SOLVE, spiral())
    assert first["EXPOSURE"] == second["EXPOSURE"] == close_to(SPIRAL)
    assert not {"mepgeo", "geopandas", "pyproj", "pyogrio", "numba"} & set(sys.modules)
    assert len({percent for percent in second.percents if 3 < percent < 97}) >= 3


def test_the_first_run_says_that_it_compiles_and_can_be_cancelled(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    (out := tmp_path / "out").mkdir()
    before, children, cancelled = set(SCRATCH.iterdir()), [], []

    def cancel(run):
        if "compiling" in run.steps[-1].lower():
            children.extend(workers())
            cancelled.append(time.monotonic())
            run.cancel()

    files = {"OUTPUT_PATH": str(out / "path.gpkg"), "OUTPUT_FIELD": str(out / "field.tif")}
    run = Run(SOLVE, spiral(**files), cancel)

    assert time.monotonic() - cancelled[0] < 1
    assert "Cancelled" in run.error
    (restarted,) = workers()
    assert children and restarted not in children
    assert not list(out.iterdir()) and set(SCRATCH.iterdir()) == before


def test_cancel_ends_a_child_and_its_workers_even_if_they_ignore_the_request(tmp_path):
    script = (
        "import os, signal, sys, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); "
        "os.fork() or print('ready', file=sys.stderr, flush=True); time.sleep(60)"
    )
    feedback = QgsProcessingFeedback()
    command = [sys.executable, "-c", script, str(tmp_path)]
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        execute(command, os.environ, feedback, lambda line: feedback.cancel())
    assert not processes_with(str(tmp_path))


def test_the_child_ends_when_qgis_is_killed():
    command = Interpreter(os.environ["MEPGEO_PYTHON"]).command("--help")
    # As when QGIS dies, the other end of standard input is gone.
    done = subprocess.run(command, input=b"", capture_output=True, start_new_session=True)
    assert done.returncode == -9


def test_a_crash_is_reported_without_a_traceback(tmp_path, monkeypatch):
    python = tmp_path / "python"
    python.write_text(
        '#!/bin/sh\n[ "$2" = --missing ] && echo [] && exit\n'
        'printf "Traceback (most recent call last):\\nMemoryError: too big\\n" >&2; exit 1\n'
    )
    python.chmod(0o755)
    monkeypatch.setenv("MEPGEO_PYTHON", str(python))
    assert "MemoryError: too big" in Run(SOLVE, spiral()).error


def test_qgiss_variables_do_not_reach_another_python(tmp_path, monkeypatch):
    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_DATA", "GDAL_DATA"):
        monkeypatch.setenv(name, str(tmp_path))
    outside = Interpreter(os.environ["MEPGEO_PYTHON"])
    assert str(tmp_path) not in outside.environment().values()
    assert outside.problem(QgsProcessingFeedback()) is None
    assert Interpreter(own_pythons()[0]).environment() == os.environ


@pytest.mark.parametrize(
    ("python", "words"),
    [
        (sys.executable, "pythoncdt>="),
        ("/absent", "cannot be started"),
        ("/bin/true", "not a working"),
    ],
)
def test_the_setting_comes_first_and_is_never_passed_over(python, words):
    QgsSettings().setValue(key := "Processing/Configuration/MEPGEO_PYTHON", python)
    try:
        error = Run(SOLVE, spiral()).error
    finally:
        QgsSettings().remove(key)
    assert python in error and words in error and "Settings > Options" in error
