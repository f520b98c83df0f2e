"""Many solves at once: on local processes, on a Dask cluster or on any executor."""

from .workers import ExecutorLike, WorkerDied, Workers

__all__ = ["ExecutorLike", "WorkerDied", "Workers"]
