"""Read natural frequencies from a table, by the same rules as a network's."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .._topology._complex import Complex, named_simplices
from .._topology._faces import simplex_name
from ._bytes import decode, unpack
from ._cells import Table, counts_rows, is_fraction, node_names, values
from ._context import ReadContext
from .formats._numpy import load_array
from .formats._text import split_text
from .formats._workbook import only_sheet
from .tables._columns import aligned_header, chosen_columns, heading_key, index_columns
from .tables._frame import framed
from .tables._interpret import below_skipped

_HEADING = re.compile(r"(natural|intrinsic)?(freq(uency|uencies)?|omega|ω)(hz|rads)?")


def read_frequencies(
    content: bytes, K: Complex | None, dimension: int, **options: Any
) -> tuple[Floats, list[str]]:
    """Read the frequencies of one dimension's simplices from a file's bytes, and list the doubts.

    If K is given, rows such as "Ann Bo 0.3" are matched to its simplices by their nodes' names.
    Otherwise the numbers come in the file's order. The `options` are those of `read`; `columns`
    lists the columns of names, if any, and then that of the frequencies.
    """
    context = ReadContext(**options).checked(fewest_columns=1)
    content = unpack(content, context)
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return _from_array(load_array(content, context).squeeze()), []
    table = _table(content, dimension, context)
    *keys, column = chosen_columns(table, context) or _likely_columns(table, K, dimension, context)
    known = values(cells := table.column(column), context, matter=True)
    numbers = [known[cell] if any(map(str.isdigit, cell)) else None for cell in cells]
    for at, number in enumerate(numbers):
        if number is None or not math.isfinite(number):
            raise InputError(f"{table.where(at)} has no finite frequency. Correct it.")
    found = np.array(numbers, dtype=np.float64)
    if keys and (K is None or len(keys) != dimension + 1):
        names = f"{dimension + 1} of names and then" if K else "only"
        raise InputError(f"For this network, columns must list {names} that of the frequencies.")
    return _by_name(table, keys, found, K) if keys and K else found, context.doubts


def _table(content: bytes, dimension: int, context: ReadContext) -> Table:
    """Give the rows of data. A single row of many numbers is turned into a column."""
    if content.startswith((b"PK", b"\xd0\xcf\x11\xe0")):
        table = only_sheet(content, context)
    else:
        # The splitter finds no separator in a single column.
        text = re.sub(r"(?m)[,;]+$", "", decode(content))
        is_open = context.separator is None and _has_decimal_commas(text)
        table = split_text(text, replace(context, separator=";") if is_open else context)
    table = framed(below_skipped(table, context), cuts := replace(context, doubts=[]))
    # A frequency that is cut off by mistake is missed, so only a surplus is worth a warning.
    context.doubts.extend(doubt for doubt in cuts.doubts if "footnote" in doubt)
    if len(table) == 1 and table.width > dimension + 2 and context.columns is None:
        rows = [[*pair] for pair in zip(*filter(None, [table.header, *table.rows]), strict=False)]
        return Table(rows, [table.places[0]] * len(rows))
    if not len(table):
        raise InputError("It has headings but no rows below them. Check that it is complete.")
    return replace(table, header=aligned_header(table, context))


def _has_decimal_commas(text: str) -> bool:
    """Tell whether lines such as "0,25" are one number each, and not a node and its frequency.

    They are if the part before the comma repeats, since a node would be listed only once.
    """
    lines = [line.strip() for line in text.split("\n") if re.match(r"\s*[-−]?\d", line)]
    firsts = [line.partition(",")[0] for line in lines]
    is_single = all(re.fullmatch(r"[-−]?\d+(,\d+)?([eE][-+]?\d+)?", line) for line in lines)
    return is_single and len(set(firsts)) < len(firsts)


def _likely_columns(
    table: Table, K: Complex | None, dimension: int, context: ReadContext
) -> list[int]:
    """Find the columns that name a simplex's nodes, if any do, and then that of the frequencies."""
    columns = {at: cells for at in range(table.width) if any(cells := table.column(at))}
    known = set(map(str, K.names)) if K else set()
    named = {at: {*map(str, node_names(c, ReadContext()).values())} for at, c in columns.items()}
    numeric = [
        at
        for at, cells in columns.items()
        if 2 * sum(bool(re.match(r"[-−+.,]*\d", cell)) for cell in cells) > len(cells)
    ]
    # Each clue narrows the choice, unless it would leave nothing.
    for clue in (
        lambda at: _HEADING.fullmatch(heading_key(table.heading(at))),
        lambda at: any(map(is_fraction, columns[at])),
        lambda at: not counts_rows(columns[at]) and not named[at] <= known,
        lambda at: len(columns) <= dimension + 2 and at == max(columns),
    ):
        numeric = list(filter(clue, numeric)) or numeric
    example = "[0, 1]" if not dimension else "[0, 1, 2]"
    if len(numeric) != 1:
        raise InputError(
            f"It has {len(numeric) or 'no'} columns of numbers that may be the frequencies. Set "
            f"columns to those of the names, if any, and then theirs, as in columns = {example}."
        )
    others = [at for at in columns if at != numeric[0]]
    # Of columns that name as many nodes, one of row numbers comes last.
    numbering = index_columns(table, context)
    ranked = sorted(others, key=lambda at: (-len(named[at] & known), at < numbering))
    keys = [at for at in ranked if named[at] & known and (at >= numbering or not dimension)]
    if len(keys) > dimension:
        return [*keys[: dimension + 1], *numeric]
    if others and not any(counts_rows(columns[at]) for at in others):
        raise InputError(
            "Its other columns are neither row numbers nor the nodes of a network from a file. "
            f"To take the frequencies in the file's order, set columns = {numeric}."
        )
    return numeric


def _by_name(table: Table, keys: list[int], numbers: Floats, K: Complex) -> Floats:
    """Put the frequencies in the order of K's simplices, by the nodes that each row names."""
    rows = list(zip(*map(table.column, keys), strict=True))
    names = node_names((cell for row in rows for cell in row), ReadContext())
    given: dict[frozenset[str], float] = {}
    for at, (row, number) in enumerate(zip(rows, numbers, strict=True)):
        if given.setdefault(frozenset(str(names[cell]) for cell in row), number) != number:
            raise InputError(f"{table.where(at)} contradicts an earlier line. Keep one of them.")
    simplices = [frozenset(map(str, row)) for row in named_simplices(K, len(keys) - 1)]
    if missing := [simplex for simplex in simplices if simplex not in given]:
        raise InputError(
            f"It has no frequency for {len(missing):,} of the {simplex_name(len(keys) - 1)}, "
            f"such as {' '.join(sorted(missing[0]))}. Give one for each."
        )
    return np.array([given[simplex] for simplex in simplices])


def _from_array(array: Any) -> Floats:
    if array.ndim != 1 or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError("Its array must have one dimension and hold finite real numbers only.")
    return np.asarray(array, dtype=np.float64)
