"""The zip meets the rules of the QGIS plugin repository. None of this needs QGIS."""

import ast
import configparser
import json
import runpy
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import mepgeo

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def plugin(plugin_zip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder)
    assert [path.name for path in folder.iterdir()] == ["mepgeo_qgis"]
    return folder / "mepgeo_qgis"


@pytest.fixture(scope="module")
def project(plugin):
    tomllib = pytest.importorskip("tomllib")
    return tomllib.loads((plugin / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_it_holds_a_licence_and_nothing_forbidden(plugin, plugin_zip):
    files = [path.relative_to(plugin) for path in plugin.rglob("*") if path.is_file()]
    assert plugin_zip.stat().st_size < 25e6
    assert {Path("LICENSE"), Path("metadata.txt"), Path("mepgeo/__main__.py")} <= set(files)
    assert not [path for path in files if path.suffix in (".pyc", ".so", ".dll", ".exe")]
    assert not [p for p in files for part in p.parts if part == "tests" or part.startswith(".")]


def test_the_metadata_is_complete_and_agrees_with_the_library(plugin, project):
    parser = configparser.ConfigParser()
    parser.read(plugin / "metadata.txt", encoding="utf-8")
    metadata = parser["general"]
    for key in ("name", "description", "author", "email", "repository", "tracker", "homepage"):
        assert metadata[key]
    assert metadata["version"] == project["version"] == mepgeo.__version__
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert (plugin / metadata["icon"]).is_file()
    for requirement in project["dependencies"]:
        assert requirement.partition(">=")[0] in metadata["about"]


def test_set_up_reads_the_librarys_own_requirements(plugin, project):
    launch = runpy.run_path(str(plugin / "mep_qgis" / "launch.py"))
    assert launch["requirements"]() == project["dependencies"]
    assert launch["requirements"]("plot") == project["optional-dependencies"]["plot"]
    assert launch["missing"]() == []


def test_the_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library(plugin):
    imported = set()
    shared = [
        "__init__.py",
        "errors.py",
        "util/__init__.py",
        "util/messages.py",
        "util/folders.py",
        "options/*.py",
    ]
    patterns = ["__init__.py", "mep_qgis/**/*.py", *(f"mepgeo/{name}" for name in shared)]
    for path in [path for pattern in patterns for path in plugin.glob(pattern)]:
        tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                imported |= {(path.name, alias.name.split(".")[0]) for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add((path.name, node.module.split(".")[0]))
    allowed = {"qgis", "processing", *sys.stdlib_module_names}
    others = {pair for pair in imported if pair[1] not in allowed}
    assert others == {("launch.py", "mepgeo"), ("library.py", "mepgeo")}


def test_bandit_finds_nothing(plugin):
    command = [sys.executable, "-m", "bandit", "--quiet", "--recursive", plugin]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_worker_processes_find_the_private_packages(tmp_path):
    """A bare interpreter is given this environment's packages, as Set up would give its own."""
    venv.create(tmp_path / "bare")
    (tmp_path / "packages").mkdir()
    folder = tmp_path / "packages" / "python{}.{}".format(*sys.version_info)
    folder.symlink_to(sysconfig.get_path("purelib"))
    (tmp_path / "scenarios.csv").write_text(f"name,site\none,{ROOT}/examples/yard.gpkg\n")
    launch = [
        tmp_path / "bare/bin/python",
        ROOT / "mep_qgis/launch.py",
        "--packages",
        folder.parent,
    ]
    words = ["batch", "scenarios.csv", "--out", "out", "--workers", "2", "--json"]
    done = subprocess.run([*launch, *words], cwd=tmp_path, capture_output=True, text=True)
    assert [row["status"] for row in json.loads(done.stdout)["scenarios"]] == ["ok"], done.stdout
