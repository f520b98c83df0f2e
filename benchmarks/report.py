"""What a section is given, what it returns, and how that is written."""

from __future__ import annotations

import json
import os
import platform
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .independent.problem import Problem
from .random_sites import random_site
from .sites import read_case

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
STAND_INS = (0, 2, 3, 4, 8, 11, 14)  # the seeds that serve as cases when no folder is given


@dataclass(frozen=True)
class Options:
    out: Path
    case_folder: Path | None = None
    binh: Path | None = None
    only: Sequence[str] = ()  # names of cases, or families of random sites
    seeds: Sequence[int] = range(300)
    accuracies: Sequence[str] = ("standard", "fine")
    dem: Path | None = None

    @cached_property
    def cases(self) -> list[Problem]:
        if self.case_folder:
            cases = [read_case(file) for file in sorted(self.case_folder.glob("*.gpkg"))]
        else:
            cases = [*map(random_site, STAND_INS), read_case(ROOT / "examples" / "helsinki.gpkg")]
        return [case for case in cases if self.wants(case)]

    def wants(self, problem: Problem) -> bool:
        return not self.only or bool({problem.name, problem.name.split("-")[0]} & set(self.only))


class Figure(NamedTuple):
    what: str
    value: str
    target: str = ""
    met: bool | None = None  # None where there is no target


@dataclass(frozen=True)
class Report:
    figures: list[Figure]
    tables: list[pd.DataFrame] = field(default_factory=list)  # shown as they are: format cells
    records: list[dict[str, Any]] = field(default_factory=list)  # raw numbers, for the JSON
    plots: list[Path] = field(default_factory=list)


def at_most(what: str, value: float, limit: float, unit: str = "", where: str = "") -> Figure:
    """A figure with a ceiling. NaN, which stands for a failed run, misses it."""
    shown = percent(value) if unit == "%" else f"{value:.3g}{unit}"
    ceiling = f"{100 * limit if unit == '%' else limit:g}{unit}"
    return Figure(what, shown + (where and f" ({where})"), f"≤ {ceiling}", bool(value <= limit))


def worst(what: str, values: pd.Series, limit: float, unit: str) -> Figure:
    """The largest of some values, named by its index, against a ceiling."""
    row = values.fillna(float("inf")).argmax()
    return at_most(what, values.iloc[row], limit, unit, str(values.index[row]))


def percent(share: float) -> str:
    if pd.isna(share):
        return "failed"
    if share > 1e300:
        return "infinite"
    if share > 1e4:
        return f"{100 * share:.0e}%"
    return f"{round(100 * share, 4) + 0.0:.{4 if abs(share) < 1e-3 else 2}f}%"


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def figure_table(figures: Sequence[Figure]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [(what, value, target, verdicts[met]) for what, value, target, met in figures]
    return markdown(pd.DataFrame(rows, columns=["What", "Figure", "Target", "Verdict"]))


def save(name: str, report: Report, out: Path) -> None:
    """Write NAME.json and NAME.md."""
    blocks = [markdown(table) for table in report.tables]
    blocks += [f"![{plot.stem.replace('-', ' ')}](img/{plot.name})" for plot in report.plots]
    (out / f"{name}.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    document = {
        "machine": machine(),
        "figures": [figure._asdict() for figure in report.figures],
        "plots": [str(plot.relative_to(out)) for plot in report.plots],
        "records": json.loads(
            pd.DataFrame(report.records).to_json(orient="records", double_precision=15)
        ),
    }
    text = json.dumps(document, indent=1, default=lambda scalar: scalar.item())
    (out / f"{name}.json").write_text(text, encoding="utf-8")


def publish(names: Sequence[str], out: Path, page: Path = PAGE) -> None:
    """Put the saved results of each section between its markers in the page."""
    text = page.read_text(encoding="utf-8")
    for name in names:
        if not (out / f"{name}.json").exists():
            continue
        saved = json.loads((out / f"{name}.json").read_text(encoding="utf-8"))
        figures = figure_table([Figure(**figure) for figure in saved["figures"]])
        tables = (out / f"{name}.md").read_text(encoding="utf-8")
        text = _fill(text, name, f"{figures}\n\n{tables}".strip())
        text = _fill(text, "machine", saved["machine"])
        for plot in saved["plots"]:
            (page.parent / "img").mkdir(exist_ok=True)
            shutil.copy(out / plot, page.parent / "img")
    page.write_text(text, encoding="utf-8")


def _fill(text: str, name: str, content: str) -> str:
    opening, closing = f"<!-- bench:{name} -->", f"<!-- /bench:{name} -->"
    block = re.compile(f"{opening}.*?{closing}", re.DOTALL)
    if not block.search(text):
        raise ValueError(f"The page has no place for {name}: add {opening} and {closing}.")
    return block.sub(lambda _: f"{opening}\n{content}\n{closing}", text)


def machine() -> str:
    about = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    return (
        f"Measured on {os.cpu_count()} cores ({model[1] if model else platform.machine()}), "
        f"{platform.system()}, Python {platform.python_version()}."
    )
