"""NumPy's npy and npz files, and SciPy's sparse matrices in npz. Nothing is ever unpickled."""

import io
import math
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .._bytes import member, open_zip
from .._context import ReadContext, parsing
from .._network import from_sparse
from ._arrays import from_array
from ._stack import Contents
from ._variables import from_variables


def is_npz(members: list[str]) -> bool:
    """Tell from the names in a zip archive whether NumPy wrote it."""
    return bool(members) and all(name.endswith(".npy") for name in members)


def read_npy(data: bytes, context: ReadContext) -> Contents:
    return from_array(load_array(data, context), context)


def read_npz(data: bytes, context: ReadContext) -> Contents:
    archive = open_zip(data, context)
    arrays = {}
    for name in archive.namelist():
        content = member(archive, name)
        if not _header(content)[1].hasobject or name == f"{context.variable}.npy":
            arrays[name.removesuffix(".npy")] = load_array(content, context)
    if {"format", "shape", "data"} <= arrays.keys():
        context.refuse("variable", reason="a file that scipy.sparse saved")
        context.notes.append("a scipy.sparse matrix")
        with parsing("a sparse matrix"):
            context.check_count(int(arrays["shape"].max()), "nodes")
            matrix = sparse.load_npz(io.BytesIO(data))
        return from_sparse(matrix, context)
    return from_variables(arrays, context)


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Read an array's shape and type without loading it."""
    stream, npy = io.BytesIO(data), np.lib.format
    with parsing("a NumPy array"):
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    return shape, dtype


def load_array(data: bytes, context: ReadContext) -> Any:
    """Load an array, unless it is pickled or claims more than `max_bytes`."""
    shape, dtype = _header(data)
    if dtype.hasobject:
        raise InputError(
            "It holds pickled Python objects, which could run code. "
            "Save an array of numbers or strings, or use scipy.sparse.save_npz."
        )
    context.check_size(math.prod(shape) * max(1, dtype.itemsize))
    with parsing("a NumPy array"):
        return np.load(io.BytesIO(data), allow_pickle=False)
