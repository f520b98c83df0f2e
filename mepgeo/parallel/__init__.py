"""Many solves at once: on threads, on local processes, on a Dask cluster or on any executor."""
