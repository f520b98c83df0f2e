"""The `mepgeo` command.

Each subcommand is a module with `add_arguments(parser)` and `run(args, console) -> Report`, and
its docstring is its help. It imports the library inside `run`, so that `--help` is quick.
"""

import argparse
import atexit
import gc
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import Cancelled, InputError, MepgeoError, UnreachableError
from .cancel import cancellable
from .console import Console

COMMANDS = (
    "solve",
    "score",
    "intensity",
    "corridor",
    "critical",
    "place",
    "batch",
    "study",
)
BAD_INPUT, UNREACHABLE, CANCELLED = 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:
        # Imports make many objects and no garbage: looking for some, as they load and again at
        # exit, would take a fifth of a small run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    words = _joined(sys.argv[1:] if argv is None else argv)
    console = Console.asked_for(words)
    try:
        with cancellable(lambda: console.fail("Cancelled."), CANCELLED), console.gathering():
            args = _parser().parse_args(words)
            report = args.run(args, console)
    except (KeyboardInterrupt, Cancelled):
        console.fail("Cancelled.")
        return CANCELLED
    except MemoryError:
        console.fail("Out of memory. Use a smaller area, fewer obstacles or --accuracy draft.")
        return BAD_INPUT
    except MepgeoError as error:
        console.fail(str(error), getattr(error, "paths", None))
        return UNREACHABLE if isinstance(error, UnreachableError) else BAD_INPUT
    console.finish(report)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mepgeo",
        description="The minimal exposure path through a sensor network, from GIS layers.",
        epilog="Exit status: 0 done, 2 bad input, 3 no start can reach the goal, 130 cancelled.",
    )
    parser.add_argument("--version", action="version", version=f"mepgeo {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f".{name}", __name__)
        summary, _, more = (module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=more,
            allow_abbrev=False,  # a later flag must not change what a saved script means
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        Console.add_arguments(command)
        command.set_defaults(run=module.run)
        if command.usage is None:
            inputs = [a.metavar for a in command._actions if not a.option_strings]
            command.usage = " ".join(["%(prog)s", *map(str, inputs), "[options]"])
    return parser


def _joined(words: Sequence[str]) -> list[str]:
    """Join `--start -3.7,40.4` into one word, or argparse takes the value for a flag."""
    joined: list[str] = []
    for word in map(str, words):
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
