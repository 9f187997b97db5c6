"""MATLAB files, of every format."""

import importlib.util
import io
import math
import os
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .._context import ReadContext, parsing
from . import _hdf5
from ._stack import Contents
from ._variables import from_variables

_HEADER, _HDF5_START = 128, 512
_CHUNK = 1 << 20
# The format's codes for the types of elements, and for the classes of arrays.
_ARRAY, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = (1, 2, 3), 5, (16, 17)
_COMPLEX = 0x800
# HDF5 can loop for ever on a damaged file. A sound one takes a small part of this time.
_SECONDS, _SECONDS_A_BYTE = 30, 1e-5


def read_mat(data: bytes, context: ReadContext) -> Contents:
    """Read the array that `variable` names, or else the only one that could be a network."""
    from scipy.io import loadmat

    # The text at the top is not enough: some versions of MATLAB wrote "7.0" there.
    if data.startswith(b"MATLAB 7.3") or data.startswith(b"\x89HDF", _HDF5_START):
        return from_variables(_hdf5_variables(data, context), context)
    with parsing("a MATLAB file"):
        if 0 not in data[:4]:  # Format 4 has neither compression nor nesting.
            order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
            _check(memoryview(data)[_HEADER:], order, context)
        saved = loadmat(io.BytesIO(data), struct_as_record=False)
        named = (item for item in saved.items() if not item[0].startswith("__"))
        variables = {path: array for item in named for path, array in _flattened(*item)}
    return from_variables(variables, context)


def _hdf5_variables(data: bytes, context: ReadContext) -> dict[str, Any]:
    """Read the arrays of a file of format 7.3, under the names that `_flattened` would give."""
    if importlib.util.find_spec("h5py") is None:
        raise InputError(
            "It is in MATLAB's format 7.3, which needs h5py. Install the extra `matlab`, or h5py "
            "itself with pip install h5py. Or save the file with save(file, '-v7')."
        )
    with parsing("a MATLAB file"):
        try:
            done = subprocess.run(
                [sys.executable, "-P", _hdf5.__file__, str(context.max_bytes)],
                input=data,
                capture_output=True,
                check=False,
                timeout=_SECONDS + _SECONDS_A_BYTE * len(data),
                env={**os.environ, "HDF5_PLUGIN_PRELOAD": "::"},  # No file may load a plugin.
            )
        except subprocess.TimeoutExpired:
            raise ValueError("HDF5 does not finish reading it") from None
        if done.returncode == _hdf5.TOO_LARGE:
            context.check_size(context.max_bytes + 1)
        if done.returncode == _hdf5.NOT_SELF_CONTAINED:
            raise InputError(
                "It has links or virtual datasets, which could lead to other files and are not "
                "followed. Save the arrays themselves in it."
            )
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(cause.partition(": ")[2] if done.returncode == 1 else "it is damaged")
        parts, variables = np.load(io.BytesIO(done.stdout)), {}
        for name, _, part in (key.rpartition("/") for key in parts):
            if not part:
                variables[name] = parts[f"{name}/"]
            elif part == "rows":
                rows, starts = (parts[f"{name}/{key}"].astype(np.int64) for key in ("ir", "jc"))
                shape = int(parts[f"{name}/rows"]), len(starts) - 1
                variables[name] = sparse.csc_array((parts[f"{name}/data"], rows, starts), shape)
    return variables


def _flattened(name: str, entry: Any) -> Iterator[tuple[str, Any]]:
    """Yield each array inside structs and cells, named as in MATLAB: `Problem.A`, `runs{2}`."""
    from scipy.io.matlab import mat_struct

    if isinstance(entry, mat_struct):
        for field, item in vars(entry).items():
            yield from _flattened(f"{name}.{field}", item)
    elif isinstance(entry, np.ndarray) and entry.dtype == object:
        for at, item in enumerate(entry.ravel(order="F"), 1):
            is_struct = isinstance(item, mat_struct)
            index = f"{{{at}}}" if not is_struct else f"({at})" if entry.size > 1 else ""
            yield from _flattened(name + index, item)
    elif sparse.issparse(entry) or (isinstance(entry, np.ndarray) and not entry.dtype.hasobject):
        yield name, entry


def _check(data: memoryview, order: str, context: ReadContext) -> None:
    """Check a file's sizes and types. SciPy's reader trusts them, and crashes on wrong ones."""
    elements, size = list(_elements(data, order)), 0
    for kind, content in elements:
        stream = zlib.decompressobj()
        for start in range(0, len(content) if kind == _COMPRESSED else 0, _CHUNK):
            packed = bytes(content[start : start + _CHUNK])
            while chunk := stream.decompress(packed, _CHUNK):
                context.check_size(size := size + len(chunk))
                packed = stream.unconsumed_tail
    for kind, content in elements:
        if kind == _COMPRESSED:
            _, content = next(_elements(memoryview(zlib.decompress(content)), order))
        _check_array(content, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type code and the content of each data element.

    An element is a tag of eight bytes and then its content. A content of up to four bytes is
    packed into the tag instead.
    """
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + length > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _check_array(content: memoryview, order: str) -> None:
    """Raise ValueError unless an array, and each one inside it, has the parts its class needs."""
    if not (parts := list(_elements(content, order))):
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    group = flags & 0xFF
    nested = [part for kind, part in parts if kind == _ARRAY]
    sound = all(kind in _PLAIN or kind == _ARRAY for kind, _ in parts) and len(parts[0][1]) == 8
    if group not in _OPAQUE:
        shape = np.frombuffer(parts[1][1], f"{order}i4").tolist()
        sound &= len(shape) >= 2 and min(shape) >= 0
        sound &= group == _SPARSE or math.prod(shape) <= len(content)
    if group not in _OPAQUE + _CONTAINERS:
        # Flags, shape, name and values; a sparse array's indices; the imaginary parts.
        sound &= not nested and len(parts) == 4 + 2 * (group == _SPARSE) + bool(flags & _COMPLEX)
    if not sound:
        raise ValueError("a variable is damaged")
    for part in nested:
        _check_array(part, order)
