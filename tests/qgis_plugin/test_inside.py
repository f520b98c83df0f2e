"""Runs each file of inside/ with pytest in QGIS's own Python."""

import subprocess
from pathlib import Path

import pytest

INSIDE = Path(__file__).parent / "inside"

# pytest is borrowed from this environment, from the end of the path so that QGIS's packages win.
BORROW_PYTEST = "import sys; sys.path.append(sys.argv.pop(1)); import pytest; exit(pytest.main())"


@pytest.mark.parametrize("name", sorted(path.name for path in INSIDE.glob("test_*.py")))
def test_in_pyqgis(name, qgis_python, environment, tmp_path):
    done = subprocess.run(
        [
            *(qgis_python, "-c", BORROW_PYTEST, Path(pytest.__file__).parents[1], INSIDE / name),
            *("-q", "--tb=short", "-c", INSIDE / "pytest.ini", f"--basetemp={tmp_path / 'inside'}"),
        ],
        env=environment | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert " passed" in done.stdout and " skipped" not in done.stdout
