"""Frequencies given as data: a list in the study, or a text file."""

import csv
import hashlib
import math
import re

import numpy as np

from ...model._arrays import Floats
from ...model._complex import Complex
from ...model._dynamics._system import simplex_name
from ...model._errors import InputError
from ...model._files._text import decode
from .._chain._frequencies import check_count
from .._chain._recipe import Frequencies
from ._inputs import Inputs
from ._models import Data
from ._sources import Source

# A line's number and its cells.
_Row = tuple[int, list[str]]


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _rows(text: str) -> list[_Row]:
    """The rows below any titles and headings, without comments and empty cells."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [
        (number, line) for number, line in lines if line.strip(",;\t ") and line[0] not in "#%"
    ]
    last = lines[-1][1] if lines else ""
    separator = next((mark for mark in "\t;," if mark in last), " ")
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip() for cell in cells if cell.strip()]
        if cells and (rows or _number(cells[-1]) is not None):
            rows.append((number, cells))
    return rows


def _value(row: _Row) -> float:
    value = _number(row[1][-1])
    if value is None or not math.isfinite(value):
        raise InputError(f"line {row[0]}: {row[1][-1]!r} is not a finite number. Correct it.")
    return value


def _name(name: object) -> str:
    """A node's name as text, in which 7.0 is 7."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", str(name))


def _by_name(rows: list[_Row], K: Complex, dimension: int) -> Floats:
    names = [_name(name) for name in K.names]
    simplices = [frozenset(names[node] for node in row) for row in K.simplices(dimension).tolist()]
    given: dict[frozenset[str], float] = {}
    for row in rows:
        simplex = frozenset(map(_name, row[1][:-1]))
        if given.setdefault(simplex, _value(row)) != _value(row):
            raise InputError(
                f"line {row[0]}: {' '.join(row[1][:-1])} has two frequencies. Keep one."
            )
    if missing := [simplex for simplex in simplices if simplex not in given]:
        raise InputError(
            f"there is no frequency for {len(missing):,} of the {simplex_name(dimension)}, "
            f"such as {' '.join(sorted(missing[0]))}. Give one for each."
        )
    return np.array([given[simplex] for simplex in simplices])


def _parse(text: str, K: Complex | None, dimension: int) -> Floats:
    rows = _rows(text)
    if not rows:
        raise InputError("there are no numbers in it. Write one frequency a line.")
    width = len(rows[0][1])
    for number, cells in rows:
        if len(cells) != width or width not in (1, dimension + 2):
            raise InputError(
                f"line {number} has {len(cells)} columns. Write one frequency on every line, alone "
                f"or after the names of {dimension + 1} node{'s' * (dimension > 0)}."
            )
    if width == 1:
        return np.array([_value(row) for row in rows])
    if K is None:
        raise InputError(
            "names suit a file's network or a connectome only. "
            "Write one frequency a line, with a decimal point."
        )
    return _by_name(rows, K, dimension)


def _check_counts(given: int, source: Source, dimension: int) -> None:
    """The counts of a random network's links are known only to its chains, which check them."""
    network = source.network
    if network.fixed is not None:
        check_count(given, network.fixed.count(dimension), dimension)
    elif network.kind in ("configuration", "poisson", "scale_free") and dimension > 0:
        raise InputError(
            f"The number of {simplex_name(dimension)} of a {network.kind} network changes with "
            "the seed. Use a distribution, or a network from a file."
        )
    elif network.kind not in ("networkx", "python") and not any(
        network.options.get(key) for key in ("largest_component", "line_graph")
    ):
        # An NGF starts as one d-simplex, and each further node is joined to d others.
        d = network.parameters.get("dimension", 0)
        for N in source.sizes:
            count = math.comb(d + 1, dimension + 1) + (N - d - 1) * math.comb(d, dimension)
            check_count(given, count, dimension)


def frequencies_from(
    table: Data, source: Source, dimension: int, inputs: Inputs
) -> tuple[Frequencies, str]:
    """The frequencies in the order of the network's simplices, and their SHA-256."""
    if table.path is None:
        values = np.array(table.values)
    else:
        content = inputs.read(table.path)
        try:
            values = _parse(decode(content), source.network.fixed, dimension)
        except (InputError, csv.Error) as error:
            raise InputError(f"In {table.path}, {error}") from None
    _check_counts(len(values), source, dimension)
    sha256 = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return Frequencies("data", {"values": values}), sha256
