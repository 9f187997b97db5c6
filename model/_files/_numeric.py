"""Arrays that NumPy, SciPy and MATLAB save. Nothing is ever unpickled."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError
from . import _matlab
from ._contents import Contents
from ._layout import interpret
from ._matrix import from_matrix
from ._packed import member, open_zip
from ._request import Request, listed, parsing
from ._table import Table

_SMALL = 4


def read_npy(data: bytes, request: Request) -> Contents:
    return _from_array(_array(data, request), request)


def read_npz(data: bytes, request: Request) -> Contents:
    archive = open_zip(data, request)
    arrays = {}
    for name in archive.namelist():
        content = member(archive, name)
        if not _header(content)[1].hasobject or name == f"{request.variable}.npy":
            arrays[name.removesuffix(".npy")] = _array(content, request)
    if {"format", "shape", "data"} <= arrays.keys():
        request.refuse("variable", reason="a file that scipy.sparse saved")
        request.notes.append("a scipy.sparse matrix")
        return _from_array(_sparse(arrays, data, request), request)
    return _from_variables(arrays, request)


def read_mat(data: bytes, request: Request) -> Contents:
    return _from_variables(_matlab.variables(data, request), request)


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    stream, npy = io.BytesIO(data), np.lib.format
    with parsing("a NumPy array"):
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
    return shape, dtype


def _array(data: bytes, request: Request) -> Any:
    shape, dtype = _header(data)
    if dtype.hasobject:
        raise InputError(
            "It holds pickled Python objects, which could run code. "
            "Save an array of numbers or strings, or use scipy.sparse.save_npz."
        )
    request.check_size(math.prod(shape) * max(1, dtype.itemsize))
    with parsing("a NumPy array"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _sparse(arrays: Mapping[str, Any], data: bytes, request: Request) -> Any:
    with parsing("a sparse matrix"):
        request.check_count(int(arrays["shape"].max()), "nodes")
        return sparse.load_npz(io.BytesIO(data))


def _from_variables(variables: Mapping[str, Any], request: Request) -> Contents:
    name = request.variable
    if name is None:
        tables = [key for key, array in variables.items() if _is_table(array)]
        squares = [key for key in tables if len(set(variables[key].shape) - {1}) == 1]
        likely = squares if squares and request.layout in (None, "matrix") else tables
        if len(likely) > 1:
            raise InputError(f"It holds {listed(likely, 12)}. Choose one with variable.")
        if not likely:
            raise InputError(
                f"It holds no matrix or list of links among [{listed(list(variables), 12)}]. "
                "Save one as a two-dimensional array."
            )
        (name,) = likely
        if variables[name].shape[0] <= _SMALL and len(tables) > 1:
            request.doubts.append(
                f"Of {listed(tables)}, {name!r} was read. Set variable to choose."
            )
    elif name not in variables:
        raise InputError(
            f"There is no variable {name!r}. Choose from {listed(list(variables), 12)}."
        )
    request.notes.append(f"variable {name!r}")
    return _from_array(variables[name], request)


def _is_table(array: Any) -> bool:
    if array.dtype.names:
        return bool(array.ndim == 1)
    return sum(size > 1 for size in array.shape) == 2 and 0 not in array.shape


def _from_array(array: Any, request: Request) -> Contents:
    if sparse.issparse(array):
        return from_sparse(array, request)
    if array.ndim > 2:
        array = array.squeeze()
    if array.dtype.names and array.ndim == 1:
        return _from_rows([array.dtype.names, *array.tolist()], request)
    if array.ndim != 2 or array.dtype.kind not in "biufcSU":
        raise InputError(
            f"It holds an array of {array.dtype} with the shape {array.shape}. "
            "Save one matrix or one list of links, in two dimensions."
        )
    height, width = array.shape
    is_matrix = request.layout == "matrix" or (request.layout is None and not request.columns)
    if is_matrix and height == width > _SMALL and array.dtype.kind not in "SU":
        return from_matrix(array, request)
    if height == 2 < width and request.layout in (None, "edges") and not request.columns:
        request.doubts.append("Its two rows were read as sources and targets. Transpose it if so.")
        array = array.T
    request.check_count(array.size, "entries")
    return _from_rows(array.tolist(), request)


def _from_rows(rows: list[Any], request: Request) -> Contents:
    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return cell.decode(errors="replace").strip()
        if isinstance(cell, bool):
            return str(int(cell))
        return "" if cell != cell else str(cell).strip()  # NaN pads ragged rows.

    cells = [[text(cell) for cell in row] for row in rows]
    return interpret(Table.of(cells, range(len(cells)), unit="row"), request)


def from_sparse(matrix: Any, request: Request, format: str = "matrix") -> Contents:
    if request.layout not in (None, "matrix"):
        raise InputError(f'It holds a sparse matrix, which cannot be read as "{request.layout}".')
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"Its matrix has the shape {matrix.shape}. Save a square adjacency matrix, "
            "or an incidence matrix as a list of facets."
        )
    request.check_count(matrix.shape[0], "nodes")
    if hasattr(matrix, "check_format"):
        # SciPy's loops trust the indices.
        with parsing("a sparse matrix"):
            matrix.check_format(full_check=True)
    return from_matrix(matrix, request, format=format)
