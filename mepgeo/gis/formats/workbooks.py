"""Spreadsheets' workbooks. A sheet is read as the CSV file that it would be saved as."""

import re
from pathlib import Path
from typing import Any

from ..layer import Layer, Reading
from .tables import from_rows

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xltx", ".xltm", ".xls", ".xlt", ".ods", ".ots")


def sheet_names(file: Path, role: str, wanted: str | None) -> list[str]:
    return [name for name, rows in _sheets(file).items() if rows or wanted is not None]


def sheet_rows(file: Path, name: str) -> list[tuple[int, list[str]]]:
    """A sheet's cells as text, each row with its number."""
    return [(number, list(map(_text, row))) for number, row in enumerate(_sheets(file)[name], 1)]


def read_sheet(file: Path, blank: Layer, reading: Reading) -> Layer:
    return from_rows(sheet_rows(file, blank.name or ""), blank, reading)


def _sheets(file: Path) -> dict[str, list[list[Any]]]:
    """The kind of workbook is known by its content, whatever its extension."""
    import python_calamine

    try:
        with file.open("rb") as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
            return {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items()}
    except python_calamine.CalamineError as reason:
        raise OSError(f"it is damaged, or has a password ({reason})") from None


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    # With three decimals, 1.234 could be taken for thousands.
    return f"{cell:.0f}" if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
