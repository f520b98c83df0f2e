"""A table of scenarios, from a file or from Python. A bad row spoils only itself."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..gis.formats import tables
from ..gis.formats.workbooks import WORKBOOKS, sheet_names, sheet_rows
from ..gis.layer import Address, Layer, Reading, plain
from ..gis.text import units, values
from ..gis.text.encodings import checked_encoding
from ..inputs.saved import saved_values
from ..options.commands import files_of
from ..options.inputs import STRETCH_LENGTH
from ..options.outputs import CELL_SIZE
from ..options.pairs import pairs_of, with_defaults
from ..options.sensors import MODEL, PARAM
from ..options.wording import Caller, worded
from ..util.messages import choices, quoted, warn
from .scenario import NumberStyle, Scenario, Values, columns, unit_of, values_of, with_site

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]]
Row = tuple[int, Sequence[Any]]

_ALIASES = {
    "lam": "lambda",
    "params": "param",
    "scenario": "name",
    "sensor_filter": "filter",
    "where": "filter",
}
_TOTALS = re.compile(r"(grand |sub-? ?)?(totals?|sum|count|average|mean|summe|gesamt|somme):?")
_FIGURE = re.compile(r"[\d .,+%-]+|=.*")  # a number, or a formula
_NOTES = re.compile(r"(note|comment|remark|description)s?(_.*)?")
_OUTPUTS = [option.name for option in (*files_of("solve"), CELL_SIZE, STRETCH_LENGTH)]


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
        file, sheet_name = Address.parse(source)
        label, encoding = f"Scenarios {file}", checked_encoding(shared.get("encoding"))
        header, rows, separator = _from_file(file, sheet_name, label, Reading(encoding=encoding))
    else:
        label, (header, rows) = "The scenarios", _from_python(source)
    header, rows = _without_summaries(header, rows, label)
    if not rows:
        raise InputError(f"{label}: there are none. Put one on each row, under the headings.")
    flagged, noted = _sorted_columns(header, label)
    width = len(header)
    cells = pd.DataFrame([[*row, *[""] * width][:width] for _, row in rows], dtype=object)
    # Only numbers show which decimal mark is in use: X,Y would pass for a decimal comma.
    numeric = {n: cells[at] for n, at in flagged.items() if n not in ("name", "start", "goal")}
    sheet = Layer("scenarios", np.empty(0), pd.DataFrame(numeric), decimal_comma=separator == ";")
    styles = {
        name: NumberStyle(
            values.decimal_mark(sheet, name),
            values.column_factor(sheet, header[flagged[name]], unit_of(name)),
        )
        for name in numeric
    }
    folder = file.parent if file else Path()
    scenarios = list(_scenarios(rows, width, flagged, styles, folder, shared))
    return ScenarioTable(scenarios, cells[noted].rename(columns=dict(enumerate(header))), file)


def _column(heading: object) -> str:
    """A heading as the name of its option: "--Gap-tolerance (m)" is gap_tolerance."""
    name = re.sub(r"_?[(\[].*[)\]]$", "", plain(units.split_heading(heading)[0]).strip("#_"))
    return _ALIASES.get(name, name)


def _is_header(cells: Sequence[str]) -> bool:
    known = set(map(_column, cells)) & {"name", *columns()}
    return len(known) > 1 or bool(known & {"site", "sensors"} and len(cells) == 1)


def _from_file(
    file: Path, sheet: str | None, label: str, reading: Reading
) -> tuple[list[str], list[Row], str]:
    if file.suffix.lower() == ".gpkg":
        raise InputError(f"{label}: this is not a CSV file. Save the table of scenarios as CSV.")
    try:
        if file.suffix.lower() in WORKBOOKS:
            numbered, separator = _sheet(file, sheet, label), "\0"
        else:
            numbered, separator = tables.csv_rows(file, label, reading, _is_header)
    except OSError as reason:
        raise InputError(
            f"Cannot read {file}: {reason.strerror or reason}. Check its name."
        ) from None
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


def _sheet(file: Path, name: str | None, label: str) -> list[tuple[int, list[str]]]:
    """The sheet that is named, else the only one with headings for scenarios."""
    sheets = {each: sheet_rows(file, each) for each in sheet_names(file, "", name)}
    if name is None:
        fitting = [each for each, rows in sheets.items() if any(_is_header(r) for _, r in rows)]
    else:
        fitting = [each for each in sheets if plain(each) == plain(name)]
    if len(fitting) != 1:
        example = f"{file}|layername={next(iter(fitting or sheets), 'NAME')}"
        raise InputError(f'{label}: its sheets are {quoted(sheets)}. Name one, as in "{example}".')
    return sheets[fitting[0]]


def _without_summaries(
    header: list[str], rows: list[Row], label: str
) -> tuple[list[str], list[Row]]:
    """A row of units goes into the headings. A row of totals is left out."""
    texts = {number: [values.tidy(cell) for cell in cells] for number, cells in rows}
    if rows and units.is_units_row(texts[rows[0][0]]):
        warn(f"{label}, row {rows[0][0]}: taken for the columns' units, and not for a scenario.")
        header, rows = units.with_units(header, texts[rows[0][0]]), rows[1:]
    kept: list[Row] = []
    for number, cells in rows:
        words = [text for text in texts[number] if text and not _FIGURE.fullmatch(text)]
        named = len(words) == 1 and _TOTALS.fullmatch(words[0])
        last = not words and number == rows[-1][0]
        if kept and (named or (last and _is_sum(texts[number], [texts[n] for n, _ in kept]))):
            warn(f"{label}, row {number}: taken for a row of totals, and left out.")
        else:
            kept.append((number, cells))
    return header, kept


def _is_sum(row: list[str], above: list[list[str]]) -> bool:
    """Whether each figure of a row is the sum of its column, under a row that has more cells."""

    def figure(cells: list[str], at: int) -> float:
        return np.nan_to_num(pd.to_numeric("".join(cells[at : at + 1]).replace(",", "."), "coerce"))

    filled = [at for at, text in enumerate(row) if text]
    sums = [np.isclose(figure(row, at), sum(figure(each, at) for each in above)) for at in filled]
    return len(above) > 1 and all(sums) and 0 < len(filled) < sum(map(bool, above[-1]))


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
    styles: Mapping[str, NumberStyle],
    folder: Path,
    shared: Values,
) -> Iterator[Scenario]:
    first_row: dict[str, int] = {}
    saved_in = cache(saved_values)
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
                own = values_of(cells, folder, styles)
                varied = (*pairs_of(own.get(PARAM.name), PARAM), *own.keys() & {MODEL.name})
                own = with_defaults(shared, own)
                own = with_site(own, saved_in(own["site"]) if "site" in own else None)
            yield Scenario(name, own, varied=varied)
        except InputError as error:
            yield Scenario(name, fault=f"Row {number}: {error}")
