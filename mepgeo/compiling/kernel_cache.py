"""Where compiled kernels are kept, and the key that tells when they are out of date.

numba notices a change only in a kernel's own file. It would go on using a stored copy of the
kernels and constants that come from other files. So each module's kernels are kept in a folder
that is named by a hash of that module and of all that it imports from its own package. The table of
options is left out: it is mostly help text, and no kernel reads it.
"""

import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..util.folders import probe

# These patterns find imports several times faster than parsing would, which a short run notices.
_IMPORT = re.compile(
    r"^[ \t]*(?:from +(\.*)([\w.]*) +)?import +(\([^)]*\)|(?:.*\\\n)*.*)", re.MULTILINE
)
_ASIDES = re.compile(r"#.*|[()\\]|\bas +\w+")
_NEVER_GLOBAL = re.compile(
    r"^(?:def |class |if TYPE_CHECKING:).*\n(?:(?:[ \t)].*)?\n)*", re.MULTILINE
)
_SCRATCH = "mepgeo-scratch-"
_KEY_LENGTH = 12
_KEPT_DAYS = 14  # for which a folder may go unused: QGIS and a script may run different releases


class IndexEach:
    """Stands in for numba's index of a function's stored versions, with one index for each.

    Two processes that add to one index at once can each find the other's code under its own key.
    """

    def __init__(self, index: Any) -> None:
        self._index, self._name = index, index._index_name.removesuffix(".nbi")

    def _of(self, key: Any) -> Any:
        name = f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"
        # The folder's name tells a change of the source, so the file's date need not.
        return type(self._index)(self._index._cache_path, name, "")

    def load(self, key: Any) -> Any:
        """None, so that it is compiled and stored again, if its files are damaged."""
        try:
            return self._of(key).load(key)
        except Exception:  # what unpickling raises depends on where the damage is
            return None

    def save(self, key: Any, data: Any) -> None:
        try:
            self._of(key).save(key, data)
        except Exception:  # saving reads the old index first
            with suppress(OSError):  # on a full disk, it is compiled again next time
                self._of(key).flush()
                self._of(key).save(key, data)


@cache
def cache_root() -> Path:
    """The first folder that can be written: the install folder may be read-only."""
    home = Path(os.path.expanduser("~"))
    usual = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local",
        "darwin": home / "Library" / "Caches",
    }.get(sys.platform, os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), usual)):
        folder = Path(base) / "mepgeo"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe(folder)
        except OSError:
            continue
        return folder
    return _private_folder() or Path(_scratch().name)


@cache
def folder_for(key: str) -> Path:
    """That of one module's kernels. Its date tells when it was last used."""
    folder = cache_root() / key
    try:
        os.utime(folder)
    except OSError:  # it is new, as after an upgrade
        _prune()
    return folder


@cache
def _prune() -> None:
    """Delete the kernels that have long gone unused. The root holds other things too."""
    oldest = time.time() - _KEPT_DAYS * 86_400
    for folder in cache_root().glob("[0-9a-f]" * _KEY_LENGTH):
        with suppress(OSError):  # another process may be deleting it
            if folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)


def is_lasting() -> bool:
    """Whether other processes, and later ones, find the same cache."""
    return not cache_root().name.startswith(_SCRATCH)


def _private_folder() -> Path | None:
    """This user's own folder among the temporary files. A cache is code: no other may write it."""
    if sys.platform == "win32":
        return None
    folder = Path(tempfile.gettempdir(), f"mepgeo-cache-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return (
        folder if (status.st_uid, status.st_mode) == (os.getuid(), stat.S_IFDIR | 0o700) else None
    )


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix=_SCRATCH, ignore_cleanup_errors=True)


@cache
def cache_key(source: Path, module: str) -> str:
    """A hash of the file `source`, which is imported as `module`, and of all that it depends on."""
    root = source.parents[module.count(".") + (source.name == "__init__.py")]
    found, waiting = set[str](), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _module(root, name)[1]
    hashes = sorted(f"{name} {_module(root, name)[0]}" for name in found)
    return hashlib.sha256("\n".join(hashes).encode()).hexdigest()[:_KEY_LENGTH]


@cache
def _module(root: Path, name: str) -> tuple[str, list[str]]:
    """The hash of a module under `root`, and the modules of its package that it imports.

    The packages that hold it count as imported: any `__init__.py` may pass a name on.
    """
    file = _file(root, name)
    if file is None:  # code with no file, as at a prompt
        return "", []
    text, parts = file.read_text(encoding="utf-8"), name.split(".")
    package = parts if file.name == "__init__.py" else parts[:-1]
    names = {".".join(parts[:-1])}
    for dots, origin, imported in _IMPORT.findall(_NEVER_GLOBAL.sub("", text)):
        base = package[: len(package) + 1 - len(dots)] if dots else []
        base += filter(None, [origin])
        names.add(".".join(base))
        names.update(
            ".".join([*base, each.strip()]) for each in _ASIDES.sub("", imported).split(",")
        )
    own = [each for each in names if each.partition(".")[0] == parts[0] and _file(root, each)]
    own = [each for each in own if each.split(".")[1:2] != ["options"]]
    return hashlib.sha256(text.encode()).hexdigest(), own


@cache
def _file(root: Path, name: str) -> Path | None:
    stem = os.path.join(root, *name.split("."))
    files = (os.path.join(stem, "__init__.py"), f"{stem}.py")
    return next((Path(file) for file in files if os.path.isfile(file)), None)
