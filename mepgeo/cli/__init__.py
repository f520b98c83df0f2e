"""The `mepgeo` command.

Each subcommand is a module with `run(arguments, progress) -> Summary`, and its docstring is its
help. Its flags come from `options/commands.py`. It calls the public API, which is imported on
first use, so that `--help` is quick.
"""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..errors import Cancelled, InputError, MepgeoError, UnreachableError
from ..options.commands import COMMANDS, files_of
from ..options.comparing import OTHER
from ..options.improving import BETTER_SITE
from ..options.inputs import ACCURACY, SITE
from ..options.outputs import FOLDER
from ..options.wording import CALLER_VARIABLE, Caller, worded
from .cancel import cancellable
from .console import Console
from .flags import add_flags
from .summary import Summary

BAD_INPUT, UNREACHABLE, CANCELLED = 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if argv is None:
        # Imports make many objects and no garbage: looking for some, as they load and again at
        # exit, would take a fifth of a small run.
        gc.set_threshold(0)
        atexit.register(gc.freeze)
    words = list(map(str, sys.argv[1:] if argv is None else argv))
    console = Console.asked_for(words)

    def work() -> None:
        with cancellable(lambda: console.fail("Cancelled."), CANCELLED, console.note):
            run(words, console)

    return status_of(work, console)


def status_of(work: Callable[[], None], console: Console) -> int:
    """Do some work, with its warnings and any error on the console. Returns the exit status."""
    in_qgis = os.environ.get(CALLER_VARIABLE) == Caller.QGIS.value
    with worded(Caller.QGIS if in_qgis else Caller.COMMAND):
        try:
            with console.gathering():
                work()
        except (KeyboardInterrupt, Cancelled):
            console.fail("Cancelled.")
            return CANCELLED
        except MemoryError:
            console.fail(
                f"Out of memory. Use a smaller area, fewer obstacles or {ACCURACY.set_to('draft')}."
            )
            return BAD_INPUT
        except MepgeoError as error:
            console.fail(str(error), getattr(error, "paths", None))
            return UNREACHABLE if isinstance(error, UnreachableError) else BAD_INPUT
    return 0


def parsed(words: Sequence[str]) -> dict[str, Any]:
    """The value of each option of a command, by its name."""
    return vars(_parser(words[0] if words else "").parse_args(_joined(words)))


def run(words: Sequence[str], console: Console) -> None:
    values = parsed(words)
    console.progress(0, "Reading the inputs")
    from ..api.arguments import Arguments
    from ..warmup.helper import helped_to_compile

    if not gc.get_threshold()[0]:  # the imports are over
        gc.freeze()
        gc.set_threshold(200_000)
    command = values["command"]
    # `site` changes what is saved, and the others may read several sites.
    as_given = command in ("batch", "compare", "site", "compile")
    arguments = Arguments.as_given(values) if as_given else Arguments.with_site(values)
    with helped_to_compile():
        summary = import_module(f".{command}", __name__).run(arguments, console.progress)
    data = arguments.facts | summary.data
    assumed = [f"Assumed: {sentence}" for sentence in data.get("assumptions", ())]
    console.finish(Summary(data, [*summary.lines, *assumed, *_written(command, values)]))


def _written(command: str, values: Mapping[str, Any]) -> Iterator[str]:
    """A line for each file, by the name that the user gave it."""
    for option in files_of(command):
        if option is not FOLDER and values[option.name] is not None:
            file, _, layer = values[option.name].partition("|layername=")
            in_layers = Path(file).suffix.lower() == ".gpkg" and option is not BETTER_SITE
            yield (
                f"Wrote {file}, layer {layer or Path(file).stem}" if in_layers else f"Wrote {file}"
            )


@cache
def _parser(asked: str) -> argparse.ArgumentParser:
    """Only the command that is `asked` for gets its flags."""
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
        inputs = {"site": "SITE ", "compile": ""}.get(name, "[SITE] ")
        if name == "batch":
            inputs = "SCENARIOS.csv [SITE] "
            command.add_argument("scenarios", metavar="SCENARIOS.csv", help="One scenario a row.")
        if name == "compare":
            inputs = "A.gpkg B.gpkg "
            command.add_argument(SITE.name, metavar="A.gpkg", help="The site as it is.")
            command.add_argument(OTHER.name, metavar="B.gpkg", help=OTHER.help)
        if name == asked:
            add_flags(command, name)
            Console.add_arguments(command)
        command.set_defaults(command=name)
        command.usage = f"%(prog)s {inputs}[options]"
    return parser


def _joined(words: Sequence[str]) -> list[str]:
    """Join `--start -3.7,40.4` into one word, or argparse takes the value for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
