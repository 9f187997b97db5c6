"""Copy the arrays out of a MATLAB file of format 7.3, which is HDF5.

This runs as a script in a process of its own, since a damaged file can crash the HDF5 library. It
reads the file from stdin, takes `max_bytes` as its argument, and writes an npz file to stdout.
There a dense array is "NAME/", and a sparse one "NAME/data", "NAME/ir", "NAME/jc" and "NAME/rows".
"""

import io
import math
import sys
from typing import Any

import numpy as np

# The exit codes for a file that is over the limit, and for one that refers to other files.
TOO_LARGE, NOT_SELF_CONTAINED = 3, 4
_BYTES_AN_ITEM = 256
_NUMBERS = ("double", "single", "logical", "int", "uint")


class _Copier:
    """Walks through a file's variables, and names the arrays as MATLAB does: `s(2).runs{3}`."""

    def __init__(self, file: Any, max_bytes: int) -> None:
        self.arrays: dict[str, Any] = {}
        self._file, self._room = file, max_bytes
        for name in file:
            if not name.startswith("#"):  # MATLAB's own groups, such as that of the cells' contents
                self._copy(name, self._child(file, name))

    def _copy(self, name: str, item: Any) -> None:
        self._spend(_BYTES_AN_ITEM)
        kind = item.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if item.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in item.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            self.arrays[f"{name}/rows"] = np.array(int(item.attrs["MATLAB_sparse"]))
            for part in ("data", "ir", "jc"):  # A matrix of zeros has only the last.
                values = self._values(self._child(item, part)) if part in item else np.empty(0)
                self.arrays[f"{name}/{part}"] = values.ravel()
        elif hasattr(item, "keys"):
            for field in item:
                self._copy_field(name, field, self._child(item, field))
        elif kind == "cell":
            for at, reference in enumerate(self._values(item).flat, 1):
                self._copy(f"{name}{{{at}}}", self._file[reference])
        elif kind.startswith(_NUMBERS) and (item.dtype.kind in "biufc" or item.dtype.names):
            # MATLAB stores columns first, so HDF5 has the axes in reverse.
            self.arrays[f"{name}/"] = self._values(item).T

    def _copy_field(self, name: str, field: str, item: Any) -> None:
        """Copy a struct's field. In an array of structs, it lists a reference for each of them."""
        if hasattr(item, "keys") or "MATLAB_class" in item.attrs or item.dtype.kind != "O":
            self._copy(f"{name}.{field}", item)
            return
        for at, reference in enumerate(self._values(item).flat, 1):
            place = f"({at})" if item.size > 1 else ""
            self._copy(f"{name}{place}.{field}", self._file[reference])

    def _child(self, group: Any, name: str) -> Any:
        import h5py

        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            sys.exit(NOT_SELF_CONTAINED)
        return group[name]

    def _values(self, dataset: Any) -> Any:
        if dataset.is_virtual or dataset.external:
            sys.exit(NOT_SELF_CONTAINED)
        self._spend(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
        values = np.asarray(dataset[()])
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            sys.exit(TOO_LARGE)


def _main() -> None:
    import h5py

    with h5py.File(io.BytesIO(sys.stdin.buffer.read()), "r") as file:
        arrays = _Copier(file, int(sys.argv[1])).arrays
    np.savez(output := io.BytesIO(), **arrays)
    sys.stdout.buffer.write(output.getbuffer())


if __name__ == "__main__":
    _main()
