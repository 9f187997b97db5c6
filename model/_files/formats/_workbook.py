"""Excel workbooks, old and new."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from .._bytes import member, open_zip
from .._cells import Table
from .._context import ReadContext, listed, naming, parsing
from .._network import ParsedNetwork
from ..tables._interpret import interpret
from . import _calamine

_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
_SHARED = re.compile(rb"\bt=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>(\d{1,18})")
_BYTES_A_CELL = 32


def read_workbook(data: bytes, context: ReadContext) -> ParsedNetwork:
    """Read the sheet that was asked for, or else the only one that looks like a network."""
    tables = sheets(data, context)
    likely = [name for name in tables if len(tables) == 1 or _is_network(tables[name], context)]
    if len(likely) != 1:
        raise InputError(f"It has the sheets {listed(list(tables), 12)}. Choose one with sheet.")
    (name,) = likely
    context.notes.append(f"sheet {name!r}")
    if len(tables) > 1:
        context.doubts.append(
            f"Of the sheets {listed(list(tables), 12)}, only {name!r} looks like a network, "
            "and was read. Set sheet to choose."
        )
    with naming(f"sheet {name!r}"):
        return interpret(tables[name], context)


def only_sheet(data: bytes, context: ReadContext) -> Table:
    """Read the sheet that was asked for, or else the only one that is not empty."""
    if len(tables := sheets(data, context)) > 1:
        raise InputError(f"It has the sheets {listed(list(tables), 12)}. Choose one with sheet.")
    return next(iter(tables.values()))


def _is_network(table: Table, context: ReadContext) -> bool:
    """Tell whether a sheet holds a network.

    Notes and lists of nodes can be read as links too. So a sheet counts only if it is a matrix,
    or if its links or facets share nodes.
    """
    try:
        parsed = interpret(table, replace(context, notes=[], doubts=[]))
    except InputError:
        return False
    if parsed.format == "edges":
        sources, targets = parsed.tables[0].T
        return bool(np.isin(sources, targets).any())
    members = sum(part.size for part in parsed.tables if part.shape[1] > 1)
    return parsed.format == "matrix" or members > len(parsed.names)


def sheets(data: bytes, context: ReadContext) -> dict[str, Table]:
    """Read the sheet that was asked for, or all that are not empty, as tables by name."""
    with parsing("a workbook"):
        if data.startswith(b"PK"):
            _check_extent(data, context)
            book = _calamine.cells(data)
        else:
            book = _old_cells(data)
    names = _wanted(list(book), context.sheet)
    tables = {name: _table(*book[name]) for name in names}
    if not any(map(len, tables.values())):
        raise InputError(f"The sheet {listed(names)} is empty. Check that it is the right one.")
    return {name: table for name, table in tables.items() if len(table)}


def _old_cells(data: bytes) -> _calamine.SheetCells:
    """Read an xls file in a process of its own, since a damaged one can make calamine abort."""
    command = [sys.executable, "-P", _calamine.__file__]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(cause.partition(": ")[2] if done.returncode == 1 else "it is damaged")
    book: _calamine.SheetCells = json.loads(done.stdout)
    return book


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


def _check_extent(data: bytes, context: ReadContext) -> None:
    """Refuse an xlsx file whose sheets would take more than `max_bytes` once loaded.

    Calamine allocates the whole rectangle, so one cell in a far corner could exhaust the memory.
    """
    archive = open_zip(data, context)
    parts = [member(archive, name) for name in archive.namelist()]
    lengths = _string_lengths(parts, context)
    for xml in parts:
        if b"sheetData" in xml and (cells := _CELL.findall(xml)):
            letters = max({letters.upper() for letters, _ in cells}, key=lambda at: (len(at), at))
            width = sum((letter - 64) * 26**at for at, letter in enumerate(letters[:9][::-1]))
            height = max(int(row[:12]) for _, row in cells)
            shared = sum(lengths.get(int(index), 0) for index in _SHARED.findall(xml))
            context.check_size(width * height * _BYTES_A_CELL + shared)


def _string_lengths(parts: list[bytes], context: ReadContext) -> dict[int, int]:
    """Measure the shared strings, which are stored once but copied into each cell that uses one."""
    xml = b"".join(part for part in parts if re.search(rb"<(\w+:)?sst\b", part))
    for count in re.findall(rb"uniqueCount\s*=\s*[\"'](\d{1,30})", xml):
        context.check_size(int(count) * _BYTES_A_CELL)
    return dict(enumerate(map(len, re.split(rb"<(?:\w+:)?si\b", xml)[1:])))


def _table(first: int, rows: list[list[str]]) -> Table:
    # Blank out comments. They fill one cell, while a node "#physics" has a neighbour beside it.
    for row in rows:
        if row and row[0].startswith(("#", "%")) and not any(row[1:]):
            row.clear()
    return Table(rows, range(first, first + len(rows)), unit="row").without_blanks()
