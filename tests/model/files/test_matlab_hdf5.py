"""MATLAB's format 7.3. The files are laid out here as MATLAB does it, and one is MATLAB's own."""

import contextlib
import random
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io as sio
from scipy import sparse

from hodgesweep import model
from hodgesweep.model._files._context import ReadContext
from hodgesweep.model._files.formats._matlab import _hdf5_variables

A = np.eye(6, k=1)
PATH = [(n, n + 1) for n in range(5)]


@contextlib.contextmanager
def matlab_file(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        yield file
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def references(file, values):
    group = file.require_group("#refs#")
    made = [put(group, f"r{random.getrandbits(60)}", value).ref for value in values]
    return np.array(made, h5py.ref_dtype)[:, np.newaxis]


def put(group, name, value):
    """Write a dict as a struct, a tuple of dicts as an array of them, and a list as cells."""
    if isinstance(value, dict | tuple):
        item, kind = group.create_group(name), "struct"
        for key in value if isinstance(value, dict) else ():
            put(item, key, value[key])
        for key in value[0] if isinstance(value, tuple) else ():
            item[key] = references(group.file, [one[key] for one in value])
    elif isinstance(value, list):
        item, kind = group.create_dataset(name, data=references(group.file, value)), "cell"
    elif sparse.issparse(value):
        item, kind = group.create_group(name), "double"
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        item["jc"] = value.indptr.astype("u8")
        if value.nnz:
            item["ir"], item["data"] = value.indices.astype("u8"), value.data
    elif value is None:
        item, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
        item.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        item = group.create_dataset(name, data=value.T, compression="gzip")
        kind = "char" if value.dtype == "u2" else "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


@pytest.fixture
def path(tmp_path):
    return tmp_path / "network.mat"


def test_arrays_keep_their_axes_and_get_matlabs_names(path):
    oblong, stack = np.arange(6.0).reshape(3, 2), np.arange(24.0).reshape(2, 3, 4)
    with matlab_file(path) as file:
        put(file, "S", stack)
        put(file, "text", np.ones((5, 5), "u2"))
        put(file, "p", {"A": sparse.csc_array(oblong), "runs": [A, None, sparse.csc_array((2, 2))]})
        put(file, "s", ({"A": oblong}, {"A": A}))
    found = _hdf5_variables(path.read_bytes(), ReadContext())
    dense = {name: a.toarray() if sparse.issparse(a) else a for name, a in found.items()}
    wanted = {"S": stack, "p.A": oblong, "p.runs{1}": A, "p.runs{3}": np.zeros((2, 2))}
    np.testing.assert_equal(dense, wanted | {"s(1).A": oblong, "s(2).A": A})


def test_a_stack_is_read(path, links):
    with matlab_file(path) as file:
        put(file, "runs", [A[:5, :5], sparse.csc_array(A)])
    assert links(path, index=1) == PATH


def test_a_file_that_matlab_wrote():
    (real,) = Path(sio.__file__).parent.glob("matlab/tests/data/testhdf5*.mat")
    with pytest.raises(model.InputError, match=r"no matrix .* among \['testdouble'\]"):
        model.read(real)


def test_without_h5py_the_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(model.InputError, match="extra `matlab`"):
        model.read(save(b"MATLAB 7.3 MAT-file"))


@pytest.mark.parametrize("way", ["link", "virtual", "storage"])
def test_no_other_file_is_read(way, path, tmp_path):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "raw"
    raw.write_bytes(A.tobytes())
    with h5py.File(other, "w") as file:
        file["A"] = A
    with matlab_file(path) as file:
        if way == "link":
            file["A"] = h5py.ExternalLink(other, "A")
        elif way == "virtual":
            layout = h5py.VirtualLayout(A.shape, float)
            layout[:] = h5py.VirtualSource(other, "A", A.shape)
            file.create_virtual_dataset("A", layout)
        else:
            file.create_dataset("A", A.shape, float, external=str(raw))
    with pytest.raises(model.InputError, match="not followed"):
        model.read(path)


def test_a_claimed_size_is_refused_before_it_is_allocated(path):
    with matlab_file(path) as file:
        file.create_dataset("A", (10**6, 10**6), float, chunks=(10, 10))
    with pytest.raises(model.InputError, match="Raise max_bytes"):
        model.read(path)


@pytest.mark.slow
def test_damage_gives_one_message(path, save):
    with matlab_file(path) as file:
        put(file, "s", {"runs": [A, sparse.csc_array(A)]})
    content, rng, refused = path.read_bytes(), random.Random(0), 0
    used = [at for at, byte in enumerate(content) if byte and at >= 512]
    for at in rng.sample(used, 12):
        with pytest.raises(model.InputError, match="cannot be read as a MATLAB file"):
            model.read(save(content[:at]), index=1)
        try:
            model.read(
                save(content[:at] + bytes([content[at] ^ 0x28]) + content[at + 1 :]), index=1
            )
        except model.InputError:
            refused += 1
    assert refused > 3


@pytest.mark.slow
def test_a_cell_that_holds_itself_is_refused(path):
    with matlab_file(path) as file:
        cell = put(file, "c", [A])
        cell[0, 0] = cell.ref
    with pytest.raises(model.InputError, match="cannot be read as a MATLAB file"):
        model.read(path)
