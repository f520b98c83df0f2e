"""A Dask cluster as an executor. Only this module needs dask."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, MepgeoError

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_COUNTS = 1.0


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.executor = client.get_executor(pure=False)
        self._threads, self._counted = 0, -_SECONDS_BETWEEN_COUNTS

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
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # what matters of it reaches the user as our own error
    try:
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as reason:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}: {str(reason).rstrip('.')}. Give the "
                "address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        try:
            yield client
        finally:
            client.close()
    finally:
        log.setLevel(level)
