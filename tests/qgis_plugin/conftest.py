"""Finds QGIS, builds the zip, and gives each test a fresh profile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

collect_ignore = ["inside"]  # test_inside.py runs these in QGIS's own Python


def _found(program, what):
    if program is None:
        message = f"QGIS is not installed: there is no {what}"
        (pytest.fail if os.environ.get("MEPGEO_REQUIRE_QGIS") == "1" else pytest.skip)(message)
    return program


@pytest.fixture(scope="session")
def qgis_python():
    def has_qgis(python):
        return (
            subprocess.run([python, "-c", "import qgis.core"], capture_output=True).returncode == 0
        )

    pythons = filter(None, map(shutil.which, ("/usr/bin/python3", "python3")))
    return _found(next(filter(has_qgis, pythons), None), "Python with the package qgis")


@pytest.fixture(scope="session")
def qgis_process():
    # Debian's qgis_process is a broken wrapper around qgis_process.bin.
    return _found(shutil.which("qgis_process.bin") or shutil.which("qgis_process"), "qgis_process")


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    target = tmp_path_factory.mktemp("dist") / "mepgeo_qgis.zip"
    subprocess.run([sys.executable, ROOT / "mep_qgis" / "build_zip.py", target], check=True)
    return target


@pytest.fixture
def environment(tmp_path):
    return os.environ | {
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "config"),
        "MEPGEO_PYTHON": sys.executable,
    }
