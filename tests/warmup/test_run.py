import json
import os
import subprocess
import sys

import pytest

import mepgeo
from mepgeo.warmup import run

UNUSED = """
import importlib, pkgutil, mepgeo
from mepgeo.compiling.linking import _DISPATCHERS
from mepgeo.warmup.samples import SAMPLES, run_sample

for name in SAMPLES:
    run_sample(name)
for module in pkgutil.walk_packages(mepgeo.__path__, "mepgeo."):
    importlib.import_module(module.name)
kernels = {n: d for n, d in _DISPATCHERS.items() if "no_cpython_wrapper" not in d.targetoptions}
print(len(kernels), *(".".join(name) for name, each in kernels.items() if not each.overloads))
"""


@pytest.mark.slow
def test_the_samples_call_every_kernel():
    count, *unused = subprocess.check_output([sys.executable, "-c", UNUSED], text=True).split()
    assert int(count) > 50 and not unused


@pytest.mark.slow
def test_after_the_command_no_example_compiles(tmp_path):
    def command(*words):
        line = [sys.executable, "-m", "mepgeo", *words, "--json", "--progress=json"]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        return json.loads(done.stdout), done.stderr

    assert os.path.isdir(command("compile")[0]["folder"])
    examples = os.path.join(os.path.dirname(__file__), "..", "..", "examples")
    yard = ("solve", os.path.join(examples, "yard.gpkg"), "--occlusion", "--accuracy=draft")
    for flags in ([f"--field={tmp_path / 'field.tif'}", "--cell-size=2"], ["--turn-radius=3"]):
        assert "Compiling" not in command(*yard, *flags)[1]


def test_it_can_be_cancelled():
    def cancel(fraction, step):
        raise mepgeo.Cancelled

    with pytest.raises(mepgeo.Cancelled):
        mepgeo.precompile(progress=cancel)


def test_with_nowhere_to_keep_the_code_it_says_what_to_set(monkeypatch):
    monkeypatch.setattr(run, "is_lasting", lambda: False)
    with pytest.raises(mepgeo.InputError, match="NUMBA_CACHE_DIR"):
        mepgeo.precompile()
