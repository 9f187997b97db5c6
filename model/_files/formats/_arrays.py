"""Arrays, as NumPy and MATLAB save them: choose the one that is a network, and read it."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from ..._errors import InputError
from .._cells import Table
from .._context import ReadContext, listed
from .._network import ParsedNetwork, from_matrix, from_sparse
from ..tables._interpret import interpret

_SMALL_ARRAY = 4


def from_variables(variables: Mapping[str, Any], context: ReadContext) -> ParsedNetwork:
    """Read the array that `variable` names, or else the only one that could be a network.

    A square array is preferred to an oblong one.
    """
    name = context.variable
    if name is None:
        tables = [key for key, array in variables.items() if _is_table(array)]
        squares = [key for key in tables if len(set(variables[key].shape) - {1}) == 1]
        likely = squares if squares and context.layout in (None, "matrix") else tables
        if len(likely) > 1:
            raise InputError(f"It holds {listed(likely, 12)}. Choose one with variable.")
        if not likely:
            raise InputError(
                f"It holds no matrix or list of links among [{listed(list(variables), 12)}]. "
                "Save one as a two-dimensional array."
            )
        (name,) = likely
        if variables[name].shape[0] <= _SMALL_ARRAY and len(tables) > 1:
            context.doubts.append(
                f"Of {listed(tables)}, {name!r} was read. Set variable to choose."
            )
    elif name not in variables:
        raise InputError(
            f"There is no variable {name!r}. Choose from {listed(list(variables), 12)}."
        )
    context.notes.append(f"variable {name!r}")
    return from_array(variables[name], context)


def _is_table(array: Any) -> bool:
    """Tell whether an array has rows and columns, unlike a scalar, a vector or a stack."""
    if array.dtype.names:
        return bool(array.ndim == 1)
    return sum(size > 1 for size in array.shape) == 2 and 0 not in array.shape


def from_array(array: Any, context: ReadContext) -> ParsedNetwork:
    """Read an array. A large square of numbers is a matrix, and the rest is read as a table."""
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
    if is_matrix and height == width > _SMALL_ARRAY and array.dtype.kind not in "SU":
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
