"""A table of scenarios, from a CSV file or from Python. A bad row spoils only itself."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..gis import tables, values
from ..gis.layer import Layer, plain
from ..options.commands import files_of
from ..options.outputs import CELL_SIZE
from ..options.wording import Caller, worded
from ..util.messages import choices, quoted, warn
from .scenario import Scenario, Values, columns, merged, values_of

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]]
Row = tuple[int, Sequence[Any]]

_ALIASES = {
    "lam": "lambda",
    "params": "param",
    "scenario": "name",
    "sensor_filter": "filter",
    "where": "filter",
}
_NOTES = re.compile(r"(note|comment|remark|description)s?(_.*)?")
_OUTPUTS = [option.name for option in (*files_of("solve"), CELL_SIZE)]


class ScenarioTable(NamedTuple):
    scenarios: list[Scenario]
    notes: pd.DataFrame  # the columns that are no flags, for the summary
    file: Path | None


def read_table(source: TableLike, defaults: Mapping[str, Any]) -> ScenarioTable:
    """`defaults` are cells for every row that leaves them empty."""
    for name in defaults:
        if _column(name) not in columns():
            raise InputError(f"A scenario has no {name!r}. {choices(name, columns())}")
    shared = values_of({_column(name): cell for name, cell in defaults.items()}, Path(), {})
    file, separator = None, ","
    if isinstance(source, str | os.PathLike):
        file = Path(source).expanduser()
        label = f"Scenarios {file}"
        header, rows, separator = _from_file(file, label)
    else:
        label, (header, rows) = "The scenarios", _from_python(source)
    if not rows:
        raise InputError(f"{label}: there are none. Put one on each row, under the headings.")
    flagged, noted = _sorted_columns(header, label)
    width = len(header)
    cells = pd.DataFrame([[*row, *[""] * width][:width] for _, row in rows], dtype=object)
    # Only numbers show which decimal mark is in use: X,Y would pass for a decimal comma.
    numeric = {n: cells[at] for n, at in flagged.items() if n not in ("name", "start", "goal")}
    sheet = Layer("scenarios", np.empty(0), pd.DataFrame(numeric), decimal_comma=separator == ";")
    marks = {name: values.decimal_mark(sheet, name) for name in numeric}
    folder = file.parent if file else Path()
    scenarios = list(_scenarios(rows, width, flagged, marks, folder, shared))
    return ScenarioTable(scenarios, cells[noted].rename(columns=dict(enumerate(header))), file)


def _column(heading: object) -> str:
    """A heading as the name of its option: "--Gap-tolerance (m)" is gap_tolerance."""
    name = re.sub(r"_?[(\[].*[)\]]$|_m$", "", plain(heading).strip("#_"))
    return _ALIASES.get(name, name)


def _is_header(cells: Sequence[str]) -> bool:
    known = set(map(_column, cells)) & {"name", *columns()}
    return len(known) > 1 or bool(known & {"site", "sensors"} and len(cells) == 1)


def _from_file(file: Path, label: str) -> tuple[list[str], list[Row], str]:
    if file.suffix.lower() in (".xlsx", ".xls", ".ods", ".gpkg"):
        raise InputError(f"{label}: this is not a CSV file. Save the table of scenarios as CSV.")
    try:
        numbered, separator = tables.csv_rows(file, label, _is_header)
    except OSError as reason:
        raise InputError(f"Cannot read {file}: {reason.strerror}. Check its name.") from None
    stripped = ((number, [cell.strip() for cell in cells]) for number, cells in numbered)
    filled = [(number, cells) for number, cells in stripped if any(cells)]
    top = next((at for at, (_, cells) in enumerate(filled) if _is_header(cells)), None)
    if top is None:
        raise InputError(f"{label}: no row holds the headings. Head two columns name and site.")
    header = filled[top][1]
    rows: list[Row] = []
    for number, cells in filled[top + 1 :]:
        lines = [line for cell in cells for line in cell.splitlines()[1:]]
        if len(header) > 1 and any(line.count(separator) >= len(header) - 1 for line in lines):
            raise InputError(f"{label}, row {number}: a quote is left open. Close it.")
        if cells != header and not re.match(r"#(\s|$)", cells[0]):
            rows.append((number, cells))
    return header, rows, separator


def _from_python(source: Any) -> tuple[list[str], list[Row]]:
    if isinstance(source, pd.DataFrame):
        if "name" not in source.columns and source.index.name == "name":
            source = source.reset_index()
        return list(map(str, source.columns)), list(enumerate(source.astype(object).values, 1))
    records = list(source) if isinstance(source, Iterable) else [source]
    if not all(isinstance(record, Mapping) for record in records):
        raise InputError("Give the scenarios as a CSV file's path, a DataFrame or a list of dicts.")
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = ([record.get(name) for name in header] for record in records)
    return list(map(str, header)), list(enumerate(rows, 1))


def _sorted_columns(header: list[str], label: str) -> tuple[dict[str, int], list[int]]:
    """Where the name and each flag are, and the other columns."""
    known, flagged, noted = ["name", *columns()], {}, []
    for at, heading in enumerate(header):
        name = _column(heading)
        if name in flagged or (name and heading in header[:at]):
            raise InputError(f"{label}: several columns are named {name!r}. Keep one.")
        if name in known:
            flagged[name] = at
        elif name in _OUTPUTS:
            raise InputError(
                f"{label}: a batch writes only its summary and its paths, so remove the column "
                f"{heading!r}. For rasters and maps, use `mepgeo solve`."
            )
        elif close := difflib.get_close_matches(name, known, n=1, cutoff=0.8):
            raise InputError(
                f"{label}: there is no flag {heading!r}. Did you mean {close[0]!r}? If the column "
                f"is only a note, head it 'note {heading}'."
            )
        elif name:
            noted.append(at)
    if strange := [header[at] for at in noted if not _NOTES.fullmatch(_column(header[at]))]:
        warn(f"{label}: {quoted(strange)} changed nothing, and went into the summary as a note.")
    return flagged, noted


def _scenarios(
    rows: list[Row],
    width: int,
    flagged: Mapping[str, int],
    marks: Mapping[str, str],
    folder: Path,
    shared: Values,
) -> Iterator[Scenario]:
    first_row: dict[str, int] = {}
    for number, row in rows:
        cells = {name: row[at] for name, at in flagged.items() if at < len(row)}
        given = cells.pop("name", None)
        name = ("" if pd.isna(given) else str(given).strip()) or f"row {number}"
        try:
            if first_row.setdefault(name, number) != number:
                raise InputError(f"Row {first_row[name]} has this name too. Rename one.")
            if any(row[width:]):
                raise InputError(
                    f"There are {len(row)} cells under {width} headings. Put quotes round values "
                    "that hold the separator, such as X,Y."
                )
            with worded(Caller.BATCH):
                own = values_of(cells, folder, marks)
            yield Scenario(name, merged(shared, own))
        except InputError as error:
            yield Scenario(name, fault=f"Row {number}: {error}")
