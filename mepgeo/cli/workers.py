"""The flags that say where many solves run."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://host:8786")


def executor(args: argparse.Namespace) -> int | str | None:
    """What the library takes as `executor`."""
    return args.workers if args.scheduler is None else args.scheduler
