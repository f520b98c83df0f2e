"""Runs the bundled mepgeo command. This script is the child process, and never imports qgis.

    python launch.py [--packages FOLDER] (--missing | --load | --serve SCRATCH | ARGUMENT...)

With `--packages`, the packages in FOLDER stand in for the interpreter's own. In place of running
the command, `--missing` prints a JSON list of the requirements that are not met, and `--load`
imports them all and compiles a kernel. `--serve` runs the worker, whose temporary files are in
the folder SCRATCH.
"""

from __future__ import annotations

import json
import os
import re
import signal
import site
import sys
import threading
from importlib import import_module, metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 10)


def requirements(key: str = "dependencies") -> list[str]:
    """A list of requirements in pyproject.toml. QGIS's Python may be older than tomllib."""
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    listed = text.split(f"\n{key} = [")[1].split("]\n")[0]
    return re.findall(r'"([^"]+)"', listed)


def missing() -> list[str]:
    """The requirements that this interpreter does not meet."""
    if sys.version_info < OLDEST_PYTHON:
        return ["Python {}.{} or later".format(*OLDEST_PYTHON)]
    return [requirement for requirement in requirements() if not _is_met(requirement)]


def _is_met(requirement: str) -> bool:
    """A version above an upper bound will do: that bound only steers what is installed."""
    name, _, oldest = requirement.partition(">=")
    try:
        return _release(metadata.version(name)) >= _release(oldest.partition(",")[0])
    except metadata.PackageNotFoundError:
        return False


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _use_only(packages: str) -> None:
    """Hide the interpreter's own packages, which may be built against another numpy."""
    own = re.compile(r"[\\/](site|dist)-packages([\\/]|$)")
    sys.path[:] = [folder for folder in sys.path if not own.search(folder)]
    # Compiled packages fit one version of Python, and an upgrade of QGIS may bring another.
    folder = os.path.join(packages, "python{}.{}".format(*sys.version_info))
    site.addsitedir(folder)
    os.environ["PYTHONPATH"] = folder  # a worker process needs them before it is told of the path


def _end_with_parent() -> None:
    """Standard input is a pipe from QGIS, which closes if QGIS is killed."""
    while os.read(0, 1):
        continue
    os.killpg(0, signal.SIGKILL)


def main() -> int:
    sys.path[0] = str(ROOT)
    if sys.argv[1:2] == ["--packages"]:
        _use_only(sys.argv[2])
        del sys.argv[1:3]
    if sys.argv[1:] == ["--missing"]:
        sys.stdout.write(json.dumps(missing()))
        return 0
    if sys.argv[1:] == ["--load"]:
        for requirement in requirements():
            import_module(requirement.partition(">=")[0].replace("-", "_"))
        import_module("mepgeo.compiling.jit").check_compiler()
        return 0
    if sys.argv[1:2] == ["--serve"]:
        import_module("mepgeo.cli.worker").serve(sys.argv[2])
    # On Windows, a thread that waits on standard input stalls the loading of libraries.
    if os.name == "posix" and os.getsid(0) == os.getpid():
        threading.Thread(target=_end_with_parent, daemon=True).start()

    from mepgeo import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
