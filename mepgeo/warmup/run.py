"""Compiling every kernel on request, by running the samples on several cores."""

from __future__ import annotations

import sys
from concurrent.futures import FIRST_COMPLETED, wait
from functools import partial
from pathlib import Path

import numba

from ..compiling.kernel_cache import cache_key, cache_root, folder_for, is_lasting
from ..errors import InputError
from ..parallel.local import LocalPool
from ..parallel.threads import thread_count
from ..util.progress import Progress, silent
from . import samples
from .samples import SAMPLES, run_sample

_MOST_PROCESSES = 4  # more would only compile the same kernels side by side


def precompile(*, progress: Progress | None = None) -> Path:
    """Compile every solver now, so that no later run has to wait for that.

    It takes a minute or two, once for each version of mepgeo, numba and Python. Without it, each
    kind of work compiles what it needs on its first run.

    Parameters
    ----------
    progress : callable, optional
        Called with a fraction and the name of a step. It may raise `Cancelled`.

    Returns
    -------
    Path
        The folder that holds the compiled code. It is safe to delete.

    Examples
    --------
    >>> mepgeo.precompile().is_dir()
    True
    """
    if not is_lasting():
        raise InputError(
            "No folder for the compiled solver can be written. Set the environment variable "
            "NUMBA_CACHE_DIR to one that can."
        )
    progress = progress or silent
    progress(0.0, "Compiling the solvers")
    key = cache_key(Path(samples.__file__), samples.__name__)
    mark = folder_for(key) / f"{sys.implementation.cache_tag}-numba-{numba.__version__}.done"
    if mark.exists():
        return cache_root()
    pool = LocalPool(min(thread_count(), _MOST_PROCESSES))
    try:
        waiting = {pool.submit(partial(run_sample, name)) for name in SAMPLES}
        while waiting:
            progress(1 - len(waiting) / len(SAMPLES), "Compiling the solvers")
            done, waiting = wait(waiting, 0.2, FIRST_COMPLETED)
            for each in done:
                each.result()
    finally:
        pool.stop()
    mark.parent.mkdir(exist_ok=True)
    mark.touch()
    return cache_root()
