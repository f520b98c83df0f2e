"""Installs mepgeo's dependencies in a private folder of the QGIS profile.

It uses `pip install --target`. That is allowed on an externally managed Python such as Debian's,
and unlike a virtual environment it works with the Python inside QGIS's macOS bundle.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .interpreters import RECORD, Interpreter, find, own_pythons, private_packages
from .launch import OLDEST_PYTHON, requirements
from .library import folders
from .process import check_cancelled, execute

_PRINT_VERSION = "import sys; print(*sys.version_info[:2], ascii(sys.prefix))"
_ON_MACOS = (
    "/Library/Frameworks/Python.framework/Versions/{}/bin/python3",
    "/opt/homebrew/bin/python{}",
    "/usr/local/bin/python{}",
)
_INSTALLING = 60  # percent of the progress bar
_EXPECTED_LINES = 60  # about what pip prints; it gives no better measure of progress


def install(python: str, feedback: QgsProcessingFeedback) -> Path:
    """Install for `python`, or if that is empty for the first one that works; return the folder.

    An earlier installation is replaced only by one that has been seen to work.
    """
    packages = private_packages()
    packages.parent.mkdir(parents=True, exist_ok=True)
    faults = []
    for interpreter, version in _suitable(python, feedback):
        scratch = folders.staging_folder(packages.parent)
        try:
            staged = scratch / packages.name
            interpreter = replace(interpreter, packages=staged)
            feedback.pushInfo(f"Installing for Python {version} ({interpreter.executable})")
            pip = _pip(interpreter, scratch / "pip", feedback)
            _download(pip, interpreter, staged / f"python{version}", feedback)
            _verify(interpreter, feedback)
            (staged / RECORD).write_text(interpreter.executable, encoding="utf-8")
            if packages.exists():
                packages.rename(scratch / "replaced")
            staged.rename(packages)
            return packages
        except QgsProcessingException as fault:
            # The Python in QGIS's macOS bundle refuses compiled packages, so try the next.
            check_cancelled(feedback)
            feedback.pushInfo(f"That did not work. {fault}")
            faults.append(fault)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    if faults:
        raise faults[0]
    wanted = "Python {}.{} or later".format(*OLDEST_PYTHON)
    problem = (
        f"{python} is not {wanted}" if python else f"Neither QGIS nor this system has {wanted}"
    )
    raise QgsProcessingException(
        f"{problem}. Upgrade QGIS, or install Python from python.org and choose it under "
        "Advanced Parameters."
    )


def precompile(feedback: QgsProcessingFeedback) -> None:
    """Compile the solvers for the Python that will run them. A failure only costs time later."""
    log: list[str] = []

    def relay(line: str) -> None:
        log.append(line)
        if share := re.match(r'{"progress": ([\d.]+)', line):
            feedback.setProgress(_INSTALLING + (100 - _INSTALLING) * float(share[1]))

    feedback.setProgressText("Compiling the solvers")
    try:
        interpreter = find(feedback)
        command = interpreter.command("compile", "--progress=json")
        if execute(command, interpreter.environment(), feedback, relay).status:
            raise QgsProcessingException(" ".join(log[-1:]))
    except QgsProcessingException as fault:
        why = "You cancelled." if feedback.isCanceled() else fault
        feedback.pushWarning(
            f"The packages are installed, but the solvers are not all compiled. {why}\n"
            "Each algorithm will compile what it needs on its first run."
        )


def candidates() -> list[str]:
    """QGIS's Python, then on macOS python.org's and Homebrew's, then those on the path."""
    found = own_pythons()
    if sys.platform == "darwin":
        # Intel Macs have the packages only for 3.12 and 3.13, so those come first.
        versions = ("3.13", "3.12", "3.14", "3.11", "3.10")
        found += [pattern.format(version) for pattern in _ON_MACOS for version in versions]
    found += filter(None, map(shutil.which, ("python3", "python", "py")))
    return [path for path in found if os.path.isfile(path)]


def _suitable(python: str, feedback: QgsProcessingFeedback) -> Iterator[tuple[Interpreter, str]]:
    """Each different Python that is new enough, with its version."""
    seen = set()
    for path in [python] if python else candidates():
        # Any folder will do here: it gives the environment that private packages are run in.
        interpreter = Interpreter(path, private_packages())
        try:
            answer = execute([path, "-c", _PRINT_VERSION], interpreter.environment(), feedback)
            major, minor, _ = answer.output.split(maxsplit=2)
            is_new_enough = (int(major), int(minor)) >= OLDEST_PYTHON
        except (OSError, ValueError):
            continue
        if is_new_enough and answer.output not in seen:
            seen.add(answer.output)
            yield interpreter, f"{major}.{minor}"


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
        feedback.setProgress(0.9 * _INSTALLING * len(log) / (len(log) + _EXPECTED_LINES / 3))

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
    feedback.setProgressText("Checking that the packages work")
    feedback.setProgress(0.95 * _INSTALLING)
    log: list[str] = []
    if execute(
        interpreter.command("--load"), interpreter.environment(), feedback, log.append
    ).status:
        raise QgsProcessingException(
            f"The packages do not work in {interpreter.executable}, and nothing was changed. "
            f"{' '.join(log[-1:])}\nChoose another Python under Advanced Parameters."
        )
