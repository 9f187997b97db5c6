"""Read a file of natural frequencies: an array, or text with one number a line."""

import io
import math
import re

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .._topology._complex import Complex, named_simplices
from .._topology._faces import simplex_name
from ._bytes import decode
from ._cells import Table, counts_rows, is_number, node_names, value
from ._context import ReadContext
from .formats._text import split_text


def read_frequencies(content: bytes, K: Complex | None, dimension: int) -> Floats:
    """Read the frequencies of the simplices of one dimension from a file's bytes.

    If K is given, lines such as "Ann Bo 0.3" are matched to its simplices by their nodes' names.
    Otherwise the numbers are returned in the file's order.
    """
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return _from_array(content)
    return np.array(_from_text(decode(content), K, dimension))


def _number(cell: str) -> float | None:
    """Read a frequency. A blank or a word gives None, where as a weight it might be 0."""
    return value(cell) if any(map(str.isdigit, cell)) else None


def _has_decimal_commas(table: Table) -> bool:
    """Tell whether lines such as "0,25" are one number each, and not a node and its frequency.

    They are if the part before the comma repeats, since a node would be listed only once.
    """
    whole = all(len(row) <= 2 and all(cell.isdigit() for cell in row[1:]) for row in table.rows)
    firsts = table.column(0)
    signed = all(cell.removeprefix("-").isdigit() for cell in firsts)
    return whole and signed and len(set(firsts)) < len(firsts)


def _table(text: str) -> Table:
    """Split the text into rows, and drop the titles and headings above the first number."""
    text = re.sub(r"(?m)[,;]+$", "", text)  # the splitter finds no separator in a single column
    table = split_text(text, ReadContext())
    starts = (at for at, row in enumerate(table.rows) if row[0] and _number(row[-1]) is not None)
    table = table[next(starts, len(table)) :]
    if not len(table):
        raise InputError("No line of it ends in a number. Put the frequencies in the last column.")
    line = text.split("\n")[table.places[0] - 1]
    if is_number(line.strip()) and _has_decimal_commas(table):
        return Table([[",".join(row)] for row in table.rows], table.places)
    return table


def _values(table: Table) -> list[float]:
    numbers = []
    for at, row in enumerate(table.rows):
        if (number := _number(row[-1])) is None or not math.isfinite(number):
            raise InputError(f"{table.where(at)} does not end in a finite number. Correct it.")
        numbers.append(number)
    return numbers


def _by_name(table: Table, K: Complex, dimension: int) -> list[float]:
    """Put the frequencies in the order of K's simplices, by the nodes that each row names."""
    names = node_names((cell for row in table.rows for cell in row[:-1]), ReadContext())
    given: dict[frozenset[str], float] = {}
    for at, (row, number) in enumerate(zip(table.rows, _values(table), strict=True)):
        if given.setdefault(frozenset(str(names[cell]) for cell in row[:-1]), number) != number:
            raise InputError(f"{table.where(at)} contradicts an earlier line. Keep one of them.")
    simplices = [frozenset(map(str, row)) for row in named_simplices(K, dimension)]
    if missing := [simplex for simplex in simplices if simplex not in given]:
        raise InputError(
            f"It has no frequency for {len(missing):,} of the {simplex_name(dimension)}, "
            f"such as {' '.join(sorted(missing[0]))}. Give one for each."
        )
    return [given[simplex] for simplex in simplices]


def _from_text(text: str, K: Complex | None, dimension: int) -> list[float]:
    table = _table(text)
    if len(table) == 1 and table.width > dimension + 2:
        table = Table([[cell] for cell in table.rows[0]], [table.places[0]] * table.width)
    width = len(table.rows[0])
    for at, row in enumerate(table.rows):
        if len(row) != width or width not in (1, 2, dimension + 2):
            raise InputError(
                f"{table.where(at)} has {len(row)} columns. Write one frequency on every line, "
                f"alone or after the names of its {'nodes' if dimension else 'node'}."
            )
    if K is not None and width == dimension + 2:
        return _by_name(table, K, dimension)
    if width == 1 or (width == 2 and counts_rows(table.column(0))):
        return _values(table)
    raise InputError(
        "Its first columns are neither row numbers nor the nodes of a network from a file. "
        "Write one frequency a line."
    )


def _from_array(content: bytes) -> Floats:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False).squeeze()
        numbers: Floats = array.astype(np.float64, casting="same_kind")
    except (ValueError, TypeError, MemoryError) as error:
        raise InputError(f"It is no array of real numbers: {error}") from None
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise InputError("Its array must have one dimension and hold finite numbers only.")
    return numbers
