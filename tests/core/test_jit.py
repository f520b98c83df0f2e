import time

from mepgeo import jit


def test_a_change_in_an_imported_module_changes_the_cache_key(tmp_path):
    (tmp_path / "caller.py").write_text("from .callee import f\n")
    keys = []
    for text in ("f = 1\n", "f = 2\n"):
        (tmp_path / "callee.py").write_text(text)
        jit._fingerprint.cache_clear()
        keys.append(jit._fingerprint(tmp_path / "caller.py"))
    assert keys[0] != keys[1]


def test_a_temporary_cache_is_used_only_if_it_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr(jit.tempfile, "tempdir", str(tmp_path))
    folder = jit._private_folder()
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert jit._private_folder() is None


def test_the_stopwatch_reports_compiling_and_leaves_it_out():
    steps = []
    began = time.perf_counter()
    with jit.stopwatch(lambda fraction, step: steps.append(step)) as watch:
        assert jit.numba.njit(lambda x: x + 1)(1) == 2
    assert steps[0].startswith("Compiling")
    assert watch.seconds < time.perf_counter() - began
