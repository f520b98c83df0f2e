"""What the command prints: results on standard output, and all else on standard error."""

from __future__ import annotations

import argparse
import json
import logging
import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, TextIO

from ..errors import DoubtfulInputWarning, MepgeoWarning
from ..options.outputs import OVERWRITE
from .flags import add_flag
from .summary import Summary, path_rows

_UNHEARD = logging.NullHandler()


class Console:
    def __init__(self, as_json: bool = False, progress: str = "auto") -> None:
        self.as_json, self.style = as_json, progress
        self.warnings: list[str] = []
        self.alerts: list[str] = []  # the warnings that are said again, after the result
        self._shown = (-1.0, "")
        self._told_of_compiling = False
        self._line = 0  # the width of the progress line that is on the terminal

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        group = parser.add_argument_group("running")
        add_flag(group, OVERWRITE)
        group.add_argument("--json", action="store_true", help="Print the result as one object.")
        group.add_argument(
            "--progress",
            choices=("auto", "none", "json"),
            default="auto",
            help="On standard error: a bar if it is a terminal, nothing, or an object a line.",
        )

    @classmethod
    def asked_for(cls, words: Sequence[str]) -> Console:
        """Read these flags ahead of the parser, since its errors are printed by them too."""
        split = [
            piece
            for word in words
            for piece in (word.split("=") if word.startswith("--progress=") else [word])
        ]
        styles = [after for word, after in pairwise(split) if word == "--progress"]
        return cls("--json" in words, styles[-1] if styles else "auto")

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Print and keep our own warnings. Those of dependencies mean nothing to a user."""
        logging.getLogger("matplotlib").addHandler(_UNHEARD)  # it talks of its caches
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", MepgeoWarning)

            def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
                if issubclass(category, MepgeoWarning) and str(message) not in self.warnings:
                    self.warnings.append(str(message))
                    self._tell("warning", str(message))
                    if issubclass(category, DoubtfulInputWarning):
                        self.alerts.append(str(message))

            warnings.showwarning = show
            yield

    def progress(self, fraction: float, step: str) -> None:
        before, last_step = self._shown
        fraction = min(max(float(fraction), before, 0.0), 1.0)
        if step == last_step and fraction < before + 0.01:
            return
        self._shown = (fraction, step)
        if self.style == "json":
            self.send({"progress": round(fraction, 3), "step": step})
        elif self.style == "auto" and sys.stderr.isatty():
            line = f"[{'#' * round(16 * fraction):-<16}] {fraction:4.0%} {step}"[:79]
            _write(sys.stderr, f"\r{line:<{self._line}}")
            self._line = len(line)
        elif self.style == "auto" and step.startswith("Compiling") and not self._told_of_compiling:
            self._told_of_compiling = True
            _write(sys.stderr, f"{step}.\n")

    def finish(self, summary: Summary) -> None:
        self.progress(1.0, "Done")
        self._clear()
        lines = [*summary.lines, *(f"\nTHE RESULT MAY BE WRONG. {text}" for text in self.alerts)]
        if self.as_json:
            self.answer(summary.data)
        else:
            _write(sys.stdout, "\n".join(filter(None, lines)) + "\n")

    def answer(self, data: dict[str, Any]) -> None:
        self.send_result(_strict(data | {"warnings": self.warnings, "alerts": self.alerts}))

    def fail(self, message: str, paths: Any = None) -> None:
        self._tell("error", message)
        if self.as_json:
            rows = [] if paths is None else path_rows(paths)
            self.send_result(_strict({"error": message, "paths": rows, "warnings": self.warnings}))

    def note(self, message: str) -> None:
        """Say what the command is doing, as a step if a program follows it."""
        if self.style == "json":
            self.progress(0.0, message)
        else:
            self._clear()
            _write(sys.stderr, f"{message}\n")

    def send(self, message: dict[str, Any]) -> None:
        _write(sys.stderr, json.dumps(message) + "\n")

    def send_result(self, result: dict[str, Any]) -> None:
        _write(sys.stdout, json.dumps(result) + "\n")

    def _tell(self, kind: str, message: str) -> None:
        self._clear()
        if self.style == "json":
            self.send({kind: message})
        else:
            _write(sys.stderr, f"{kind}: {message}\n")

    def _clear(self) -> None:
        if self._line:
            _write(sys.stderr, f"\r{'':<{self._line}}\r")
            self._line = 0


def _strict(value: Any) -> Any:
    """Plain Python values, with null for NaN, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return _strict(value.tolist()) if hasattr(value, "tolist") else value


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    with suppress(BrokenPipeError):  # the reader has gone, but the files are still wanted
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
