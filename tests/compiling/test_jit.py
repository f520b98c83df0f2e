"""Kernels still compile and run when numba's private parts are gone or have changed."""

import os
import subprocess
import sys

import pytest

CHANGES = {
    "no private options": "from mepgeo.compiling import jit; jit._knows = lambda option: False",
    "another loader": """
from numba.core.caching import Cache
usual = Cache._load_overload
Cache.load_overload = lambda self, signature, context: usual(self, signature, context)
Cache._load_overload = lambda self: None
""",
    "no loader": """
from numba.core.caching import Cache
Cache.load_overload = Cache._load_overload
del Cache._load_overload
""",
    "no such library": """
from mepgeo.compiling import linking
linking._USED += ("_gone",)
""",
    "no unliteral": "import numba, types; numba.types = types.SimpleNamespace()",
}
PROGRAM = """
import numpy as np
from mepgeo.util.spatial_index import are_near, build_index
index = build_index(np.array([[0.0, 0, 10, 0]]))
print(*are_near(index, np.array([[5.0, 1], [5, 3]]), 2.0))
"""


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_kernels_run(change, tmp_path):
    command = [sys.executable, "-c", CHANGES[change] + "\n" + PROGRAM]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for _ in ("compiled", "loaded"):
        assert subprocess.check_output(command, env=environment).split() == [b"True", b"False"]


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
