"""A store on macOS and Windows, whose rules for files are imitated here."""

import errno
import os
import shutil
from pathlib import Path

import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model._families import model_named
from hodgesweep.model._internal import BUILT_IN_MEASURES
from hodgesweep.sweeps._spec._recipe import Recording
from hodgesweep.sweeps._spec._variables import CEILING, variables_of
from hodgesweep.sweeps._store import _folder, _metadata
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study._planning import plan

STORED_AS = {
    "n": "network_network_n",
    "network_n": "network_n",
    "r0": "network_r0",
    "k": "k",
    "K": "network_K",
    "aux": "network_aux",
    "COM1": "network_COM1",
}
VALUES = {key: value for value, key in enumerate(STORED_AS, 1)}

MODELS = [model_named("NL"), model_named("dirac"), model_named("triadic", couplings={"pairs": 1})]


class Caseless(Disk):
    """A disk on which a name means the first folder that had any spelling of it."""

    def spelt(self, key):
        name, slash, rest = key.partition("/")
        return {old.lower(): old for old in super().names()}.get(name.lower(), name) + slash + rest

    def read(self, key, *span):
        return super().read(self.spelt(key), *span)

    def write(self, key, content):
        super().write(self.spelt(key), content)

    def remove(self, key):
        super().remove(self.spelt(key))


@pytest.fixture
def grid(study, tmp_path):
    (tmp_path / "own.py").write_text(
        f"def ring(N, rng, {', '.join(VALUES)}):\n"
        "    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]\n"
    )
    lists = {key: [value] for key, value in VALUES.items()}
    networks = {"a": {"kind": "python", "function": "own.py:ring", **lists}}
    return study(networks=networks, seeds=1)


def test_a_grids_keys_keep_their_names_but_get_folders_that_any_system_can_hold(grid, store, run):
    ds, plain = run(grid), xr.open_zarr(store)
    assert {key: ds[key].item() for key in VALUES} == VALUES
    assert {key: plain[name].values.item() for key, name in STORED_AS.items()} == VALUES
    assert set(plain.coords) == {*STORED_AS.values(), *ds.dims}


def test_no_two_variables_differ_only_by_case():
    everything = Recording(series=1, phases=True, measures=tuple(BUILT_IN_MEASURES.values()))
    declared = [v for model in MODELS for v in variables_of(model, everything)]
    names = {"status", CEILING.name, *(name for v in declared for name in (v.name, *v.dims))}
    assert len({name.lower() for name in names}) == len(names)


@pytest.mark.slow
@pytest.mark.parametrize("disk", [Disk, Caseless])
def test_an_older_stores_folders_are_renamed_without_loss(grid, store, run, monkeypatch, disk):
    with monkeypatch.context() as patch:
        patch.setattr(_metadata, "_stored_coordinates", _metadata.coordinates)
        before = run(grid).load()
    if disk is Caseless:  # Each pair is one folder, here under the key's spelling.
        for twin, key in {"N": "n", "R0": "r0", "K": "k"}.items():
            shutil.copytree(store / key, store / twin, dirs_exist_ok=True)
            shutil.rmtree(store / key)
            (store / twin).rename(store / key)
    with writing(disk(store), planned := plan(sweeps.Study.load(grid)), None, print) as writer:
        assert writer.missing(planned) == []
    if disk is Caseless:
        (store / "n").rename(store / "N")
        (store / "r0").rename(store / "R0")
    else:
        assert {path.name for path in store.iterdir()} & set(VALUES) == {"k", "network_n"}
    xr.testing.assert_equal(sweeps.open(store), before)
    xr.testing.assert_equal(xr.open_zarr(store).R0.variable, before.R0.variable)
    assert xr.open_zarr(store).N.values.tolist() == [12, 20]


@pytest.fixture
def in_use(store, monkeypatch):
    """Make the first `times` calls of a function on the store's files fail."""

    def in_use(owner, name, times, code=errno.EACCES):
        real, refused = getattr(owner, name), []

        def refusing(path, *arguments, **options):
            if len(refused) < times and (str(store) in str(path) or "dir_fd" in options):
                refused.append(path)
                raise OSError(code, os.strerror(code))
            return real(path, *arguments, **options)

        monkeypatch.setattr(owner, name, refusing)
        return refused

    Disk(store).write("a/file", b"old")
    return in_use


@pytest.mark.parametrize(
    ("refusal", "operation", "left"),
    [
        ((os, "replace", 2), lambda disk: disk.write("a/file", b"new"), {"a/file": b"new"}),
        ((os, "mkdir", 2), lambda disk: disk.write("b/c", b""), {"a/file": b"old", "b/c": b""}),
        ((os, "replace", 2), lambda disk: disk.move("a/file", "b/file"), {"b/file": b"old"}),
        ((os, "unlink", 2), lambda disk: disk.remove("a/file"), {}),
        ((os, "unlink", 2), lambda disk: disk.remove("a"), {}),
        ((os, "rmdir", 2, errno.ENOTEMPTY), lambda disk: disk.remove("a"), {}),
        ((Path, "open", 2), lambda disk: disk.read("a/file"), {"a/file": b"old"}),
        ((Path, "iterdir", 2), lambda disk: disk.names("a"), {"a/file": b"old"}),
    ],
    ids=["write", "make folder", "move", "remove", "empty folder", "remove folder", "read", "list"],
)
def test_windows_waits_for_a_file_in_use(store, in_use, monkeypatch, refusal, operation, left):
    monkeypatch.setattr(_folder, "_IN_USE_SECONDS", 60.0)
    refused = in_use(*refusal)
    operation(Disk(store))
    assert len(refused) == 2
    files = store.glob("*/*")
    assert {path.relative_to(store).as_posix(): path.read_bytes() for path in files} == left


def test_a_file_that_stays_in_use_is_kept_and_only_windows_tries_again(store, in_use, monkeypatch):
    refused = in_use(os, "replace", 1000)
    monkeypatch.setattr(_folder, "_IN_USE_SECONDS", 0.0)
    with pytest.raises(PermissionError, match="cannot write to the store"):
        Disk(store).write("a/file", b"new")
    assert len(refused) == 1
    monkeypatch.setattr(_folder, "_IN_USE_SECONDS", 0.1)
    with pytest.raises(PermissionError, match="another program"):
        Disk(store).write("a/file", b"new")
    assert [path.read_bytes() for path in store.glob("a/*")] == [b"old"]
