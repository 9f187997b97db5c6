"""Get a workbook's cells as text.

This also runs as a script, from stdin to JSON on stdout, so it imports nothing from the package.
"""

import io
import json
import sys

# For each sheet, the number of its first row and the text of its cells.
SheetCells = dict[str, tuple[int, list[list[str]]]]


def cells(data: bytes) -> SheetCells:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for entry in book.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(entry.name)
            rows = [[_text(cell) for cell in row] for row in sheet.to_python()]
            sheets[entry.name] = (sheet.start[0] + 1 if sheet.start else 1, rows)
    return sheets


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell).strip()


if __name__ == "__main__":
    json.dump(cells(sys.stdin.buffer.read()), sys.stdout)
