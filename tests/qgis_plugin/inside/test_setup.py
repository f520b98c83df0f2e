"""mep:setup, with the real pip but tiny stand-in wheels, so that no network is needed."""

import os
import shutil
import subprocess
import zipfile

import pytest
from mepgeo_qgis.mep_qgis import install, interpreters
from mepgeo_qgis.mep_qgis.launch import requirements
from qgis.core import QgsProcessingFeedback
from support import Run

# Set up compiles a kernel, so the stand-in for numba hands over to the real one.
PACKAGES = subprocess.check_output(
    [os.environ["MEPGEO_PYTHON"], "-c", "import sysconfig; print(sysconfig.get_path('platlib'))"],
    text=True,
).strip()
REAL_NUMBA = f"""import sys
sys.path.insert(0, {PACKAGES!r})
del sys.modules["numba"]
import numba
"""


def wheel(folder, name, code=""):
    name, version = name.replace("-", "_"), "0.60" if name == "numba" else "9999"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        info = f"{name}-{version}.dist-info"
        archive.writestr(f"{name}.py", code)
        archive.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{info}/RECORD", "")


@pytest.fixture
def python(tmp_path, monkeypatch):
    """An interpreter whose pip sees only the wheels in `tmp_path`."""
    for requirement in [*requirements(), *requirements("plot")]:
        wheel(tmp_path, requirement.partition(">=")[0])
    wheel(tmp_path, "numba", REAL_NUMBA)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    executable = os.environ["MEPGEO_PYTHON"]
    monkeypatch.delenv("MEPGEO_PYTHON")
    yield executable
    shutil.rmtree(interpreters.private_packages().parent)


def test_it_installs_privately_and_a_broken_second_try_keeps_the_first(python, tmp_path):
    packages = interpreters.private_packages()
    assert Run("mep:setup", {"PYTHON": python})["FOLDER"] == str(packages)
    installed = interpreters.Interpreter(python, packages)
    assert interpreters.find(QgsProcessingFeedback()) == installed

    # The interpreter has pytest, so this fails only because its own packages are hidden.
    wheel(tmp_path, "numba", "import pytest")
    assert "No module named 'pytest'" in Run("mep:setup", {"PYTHON": python}).error
    assert list(packages.parent.iterdir()) == [packages]
    assert [path.read_text() for path in packages.glob("*/numba.py")] == [REAL_NUMBA]


def test_a_failed_download_says_why_and_leaves_nothing(python, tmp_path):
    next(tmp_path.glob("numba-*")).unlink()
    error = Run("mep:setup", {"PYTHON": python}).error
    assert "numba" in error and "internet connection" in error
    assert not list(interpreters.private_packages().parent.iterdir())


def test_a_python_without_pip_borrows_one(python, tmp_path):
    subprocess.run([python, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    assert Run("mep:setup", {"PYTHON": str(bare := tmp_path / "bare" / "bin" / "python")}).ok
    assert interpreters.find(QgsProcessingFeedback()).executable == str(bare)


def test_a_program_that_is_not_python_is_refused(python):
    assert "is not Python 3.10 or later" in Run("mep:setup", {"PYTHON": "/bin/true"}).error


def test_a_numba_that_loads_but_cannot_compile_is_refused(python, tmp_path):
    broken = "def njit(**options):\n    raise OSError('code may not be made')\nnumba.njit = njit\n"
    wheel(tmp_path, "numba", REAL_NUMBA + broken)
    assert "code may not be made" in Run("mep:setup", {"PYTHON": python}).error


def test_if_the_first_python_refuses_the_packages_the_next_is_tried(python, tmp_path, monkeypatch):
    bundled = tmp_path / "bundle" / "bin" / "python"
    subprocess.run([python, "-m", "venv", "--without-pip", bundled.parents[1]], check=True)
    refusal = "import sys\nif 'bundle' in sys.prefix:\n    raise ImportError('not signed')\n"
    wheel(tmp_path, "numba", refusal + REAL_NUMBA)
    monkeypatch.setattr(install, "candidates", lambda: [str(bundled), python])
    assert Run("mep:setup", {}).ok
    assert interpreters.find(QgsProcessingFeedback()).executable == python


def test_it_compiles_for_the_python_that_will_run(python, monkeypatch):
    monkeypatch.setenv("MEPGEO_PYTHON", python)
    run = Run("mep:setup", {"PYTHON": python})
    assert "Compiling the solvers" in run.steps
    assert not [warning for warning in run.warnings if "compiled" in warning]


def test_a_failure_to_compile_keeps_the_packages_and_compiling_can_be_left_out(python):
    run = Run("mep:setup", {"PYTHON": python})
    assert run.ok and "not all compiled" in run.warnings[-1]
    assert not Run("mep:setup", {"PYTHON": python, "COMPILE": False}).warnings
