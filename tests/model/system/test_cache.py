"""The compile cache, as the processes of many hosts share it."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

from hodgesweep.model._simd._compile import kernel


def first(values):
    return values[0]


def compiles(dtype=np.float64):
    """Call the kernel as a new process would, and tell whether it had to be compiled."""
    fresh = kernel(first)
    assert fresh(np.full(2, 1.5, dtype)) == 1.5
    return not fresh.stats.cache_hits


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda name: str(tmp_path / "home"))
    return tmp_path / "cache"


def test_two_precisions_compiled_at_once_are_both_kept_in_whatever_order(cache, monkeypatch):
    writes = {np.float32: [], np.float64: []}
    for dtype, held_back in writes.items():

        def hold_back(source, target, held_back=held_back):
            held_back.append((Path(target), Path(source).read_bytes()))
            Path(source).unlink()

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", hold_back)
            assert compiles(dtype)
    turns = [dtype for dtype in writes for _ in writes[dtype]]
    for order in set(itertools.permutations(turns)):
        left = {dtype: iter(writes[dtype]) for dtype in writes}
        for dtype in order:
            Path.write_bytes(*next(left[dtype]))
        assert [compiles(dtype) for dtype in writes] == [False, False]


def test_each_processor_and_version_of_numba_keeps_its_own_code(monkeypatch):
    changes = [
        (JITCPUCodegen, "magic_tuple", lambda self: ("triple", "another processor", "")),
        (numba, "__version__", "0.0"),
    ]
    assert compiles()
    for expected, change in itertools.product([True, False], changes):
        with monkeypatch.context() as patch:
            patch.setattr(*change)
            assert compiles() == expected
    assert not compiles()


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_cache_is_read_but_not_added_to(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    assert compiles()
    before = files(tmp_path)
    monkeypatch.setattr(os, "replace", refuse)
    assert compiles(np.float32)
    assert not compiles()
    assert files(tmp_path) == before


def test_a_folder_that_cannot_be_made_gives_way_to_the_users_cache(cache, tmp_path):
    cache.touch()
    assert [compiles(), compiles()] == [True, False]
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert compiles()


@pytest.mark.parametrize(
    "spoil",
    [lambda old: b"", lambda old: old[:-9], lambda old: old.replace(b"first", b"firsT")],
    ids=["empty", "cut short", "altered"],
)
def test_a_damaged_file_is_replaced(cache, spoil):
    assert compiles()
    for path in files(cache):
        path.write_bytes(spoil(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]
