"""Read an array, as NumPy and MATLAB save them: a matrix, a table, or a stack of matrices."""

import functools
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .._cells import Table
from .._context import ReadContext
from .._network import ParsedNetwork, from_matrix, from_sparse
from ..tables._interpret import interpret
from ._stack import Contents, Stack

# A square array up to this size may as well be a list of links.
SMALL_ARRAY = 4


def long_axes(array: Any) -> list[int]:
    """List the lengths of an array's axes, without those of length 1."""
    return [size for size in array.shape if size > 1]


def from_array(array: Any, context: ReadContext) -> Contents:
    """Read an array. Of three axes, the two of equal length are nodes, and the third subjects."""
    axes = long_axes(array)
    if array.ndim < 3 or len(axes) < 2 or 0 in array.shape or sparse.issparse(array):
        return from_table(array, context)
    if len(axes) == 2:
        return Stack({0: functools.partial(from_table, array)})
    if len(axes) > 3 or len(set(axes)) != 2:
        fault = "is no stack of square matrices"
        if len(set(axes)) == 1 and len(axes) == 3:
            fault = "is a cube, so any axis could count the networks"
        raise InputError(
            f"Its array has the shape {array.shape}, which {fault}. Save the networks apart: with "
            "numpy.savez(file, *A) if the first axis counts them, or in MATLAB as the cells "
            "num2cell(A, [1 2]) if the last does."
        )
    axis = min(range(3), key=lambda at: axes.count(axes[at]))
    context.check_count(axes[axis], "networks")
    matrices = np.moveaxis(array.squeeze(), axis, 0)
    read = functools.partial(from_table, smallest=1)
    return Stack({at: functools.partial(read, matrix) for at, matrix in enumerate(matrices)})


def from_table(array: Any, context: ReadContext, smallest: int = SMALL_ARRAY + 1) -> ParsedNetwork:
    """Read one network. A square of `smallest` rows or more is a matrix, and the rest a table."""
    if sparse.issparse(array):
        return from_sparse(array, context)
    if array.ndim > 2:
        array = array.squeeze()
    if array.dtype.names and array.ndim == 1:
        return _from_rows([array.dtype.names, *array.tolist()], context)
    if array.ndim != 2 or array.dtype.kind not in "biufcSU":
        raise InputError(
            f"It holds an array of {array.dtype} with the shape {array.shape}. "
            "Save one matrix or one list of links, in two dimensions."
        )
    height, width = array.shape
    is_matrix = context.layout == "matrix" or (context.layout is None and not context.columns)
    is_matrix = is_matrix and not (context.header or context.skip_rows)
    if is_matrix and height == width >= smallest and array.dtype.kind not in "SU":
        return from_matrix(array, context)
    if height == 2 < width and context.layout in (None, "edges") and not context.columns:
        context.doubts.append("Its two rows were read as sources and targets. Transpose it if so.")
        array = array.T
    context.check_count(array.size, "entries")
    return _from_rows(array.tolist(), context)


def _from_rows(rows: list[Any], context: ReadContext) -> ParsedNetwork:
    """Write an array's entries as text, and read them as any other table."""

    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return cell.decode(errors="replace").strip()
        if isinstance(cell, bool):
            return str(int(cell))
        return "" if cell != cell else str(cell).strip()  # NaN pads ragged rows.

    cells = [[text(cell) for cell in row] for row in rows]
    return interpret(Table(cells, range(1, len(cells) + 1), unit="row").without_blanks(), context)
