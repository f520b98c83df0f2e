"""A Dask cluster as an executor. Only this module needs dask."""

from __future__ import annotations

import logging
import pkgutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .. import __version__
from ..errors import InputError, MepgeoError
from ..util.messages import listing, warn

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_COUNTS = 1.0


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.executor = client.get_executor(pure=False)
        self._threads, self._counted = 0, float("-inf")
        if not self.threads():
            warn("The scheduler has no workers yet, so this run waits for one to join.")
        _check_installed(client)

    def threads(self) -> int:
        """How many tasks can run at once. Workers come and go."""
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, AttributeError, RuntimeError):  # a closed client has no scheduler
                raise lost() from None
            self._counted = time.monotonic()
        return self._threads


def lost() -> MepgeoError:
    return MepgeoError("The scheduler has gone, or dropped the work. Check it, and run again.")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install "mepgeo[cluster]".') from None
    with ExitStack() as ending:
        # What matters of Dask's log reaches the user as our own error.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            ending.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as reason:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}: {str(reason).rstrip('.')}. Give the "
                "address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        ending.callback(client.close)
        yield client


def _check_installed(client: Any) -> None:
    """A worker dies of a task that it cannot import, so ask with a function that all have."""
    question = (pkgutil.resolve_name, "mepgeo:__version__")
    answers = client.run(*question, on_error="return")
    try:
        answers["the scheduler"] = client.run_on_scheduler(*question)
    except (ImportError, AttributeError) as reason:
        answers["the scheduler"] = reason
    # A worker that has just gone is no reason to stop.
    wrong = [
        place
        for place, answer in answers.items()
        if answer != __version__ and not isinstance(answer, OSError)
    ]
    if wrong:
        raise InputError(
            f"mepgeo {__version__} is not installed on {listing(wrong)}. Install that version "
            "for the scheduler and for every worker."
        )
