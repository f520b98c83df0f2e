"""A Dask cluster as an executor. Only this module needs dask."""

from __future__ import annotations

import asyncio
import logging
import os
import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from .. import __version__
from ..errors import InputError, MepgeoError
from ..util.messages import listing, warn

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_COUNTS = 1.0
_SECONDS_TO_GATHER = 20.0  # a result that is ready, but has not come after twice this, is lost
_SECONDS_EMPTY = 120.0  # that a cluster may have no worker
WAIT_VARIABLE = "MEPGEO_CLUSTER_WAIT"


class Cluster(Executor):
    """Dask's own executor never finishes a task that fails while its result is being gathered."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._patience, self._last_staffed = _patience(), time.monotonic()
        self._threads, self._counted = 0, float("-inf")
        if not self.threads():
            warn(
                f"The scheduler has no workers yet, so this run waits up to {self._patience:g} s "
                "for one."
            )
        _check_installed(client)

    def threads(self) -> int:
        """How many tasks can run at once. Workers come and go, but may not all stay away."""
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, AttributeError, RuntimeError):  # a closed client has no scheduler
                raise lost() from None
            # Time in which this process was busy elsewhere does not count as waiting.
            now = time.monotonic()
            if self._threads or now - self._counted > 10 * _SECONDS_BETWEEN_COUNTS:
                self._last_staffed = now
            self._counted = now
            if now - self._last_staffed > self._patience:
                raise MepgeoError(
                    f"The cluster has had no worker for {self._patience:g} s. Start its workers, "
                    "and run again: a batch or a study keeps what was finished. To wait longer, "
                    f"set the environment variable {WAIT_VARIABLE} to the seconds."
                )
        return self._threads

    def submit(self, call: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        outcome: Future[Any] = Future()
        self._client.loop.add_callback(self._run, partial(call, *arguments, **named), outcome)
        return outcome

    async def _run(self, call: Callable[[], Any], outcome: Future[Any]) -> None:
        """On the client's thread. Whatever happens to the task, `outcome` gets an end."""
        try:
            gathering = None
            while gathering is None and not outcome.cancelled():
                gathering = await self._attempt(call, outcome)
            if gathering is not None:
                outcome.set_result(gathering.result())
        except BaseException as fault:
            dropped = isinstance(fault, CancelledError | asyncio.CancelledError)
            with suppress(InvalidStateError):  # it has been cancelled from our side
                outcome.set_exception(
                    lost() if dropped or self._client.status != "running" else fault
                )

    async def _attempt(
        self, call: Callable[[], Any], outcome: Future[Any]
    ) -> asyncio.Future[Any] | None:
        """Run a task and gather it. None if its result went missing, or is no longer wanted."""
        client, was_ready, checked = self._client, False, time.monotonic()
        task = client.submit(call, pure=False)
        gathering = asyncio.ensure_future(client.gather(task, asynchronous=True))
        try:
            while not (await asyncio.wait([gathering], timeout=0.5))[0]:
                if outcome.cancelled():
                    return None
                if time.monotonic() > checked + _SECONDS_TO_GATHER:
                    is_ready = any((await client.who_has([task])).values())
                    if was_ready and is_ready and not gathering.done():
                        return None
                    was_ready, checked = is_ready, time.monotonic()
            return gathering
        finally:
            gathering.cancel()
            task.release()


def _patience() -> float:
    text = os.environ.get(WAIT_VARIABLE) or _SECONDS_EMPTY
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{WAIT_VARIABLE} is {text!r}. Set it to a number of seconds.") from None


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
