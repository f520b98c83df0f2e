"""Kernels run with numba's private parts, with its public ones alone, and with no compiler."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mepgeo.compiling import jit

PROGRAM = """
import sys
import numpy as np
from mepgeo.util.spatial_index import are_near, build_index
index = build_index(np.array([[0.0, 0, 10, 0]]))
print(*are_near(index, np.array([[5.0, 1], [5, 3]]), 2.0))
print(any(f"mepgeo.compiling.{name}" in sys.modules for name in ("linking", "structs")))
"""


@pytest.mark.slow
def test_an_untested_numba_is_used_through_its_public_interface(tmp_path):
    newer = "import numba; numba.version_info = (1, 0, 0)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for _ in ("compiled", "loaded"):
        output = subprocess.check_output([sys.executable, "-c", newer + PROGRAM], env=environment)
        assert output.split() == [b"True", b"False", b"False"]


def test_pip_installs_only_a_tested_numba():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    first, beyond = map(int, re.search(r'"numba>=0\.(\d+),<0\.(\d+)"', project).groups())
    assert ((0, first), (0, beyond - 1)) == jit.TESTED


CALLER = """
from mepgeo.compiling.jit import inline, inner, kernel

@inner
def halved(x):
    return x / 2

@inline
def quartered(x):
    return halved(halved(x))

@kernel
def first(x):
    return quartered(x) + 1

@kernel
def second(x):
    return quartered(x) + 2
"""


@pytest.mark.slow
def test_a_stored_kernel_finds_its_callees_whoever_compiled_them(tmp_path):
    (tmp_path / "kernels.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(calls):
        command = [sys.executable, "-c", f"from kernels import *; print({calls})"]
        return subprocess.check_output(command, env=environment, cwd=tmp_path).split()

    assert run("first(8.0), first(4)") == [b"3.0", b"2.0"]
    assert run("second(8.0)") == [b"4.0"]
    lost = list((tmp_path / "cache").rglob("*halved*"))
    assert lost
    for file in lost:
        file.unlink()
    assert run("second(4), second(8.0), first(8.0)") == [b"3.0", b"4.0", b"3.0"]
