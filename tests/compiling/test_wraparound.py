"""Only the modules that ask for it lose numba's negative indices, and they use none."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mepgeo

USUAL = """
from mepgeo.compiling.jit import inline

@inline
def wrapped(values, i):
    return values[i]
"""
DECLARED = """
import numpy as np
from mepgeo.compiling.jit import kernel
from usual import wrapped

WRAPAROUND = False

@kernel
def both(values, i, j):
    return wrapped(values, i) + values[j]

values = np.array([1, 10, 100])
print(both(values, -1, 1))
try:
    both(values, 0, -1)
except IndexError:
    print("refused")
"""


@pytest.mark.slow
def test_a_callee_keeps_its_own_rule_and_the_bounds_check_finds_a_breach(tmp_path):
    (tmp_path / "usual.py").write_text(USUAL)
    (tmp_path / "declared.py").write_text(DECLARED)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "1"}
    command = [sys.executable, "-c", "import declared"]
    output = subprocess.check_output(command, env=environment, cwd=tmp_path)
    assert output.split() == [b"110", b"refused"]


def test_no_such_kernel_spells_a_negative_index():
    sources = [file.read_text("utf-8") for file in Path(mepgeo.__file__).parent.rglob("*.py")]
    kernels = [
        node
        for source in sources
        if "\nWRAPAROUND = False" in source
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef) and node.decorator_list
    ]
    indices = [
        ast.unparse(node)
        for kernel in kernels
        for node in ast.walk(kernel)
        if isinstance(node, ast.Subscript)
        and any(isinstance(part, ast.USub) for part in ast.walk(node.slice))
    ]
    assert kernels and indices == []
