"""Excel workbooks, old and new."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from ._contents import Contents
from ._layout import interpret
from ._packed import member, open_zip
from ._request import Request, listed, parsing
from ._table import Table

_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
_BYTES_A_CELL = 32


def read_workbook(data: bytes, request: Request) -> Contents:
    tables = sheets(data, request)
    if len(tables) == 1:
        ((name, table),) = tables.items()
        request.notes.append(f"sheet {name!r}")
        return _in_sheet(name, lambda: interpret(table, request))
    likely = [name for name, table in tables.items() if _is_network(table, request)]
    if len(likely) != 1:
        raise InputError(f"It has the sheets {listed(list(tables), 12)}. Choose one with sheet.")
    request.notes.append(f"sheet {likely[0]!r}")
    request.doubts.append(
        f"Of the sheets {listed(list(tables), 12)}, only {likely[0]!r} looks like a network, "
        "and was read. Set sheet to choose."
    )
    return interpret(tables[likely[0]], request)


def _in_sheet(name: str, read: Callable[[], Contents]) -> Contents:
    try:
        return read()
    except InputError as error:
        raise InputError(f"sheet {name!r}: {error}") from error


def _is_network(table: Table, request: Request) -> bool:
    """Notes and tables of nodes read as something too, but few of their links meet."""
    try:
        contents = interpret(table, replace(request, notes=[], doubts=[]))
    except InputError:
        return False
    if contents.format == "edges":
        sources, targets = contents.tables[0].T
        return bool(np.isin(sources, targets).any())
    members = sum(part.size for part in contents.tables if part.shape[1] > 1)
    return contents.format == "matrix" or members > len(contents.names)


def sheets(data: bytes, request: Request) -> dict[str, Table]:
    """The sheet that was asked for, or all that are not empty."""
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        _check_extent(data, request)
    with parsing("a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = _wanted(book.sheet_names, request.sheet)
        tables = {name: _table(book.get_sheet_by_name(name)) for name in names}
    if not any(map(len, tables.values())):
        raise InputError(f"The sheet {listed(names)} is empty. Check that it is the right one.")
    return {name: table for name, table in tables.items() if len(table)}


def _wanted(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    if isinstance(sheet, str) and sheet in names:
        return [sheet]
    if str(sheet).isdecimal() and int(sheet) < len(names):
        return [names[int(sheet)]]
    raise InputError(
        f"There is no sheet {sheet!r}. Choose from {listed(names, 12)}, or count from 0."
    )


def _check_extent(data: bytes, request: Request) -> None:
    """Calamine lays a sheet out in full, so one cell in its far corner would exhaust the memory."""
    archive = open_zip(data, request)
    for name in archive.namelist():
        xml = member(archive, name)
        if b"sheetData" in xml and (cells := _CELL.findall(xml)):
            letters = max({letters.upper() for letters, _ in cells}, key=lambda at: (len(at), at))
            width = sum((letter - 64) * 26**at for at, letter in enumerate(letters[:9][::-1]))
            height = max(int(row[:12]) for _, row in cells)
            request.check_size(width * height * _BYTES_A_CELL)


def _table(sheet: Any) -> Table:
    first = sheet.start[0] + 1 if sheet.start else 1
    rows = [[_text(cell) for cell in row] for row in sheet.to_python()]
    # A comment fills one cell, where a name such as "#physics" has another beside it.
    for row in rows:
        if row and row[0].startswith(("#", "%")) and not any(row[1:]):
            row.clear()
    return Table.of(rows, range(first, first + len(rows)), unit="row")


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell).strip()
