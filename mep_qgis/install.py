"""Installs mepgeo's dependencies in a private folder of the QGIS profile.

It uses `pip install --target`. That is allowed on an externally managed Python such as Debian's,
and unlike a virtual environment it works with the Python inside QGIS's macOS bundle.
"""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .interpreters import RECORD, Interpreter, own_pythons, private_packages
from .launch import OLDEST_PYTHON, requirements
from .process import execute

_PRINT_VERSION = "import sys; print(*sys.version_info[:2])"
_EXPECTED_LINES = 60  # about what pip prints; it gives no better measure of progress


def install(python: str, feedback: QgsProcessingFeedback) -> Path:
    """Install for `python`, or if that is empty for the first suitable one; return the folder.

    An earlier installation is replaced only by one that has been seen to work.
    """
    packages = private_packages()
    packages.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="installing-", dir=packages.parent) as scratch:
        staged = Path(scratch) / packages.name
        interpreter, version = _suitable(python, staged, feedback)
        feedback.pushInfo(f"Installing for Python {version} ({interpreter.executable})")
        pip = _pip(interpreter, Path(scratch) / "pip", feedback)
        _download(pip, interpreter, staged / f"python{version}", feedback)
        _verify(interpreter, feedback)
        (staged / RECORD).write_text(interpreter.executable, encoding="utf-8")
        if packages.exists():
            packages.rename(Path(scratch) / "replaced")
        staged.rename(packages)
    return packages


def _suitable(
    python: str, packages: Path, feedback: QgsProcessingFeedback
) -> tuple[Interpreter, str]:
    on_path = filter(None, map(shutil.which, ("python3", "python", "py")))
    for path in [python] if python else [*own_pythons(), *on_path]:
        interpreter = Interpreter(path, packages)
        with suppress(OSError, ValueError):
            answer = execute([path, "-c", _PRINT_VERSION], interpreter.environment(), feedback)
            major, minor = map(int, answer.output.split())
            if (major, minor) >= OLDEST_PYTHON:
                return interpreter, f"{major}.{minor}"
    wanted = "Python {}.{} or later".format(*OLDEST_PYTHON)
    problem = (
        f"{python} is not {wanted}" if python else f"Neither QGIS nor this system has {wanted}"
    )
    raise QgsProcessingException(
        f"{problem}. Upgrade QGIS, or install Python from python.org and choose it under "
        "Advanced Parameters."
    )


def _pip(interpreter: Interpreter, spare: Path, feedback: QgsProcessingFeedback) -> list[str]:
    """The command for pip: the interpreter's own, else that of a throwaway environment."""
    python, environment = interpreter.executable, interpreter.environment()
    if execute([python, "-m", "pip", "--version"], environment, feedback).status == 0:
        return [python, "-m", "pip"]
    if execute([python, "-m", "venv", str(spare)], environment, feedback).status == 0:
        return [str(spare / ("Scripts" if os.name == "nt" else "bin") / "python"), "-m", "pip"]
    raise QgsProcessingException(
        f"{python} has no pip. Install it, then run Set up again. On Debian and Ubuntu the "
        "command is: sudo apt install python3-pip"
    )


def _download(
    pip: list[str], interpreter: Interpreter, target: Path, feedback: QgsProcessingFeedback
) -> None:
    log: list[str] = []

    def relay(line: str) -> None:
        log.append(line)
        feedback.pushConsoleInfo(line)
        feedback.setProgress(85 * len(log) / (len(log) + _EXPECTED_LINES / 3))

    feedback.setProgressText("Downloading and installing the packages")
    command = [
        *(*pip, "install", f"--target={target}", "--only-binary=:all:", "--no-user", "--no-input"),
        *("--progress-bar=off", "--disable-pip-version-check", "--no-warn-conflicts"),
        *requirements(),
        *requirements("plot"),
    ]
    if execute(command, interpreter.environment(), feedback, relay, merged=True).status:
        errors = [line for line in log if re.match("error", line, re.IGNORECASE)] or log
        raise QgsProcessingException(
            f"The packages could not be installed, and nothing was changed. {' '.join(errors[-1:])}"
            "\nCheck the internet connection and the free disk space. Behind a proxy, set "
            "HTTPS_PROXY in Settings > Options > System > Environment and restart QGIS."
        )


def _verify(interpreter: Interpreter, feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText("Checking that the packages load")
    feedback.setProgress(90)
    log: list[str] = []
    if execute(
        interpreter.command("--load"), interpreter.environment(), feedback, log.append
    ).status:
        raise QgsProcessingException(
            f"The packages do not load in {interpreter.executable}, and nothing was changed. "
            f"{' '.join(log[-1:])}\nChoose another Python under Advanced Parameters."
        )
