"""Starts QGIS, with the checkout loaded as the plugin."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.testing import start_app

ROOT = Path(__file__).resolve().parents[3]

start_app()
sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
importlib.import_module("processing.core.Processing").Processing.initialize()

_spec = importlib.util.spec_from_file_location("mepgeo_qgis", ROOT / "__init__.py")
sys.modules[_spec.name] = _package = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(_package)
PLUGIN = _package.classFactory(None)
PLUGIN.initProcessing()


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """A changed environment would give each test a new worker."""
    del os.environ["PYTEST_CURRENT_TEST"]


@pytest.fixture(autouse=True)
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()
