import os
import subprocess
import sys
import time

import pytest

from mepgeo.compiling import kernel_cache

FILES = {
    "__init__.py": "",
    "low/__init__.py": "from .value import VALUE as PASSED_ON\n",
    "low/value.py": "VALUE = 1\n",
    "high/__init__.py": "",
    "high/value.py": "from ..low.value import VALUE\nfrom . import user\n",
    "apart.py": "OTHER = 1\n",
    "options/__init__.py": "",
    "options/table.py": "HELP = 'The radius.'\n",
}


def package(folder, user):
    for name, text in (FILES | {"high/user.py": user}).items():
        (folder / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "toy" / name).write_text(text)
    return folder / "toy"


def keys(tmp_path, user, edited):
    """The key before and after one file is edited. Each copy is read afresh."""
    before, after = (package(tmp_path / name, user) for name in ("before", "after"))
    (after / edited).write_text("VALUE = 2\n")
    return [
        kernel_cache.cache_key(toy / "high/user.py", "toy.high.user") for toy in (before, after)
    ]


@pytest.mark.parametrize(
    "statement",
    [
        "from ..low.value import VALUE",
        "from ..low import value",
        "from ..low import PASSED_ON",
        "from . import value",
        "from .. import low",
        "from toy.low.value import VALUE",
        "from toy.low import value as renamed",
        "import toy.low.value",
        "import os, toy.low.value as renamed",
        "from .. import (\n    apart,  # a comment\n    low,\n)",
        "from .. import apart, \\\n    low",
        "try:\n    from ..low import value\nexcept ImportError:\n    pass",
        "def first(\n    x,\n):\n    return x\n\n\nfrom ..low import value",
    ],
)
def test_every_form_of_import_changes_the_key(tmp_path, statement):
    before, after = keys(tmp_path, statement + "\n", "low/value.py")
    assert before != after


def test_the_key_ignores_what_is_not_imported_and_where_the_package_lies(tmp_path):
    before, after = keys(tmp_path, "from ..low import value\n", "apart.py")
    assert before == after


def test_the_key_ignores_help_text(tmp_path):
    before, after = keys(tmp_path, "from ..options.table import HELP\n", "options/table.py")
    assert before == after


@pytest.mark.slow
def test_an_upgrade_deletes_the_kernels_that_have_long_gone_unused(tmp_path):
    user = "from mepgeo.compiling.jit import kernel\n@kernel\ndef get():\n    return 7\n"
    toy, root = package(tmp_path, user), tmp_path / "kernels" / "mepgeo"
    program = [sys.executable, "-Bc", "from toy.high.user import get; get()"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root.parent)}
    subprocess.check_call(program, cwd=tmp_path, env=environment)
    ours = root / kernel_cache.cache_key(toy / "high/user.py", "toy.high.user")
    stale, recent, consent = (root / name for name in ("0123456789ab", "ba9876543210", "consent"))
    for folder, days in ((stale, 15), (recent, 13), (consent, 400), (ours, 13)):
        (folder / "file").mkdir(parents=True)
        os.utime(folder, (time.time() - days * 86_400,) * 2)
    subprocess.check_call(program, cwd=tmp_path, env=environment)
    assert stale.exists() and ours.stat().st_mtime > time.time() - 3600
    (toy / "high/user.py").write_text(user.replace("7", "8"))
    subprocess.check_call(program, cwd=tmp_path, env=environment)
    assert [each.exists() for each in (stale, recent, consent, ours)] == [False, True, True, True]


@pytest.mark.slow
def test_an_edit_elsewhere_reaches_a_stored_kernel(tmp_path):
    user = "from mepgeo.compiling.jit import kernel\nfrom .. import low\n@kernel\ndef get():\n"
    toy = package(tmp_path, user + "    return low.PASSED_ON\n")
    program = [sys.executable, "-Bc", "from toy.high.user import get; print(get())"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    for value in (1, 2):
        (toy / "low/value.py").write_text(f"VALUE = {value}\n")
        assert int(subprocess.check_output(program, cwd=tmp_path, env=environment)) == value


@pytest.mark.skipif(os.name != "posix", reason="Windows has no shared temporary folder")
def test_a_temporary_cache_is_used_only_if_it_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache.tempfile, "tempdir", str(tmp_path))
    folder = kernel_cache._private_folder()
    assert folder.parent == tmp_path
    folder.chmod(0o777)
    assert kernel_cache._private_folder() is None


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.slow
def test_a_damaged_cache_is_mended(tmp_path, pattern):
    package(
        tmp_path, "from mepgeo.compiling.jit import kernel\n@kernel\ndef get():\n    return 7\n"
    )
    text = "from toy.high.user import get; print(get(), len(get.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    def run():
        return subprocess.check_output([sys.executable, "-Bc", text], cwd=tmp_path, env=environment)

    assert run().split() == [b"7", b"0"]
    [file] = (tmp_path / "kernels").rglob(pattern)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert [run().split(), run().split()] == [[b"7", b"0"], [b"7", b"1"]]
