"""Finds a Python that has mepgeo's dependencies."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsSettings

from .launch import ROOT
from .process import execute

SETTING = "MEPGEO_PYTHON"
"""The name of both the provider's setting and the environment variable."""

RECORD = "interpreter.txt"
"""The file, among the private packages, that says which Python they were installed for."""

SET_UP = (
    "run “Set up” (mep:setup) once: it is in the Processing Toolbox under “Minimal exposure path”"
)

# These point at QGIS's own copies of GDAL and PROJ, which do not fit any others.
_GIS_VARIABLES = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")


@dataclass(frozen=True)
class Interpreter:
    executable: str
    packages: Path | None = None
    """A folder of packages to use in place of the interpreter's own."""

    def environment(self) -> dict[str, str]:
        unwanted: tuple[str, ...]
        if self.executable not in own_pythons():
            unwanted = ("PYTHON", *_GIS_VARIABLES)
        elif self.packages:
            unwanted = ("PYTHONPATH", *_GIS_VARIABLES)  # it needs its PYTHONHOME to start
        else:
            unwanted = ()
        return {key: value for key, value in os.environ.items() if not key.startswith(unwanted)}

    def conditions(self) -> tuple[object, ...]:
        """All that a process takes in when it starts. Set up writes a new record each time."""
        record = self.packages and self.packages / RECORD
        installed = record.stat().st_mtime_ns if record and record.is_file() else None
        return self, self.environment(), installed

    def is_checked(self) -> bool:
        """Whether it has been seen to work in the present conditions."""
        return _working.get(self) == self.conditions()

    def command(self, *arguments: str) -> list[str]:
        """The command line that runs mepgeo."""
        packages = ["--packages", str(self.packages)] if self.packages else []
        return [self.executable, str(ROOT / "mep_qgis" / "launch.py"), *packages, *arguments]

    def problem(self, feedback: QgsProcessingFeedback) -> str | None:
        """Why mepgeo cannot run here, as the end of a sentence; None if it can."""
        if self.is_checked():
            return None
        try:
            answer = execute(self.command("--missing"), self.environment(), feedback)
            missing = json.loads(answer.output)
        except OSError as error:
            return f"cannot be started ({error.strerror})"
        except ValueError:
            return "is not a working Python 3"
        if missing:
            return f"lacks {', '.join(missing)}"
        _working[self] = self.conditions()
        return None


_working: dict[Interpreter, tuple[object, ...]] = {}  # the conditions in which each was checked


def forget() -> None:
    """Have each interpreter checked again before it is used."""
    _working.clear()


def private_packages() -> Path:
    """Where the set-up algorithm installs: outside the plugin, so that upgrades keep it."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "mepgeo" / "packages"


def own_pythons() -> list[str]:
    """The programs that may be QGIS's Python. `sys.executable` is often QGIS itself."""
    versioned = "python{}.{}".format(*sys.version_info)
    names = ["python3.exe", "python.exe"] if os.name == "nt" else [versioned, "python3", "python"]
    program, prefix = Path(QgsApplication.applicationDirPath()), Path(sys.prefix)
    folders = [prefix / "bin", program / "bin", program, prefix]
    paths = [folder / name for name in names for folder in folders]
    return list(dict.fromkeys(str(path) for path in paths if path.is_file()))


def chosen() -> tuple[str, str] | None:
    """The interpreter that the user named, and where they named it."""
    if path := QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str).strip():
        return path, "Settings > Options > Processing > Providers > Minimal exposure path"
    if path := os.environ.get(SETTING, "").strip():
        return path, f"the environment variable {SETTING}"
    return None


def find(feedback: QgsProcessingFeedback) -> Interpreter:
    """The interpreter to use. One that the user named is never passed over in silence."""
    if choice := chosen():
        path, place = choice
        interpreter = Interpreter(path)
        if problem := interpreter.problem(feedback):
            raise QgsProcessingException(
                f"The Python interpreter {path}, named in {place}, {problem}. "
                f"Name another, or clear that entry and {SET_UP}."
            )
        return interpreter
    for interpreter in sorted(_defaults(), key=Interpreter.is_checked, reverse=True):
        if interpreter.problem(feedback) is None:
            return interpreter
    raise QgsProcessingException(
        f"This plugin needs Python packages that QGIS does not have. To install them, {SET_UP}. "
        "It changes nothing in QGIS's own Python."
    )


def _defaults() -> Iterator[Interpreter]:
    packages, own = private_packages(), own_pythons()[:1]
    if (packages / RECORD).is_file():
        # An upgrade may have moved QGIS, and its Python with it.
        for path in dict.fromkeys([(packages / RECORD).read_text(encoding="utf-8"), *own]):
            yield Interpreter(path, packages)
    yield from map(Interpreter, own)
