"""Files that would run code or exhaust the memory are refused before they can."""

import bz2
import gzip
import io
import pickle
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import io as sio
from scipy import sparse

from hodgesweep import model

LIMIT = 1_000_000
ZEROS = np.zeros((2000, 2000))


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def zip_bomb(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("weights.txt", ZEROS.tobytes())


def far_cell(stream):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)


def shared_string(stream):
    cells = "".join(f'<row><c r="A{row}" t="s"><v>0</v></c></row>' for row in range(1, 2000))
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'a' * 30_000}</t></si></sst>")
        archive.writestr("xl/worksheets/sheet1.xml", f"<sheetData>{cells}</sheetData>")


def npy_header(stream):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream, header)


BOMBS = {
    "gzip": lambda: gzip.compress(ZEROS.tobytes(), 1),
    "bz2": lambda: bz2.compress(bytes(10**6)) * 32,
    "zip": lambda: written(zip_bomb),
    "npz": lambda: written(np.savez_compressed, A=ZEROS),
    "mat": lambda: written(sio.savemat, {"A": ZEROS}, do_compression=True),
    "npy": lambda: written(npy_header),
    "xlsx": lambda: written(far_cell),
    "xlsx strings": lambda: written(shared_string),
}


@pytest.mark.parametrize("make", BOMBS.values(), ids=BOMBS)
def test_a_bomb_is_refused_before_it_is_unpacked(make, save):
    path, read = save(make()), model.read
    with pytest.raises(model.InputError, match="Raise max_bytes"):
        read(path, max_bytes=LIMIT)  # The first reading imports the reader.
    tracemalloc.start()
    try:
        with pytest.raises(model.InputError):
            read(path, max_bytes=LIMIT)
        assert tracemalloc.get_traced_memory()[1] < ZEROS.nbytes / 4
    finally:
        tracemalloc.stop()


HUGE = {
    "pajek": f"*Vertices {10**12}\n*Edges\n1 2\n",
    "mtx": f"%%MatrixMarket matrix coordinate pattern general\n{10**12} {10**12} 1\n1 2\n",
    "npz": written(sparse.save_npz, sparse.coo_array(([1], ([0], [1])), shape=(10**12,) * 2)),
    "metis": f"{10**12} 12\n2\n" + "".join(f"{n} {n + 2}\n" for n in range(1, 12)) + "12\n",
    "off": f"OFF\n{10**12} 1 0\n3 0 1 2\n",
    "facet": " ".join(map(str, range(20_000))) + "\n1 2\n",
}


@pytest.mark.parametrize("content", HUGE.values(), ids=HUGE)
def test_a_small_file_of_a_huge_complex_is_refused(content, save):
    with pytest.raises(model.InputError, match="aise max_simplices"):
        model.read(save(content))


def test_limits_can_be_raised_and_apply_to_each_dimension(save):
    path = save(" ".join(map(str, range(120))) + "\n1 2\n")
    with pytest.raises(model.InputError, match="max_simplices"):
        model.read(path, max_simplices=7139)
    K = model.read(path, max_simplices=7140)
    assert K.count(1) == 7140
    with pytest.raises(model.InputError, match="dimension 2"):
        K.count(2)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled_or_evaluated(save, tmp_path, links):
    mark = tmp_path / "ran"
    objects = np.array([Touch(mark)])
    for content in (pickle.dumps(Touch(mark)), written(np.save, objects)):
        with pytest.raises(model.InputError, match="pickle"):
            model.read(save(content))
    assert links(save(written(np.savez, A=np.eye(5, k=4), extra=objects))) == [(0, 4)]
    assert links(save(f"1 2 {{'x': open('{mark}', 'w')}}\n")) == [(1, 2)]
    assert not mark.exists()


def test_xml_entities_are_never_expanded(save):
    local = save("text", "local.txt").as_uri()
    for entities in ('<!ENTITY a "x"><!ENTITY b "&a;&a;">', f'<!ENTITY b SYSTEM "{local}">'):
        content = f'<!DOCTYPE g [{entities}]><graphml><graph><node id="&b;"/></graph></graphml>'
        with pytest.raises(model.InputError, match="entities"):
            model.read(save(content))


def test_sparse_indices_are_checked(save):
    parts = {"data": [1.0], "indices": [10**6], "indptr": [0, 1, 1], "shape": [2, 2]}
    with pytest.raises(model.InputError, match="sparse"):
        model.read(save(written(np.savez, format="csr", **parts)))


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(model.InputError, match=r"absent\.csv: There is no such file"):
        model.read(tmp_path / "absent.csv")
    with pytest.raises(model.InputError, match="cannot be opened"):
        model.read(tmp_path)


def test_no_damaged_byte_of_a_matlab_file_crashes_the_process(save):
    content = written(sio.savemat, {"s": {"A": sparse.csc_array(np.eye(5, k=1)), "name": "x"}})
    refused = 0
    for at in range(128, len(content)):
        damaged = content[:at] + bytes([content[at] ^ 0x28]) + content[at + 1 :]
        try:
            assert model.read(save(damaged)).nodes == 5
        except model.InputError:
            refused += 1
    assert refused > 100
