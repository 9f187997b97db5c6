"""A store under random runs, edits, growth, kills, full disks, power cuts and copies.

After every step, each chain that the store calls done must have the bits of an undisturbed run of
its own definition, and no finished chain may have been lost or computed again. The runs are real,
on Dask workers in this process, with short legs so that they pass checkpoints.

    python tests/sweeps/runs/test_random_lives.py --faults 1000 --seed 1

To try a further operation, add a method whose name starts with `edit_` to `Life`.
"""

import argparse
import collections
import contextlib
import errno
import functools
import itertools
import json
import random
import shutil
import sys
import tempfile
import threading
import warnings
from pathlib import Path
from unittest import mock

import distributed
import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.cluster import _task
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._driver import _write_queue
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._study._planning import plan

FAULTS = ("kill", "full disk", "power cut", "copy")
STEPS_A_LIFE = 14

GENERATOR = """\
from types import SimpleNamespace

settings = SimpleNamespace(reach={reach})

def ring(N, rng):
    # {comment}
    return [(i, (i + step) % N) for i in range(N) for step in (1, settings.reach)]
"""
TABLES = {
    "ngf": {"kind": "ngf"},
    "up": {"kind": "complete", "sigma": {"step": 1, "turn": "jump"}},
    "own": {"kind": "python", "function": "mine.py:ring"},
    "cohort": {"kind": "file", "path": "cohort.npy", "index": "all"},
    "down": {
        "kind": "ngf",
        "sizes": [9],
        "sigma": {"values": [0.7, 1.3], "directions": "backward"},
    },
}


# What a study may record, with the variables that each gives.
RECORDS = [
    ({}, ()),
    ({"phases": True}, ("theta", "psi", "phi")),
    ({"series": 2}, ("R0_series", "R_down_series", "R_up_series")),
    ({"measures": ["mean_frequency", "locked_fraction"]}, ("mean_frequency", "locked_fraction")),
]
RECORDINGS = {name for _, names in RECORDS for name in names}


def subject(index):
    return np.eye(7, k=1) + np.eye(7, k=2 + index)


def study_in(
    folder,
    *,
    stems,
    sizes,
    seeds,
    dwell,
    lag,
    ceiling,
    reach,
    comment="",
    subjects=4,
    records=RECORDS,
):
    """Write a study's inputs, and give the study."""
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(GENERATOR.format(reach=reach, comment=comment))
    np.save(folder / "cohort.npy", [subject(index) for index in range(subjects)])
    networks = json.loads(json.dumps({stem: TABLES[stem] for stem in stems}))
    if "up" in networks:
        networks["up"]["sigma"]["stop"] = ceiling
    if "ngf" in networks:
        networks["ngf"] |= {"model": {"node_lag": lag}, "sigma": {"dwell": dwell}}
    with contextlib.chdir(folder):
        return sweeps.Study(
            sizes=sizes,
            seeds=seeds,
            sigma={"values": [0, 0.5, 1, 2, 3], "dwell": 2},
            record={key: value for table, _ in records for key, value in table.items()},
            model={"name": "NL"},
            networks=networks,
        )


class Undisturbed:
    """Chains by their definition, each computed in one piece and without any store."""

    def __init__(self, folder):
        self.folder = folder
        self.variants = functools.cache(self.variants)
        self.chain = functools.cache(self.chain)

    def variants(self, stem, dwell, lag, ceiling, reach):
        keys = {"dwell": dwell, "lag": lag, "ceiling": ceiling, "reach": reach}
        return plan(study_in(self.folder, stems=[stem], sizes=[9], seeds=1, **keys)).variants

    def chain(self, stem, index, dwell, lag, ceiling, reach, N, seed):
        recipe = self.variants(stem, dwell, lag, ceiling, reach)[index].recipe
        return recipe.protocol.sigma, run_leg(recipe, N, seed).values


class Killed(BaseException):
    pass


class Fault:
    """Strikes one run, at its change to the store that has some number."""

    def __init__(self, kind, store, rng):
        self.kind, self.store, self.rng = kind, store, rng
        self.moment = self.some_moment()
        self.changes, self.has_struck, self.lock = 0, False, threading.RLock()
        # For each file that a power cut could take back, what its paths held before.
        self.unsynced = {}
        # A copy takes each array, and each part of the ledger, at a moment of its own.
        self.copy = store.with_name("copy.zarr")
        parts = [*store.glob("[!_]*"), *store.glob("_hodgesweep/*"), store / "_hodgesweep/staging"]
        parts += [store / "_hodgesweep" / name for name in ("seals", "checkpoints")]
        self.to_copy = {part: self.some_moment() for part in sorted(parts) if kind == "copy"}

    def some_moment(self):
        return self.rng.randrange(self.rng.choice([30, 100, 300]))

    @contextlib.contextmanager
    def armed(self):
        def watched(name):
            method = getattr(Disk, name)

            def call(disk, key, *more):
                if "/lock" in key or key.endswith("progress.json"):
                    return method(disk, key, *more)
                with self.lock:
                    self.before(name, key, *more)
                    return method(disk, key, *more)

            return call

        methods = {name: watched(name) for name in ("write", "move", "remove", "sync")}
        with mock.patch.multiple(Disk, **methods), contextlib.suppress(Killed):
            try:
                yield
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
        self.take_copies(everything=True)
        for paths in self.unsynced.values() if self.kind == "power cut" and self.has_struck else ():
            for path, content in paths.items() if self.rng.random() < 0.5 else ():
                path.unlink(missing_ok=True)
                if content is not None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)

    def before(self, action, key, other=None):
        self.changes += 1
        if self.kind == "copy":
            self.has_struck |= self.take_copies()
        elif self.changes > self.moment and (self.kind != "full disk" or action == "write"):
            self.has_struck = True
            raise OSError(errno.ENOSPC, "No space left") if self.kind == "full disk" else Killed
        if action == "sync":
            folder = self.store / key
            self.unsynced = {p: was for p, was in self.unsynced.items() if p.parent != folder}
        elif action == "write" or (self.store / key).is_file():
            paths = [self.store / key, *([self.store / other] if action == "move" else [])]
            contents = {path: path.read_bytes() if path.exists() else None for path in paths}
            self.unsynced.setdefault(paths[-1], contents)

    def take_copies(self, everything=False):
        """Copy the parts whose moment has come, and tell whether there were any."""
        due = [part for part, at in self.to_copy.items() if everything or at < self.changes]
        for part in due:
            del self.to_copy[part]
            target = self.copy / part.relative_to(self.store)
            target.parent.mkdir(parents=True, exist_ok=True)
            if part.name != "lock" and part.exists():
                (shutil.copytree if part.is_dir() else shutil.copy)(part, target)
        return bool(due)


class Life:
    """One store, the study that fills it, and what both have shown so far."""

    def __init__(self, folder, client, undisturbed, rng, tally):
        folder.mkdir()
        self.folder, self.store = folder, folder / "store.zarr"
        self.client, self.undisturbed, self.rng, self.tally = client, undisturbed, rng, tally
        self.keys = {"stems": ["ngf", "up"], "sizes": [12], "seeds": [2, 3], "dwell": 2, "lag": 0}
        self.keys |= {"ceiling": 2, "reach": 2, "comment": "", "subjects": 1}
        self.keys["records"] = rng.sample(RECORDS, 2)
        self.options = {}
        # The time that each finished chain took, which would differ if it were computed again.
        self.seconds = {}
        self.opened_earlier = None

    def edit_add_a_seed(self):
        self.keys["seeds"] = sorted({*self.keys["seeds"][-1:], self.rng.randrange(6)})

    def edit_add_a_size(self):
        self.keys["sizes"] = sorted({12, self.rng.choice([8, 10, 14, 16])})

    def edit_choose_other_labels(self):
        self.keys["stems"] = ["up", *self.rng.sample(["ngf", "own", "cohort", "down"], 2)]

    def edit_raise_the_ceiling(self):
        self.keys["ceiling"] += self.rng.randint(1, 4)

    def edit_choose_other_dwells(self):
        self.keys["dwell"] = self.rng.choice([2, 3, [2], [2, 3], [3.0, 1]])

    def edit_spell_the_lags_otherwise(self):
        self.keys["lag"] = self.rng.choice([0, [0], [0.0, 0.3], [0, 0.1 * 3]])

    def edit_change_a_comment(self):
        self.keys["comment"] += "x"

    def edit_change_the_function(self):
        self.keys["reach"] = 5 - self.keys["reach"]
        self.keys["stems"] = sorted({*self.keys["stems"], "own"})

    def edit_record_otherwise(self):
        self.keys["records"] = self.rng.sample(RECORDS, self.rng.randint(1, 4))

    def edit_add_a_subject(self):
        self.keys["subjects"] = min(self.keys["subjects"] + 1, 3)

    def step(self):
        edits = [name for name in dir(self) if name.startswith("edit_")]
        for name in self.rng.sample(edits, self.rng.randint(1, 3)):
            getattr(self, name)()
        kinds = [*FAULTS, None] if self.is_made() else ["kill", "full disk", "power cut", None]
        self.run(self.rng.choice(kinds))

    def is_made(self):
        return (self.store / "_hodgesweep" / "manifest.json").exists()

    def run(self, kind):
        study = study_in(self.folder, **self.keys)
        fault = Fault(kind, self.store, self.rng)
        try:
            with fault.armed() if kind else contextlib.nullcontext():
                sweeps.run(
                    study, store=self.store, client=self.client, progress=False, **self.options
                )
        except InputError as refusal:
            self.after_refusal(str(refusal))
            shutil.rmtree(fault.copy, ignore_errors=True)
            return self.run(kind)
        self.tally[kind if fault.has_struck else "undisturbed run"] += 1
        if not self.is_made():
            return None
        is_complete = kind == "copy" or not fault.has_struck
        self.check(sweeps.open(self.store), study if is_complete else None)
        if is_complete:
            self.options = {}
        if kind == "copy":
            self.go_on_with(fault.copy)
        return None

    def after_refusal(self, message):
        """Only two edits can give a stored label another meaning. Do what a user then would."""
        self.tally["refusal"] += 1
        if "dwell: " in message:
            self.keys["dwell"] = [self.keys["dwell"]]
        elif "ran again to add a recording" in message:
            # A chain of the generator as it was before an accepted change cannot be repeated.
            assert message.startswith("own, "), message
            assert json.loads(sweeps.open(self.store).accepted_changes)
            assert self.keys["records"]
            self.keys["records"] = []
        else:
            assert "settings" in message, message
            assert not self.options.get("accept_changes")
            self.options["accept_changes"] = True

    def go_on_with(self, copy):
        """Put a copy in the store's place. It may refuse to be read, until a run has mended it."""
        shutil.rmtree(self.store)
        copy.rename(self.store)
        self.seconds, self.opened_earlier = {}, None
        try:
            self.check(sweeps.open(self.store), None)
        except OSError as error:
            assert "Run the study again" in str(error)  # noqa: PT017
            self.tally["copy that refused to be read"] += 1
        self.seconds, self.opened_earlier, self.options = {}, None, {"verify": True}
        self.run(None)

    def check(self, lazy, study):
        """Check a store's chains. If its run of `study` has ended, also that they are all there."""
        ds = lazy.compute(scheduler="synchronous")
        assert not (ds.status == 2).any()
        seconds = self.check_chains(ds)
        for chain, (ceiling, before, recorded) in self.seconds.items():
            assert chain in seconds, f"{chain} was lost"
            is_replaced = seconds[chain][0] > ceiling
            assert is_replaced or seconds[chain][1] == before, f"{chain} was computed again"
            assert is_replaced or recorded <= seconds[chain][2], f"{chain} lost a recording"
        self.seconds = seconds
        if self.opened_earlier is not None:
            earlier, then = self.opened_earlier
            now = earlier.R0.compute(scheduler="synchronous")
            is_final = then.ceiling.isnull()
            assert now.where(is_final).equals(then.R0.where(is_final))
        if self.opened_earlier is None or self.rng.random() < 0.3:
            self.opened_earlier = lazy, ds
        if study is not None:
            self.check_study(ds, study)

    def check_study(self, ds, study):
        plain = xr.open_zarr(self.store, chunks=None).where(ds.status == 1)
        for name in ds:
            # Plain xarray also shows a recording that a stopped run has written but not sealed.
            is_shown = ds[name].notnull() if name in RECORDINGS else ds.status == 1
            xr.testing.assert_equal(plain[name].where(is_shown), ds[name].where(is_shown))
        planned, definitions = plan(study), json.loads(ds.networks)
        for variant in planned.variants:
            chains = ds.sel(network=variant.label, N=list(variant.sizes), seed=list(planned.seeds))
            assert (chains.status == 1).all()
            assert not (chains.ceiling < self.keys["ceiling"]).any()
            for name in {name for _, names in self.keys["records"] for name in names[:1]}:
                assert (chains[name].count(set(chains[name].dims) - {"N", "seed"}) > 0).all()
            for key, value in variant.definition.values.items():
                is_old_hash = key == "sha256"  # It changes with a comment, or with another subject.
                assert is_old_hash or definitions[variant.label][key] == value

    def check_chains(self, ds):
        """Compare each finished chain with an undisturbed one. Note what it has."""
        arrays = {name: ds[name].transpose("network", "N", "seed", ...).values for name in ds}
        definitions, sigma, found = json.loads(ds.networks), ds.sigma.values, {}
        for cell in map(tuple, np.argwhere(arrays["status"] == 1)):
            label, N, seed = (
                ds[dim].item(at) for dim, at in zip(ds.status.dims, cell, strict=True)
            )
            definition, stem = definitions[label], label.partition("[")[0]
            chain = (
                stem,
                definition.get("index", 0),
                definition["dwell"],
                definition["model.node_lag"],
            )
            ceiling = np.nan_to_num(arrays["ceiling"][cell], nan=99).item()
            reach = self.reach_of(ds, int(arrays["made_by"][cell])) if stem == "own" else 2
            grid, values = self.undisturbed.chain(*chain, ceiling, reach, N, seed)
            lacking = {n for n in RECORDINGS & arrays.keys() if np.isnan(arrays[n][cell]).all()}
            for name in arrays.keys() - lacking - {"status", "seconds", "made_by"}:
                expected, own = np.full(arrays[name][cell].shape, np.nan), values.get(name, np.nan)
                if "sigma" in ds[name].dims and np.ndim(own):
                    along = np.searchsorted(sigma, grid[: len(own)])
                    expected[along, *map(slice, own.shape[1:])] = own
                else:
                    expected[tuple(map(slice, np.shape(own)))] = own
                assert np.array_equal(arrays[name][cell], expected, equal_nan=True), (label, name)
            # Labels keep their places when they are renamed.
            found[cell[0], N, seed] = ceiling, arrays["seconds"][cell], arrays.keys() - lacking
            self.tally["chain compared"] += 1
        return found

    @staticmethod
    def reach_of(ds, made_by):
        """The version of the generator that made a chain, by the store's own account."""
        accepted = json.loads(ds.environments)[made_by].get("accepted_changes", 0)
        later = json.loads(ds.accepted_changes)[accepted:]
        sha256 = later[0]["from"] if later else json.loads(ds.networks)["own"]["content_sha256"]
        return 2 if "reach=2" in json.loads(ds.sources)[sha256] else 3


def campaign(folder, client, faults, seed):
    """Let stores live until so many faults have struck, and count what has happened."""
    rng, tally = random.Random(seed), collections.Counter()
    undisturbed = Undisturbed(folder / "undisturbed")
    with (
        mock.patch.multiple(_task, _SHORTEST_LEG=0.004, _LONGEST_LEG=0.004),
        mock.patch.object(_write_queue, "_BATCH_SECONDS", 0.02),
        mock.patch.object(sys, "dont_write_bytecode", True),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", category=InputWarning)
        for number in itertools.count():
            life = Life(folder / str(number), client, undisturbed, rng, tally)
            for _ in range(STEPS_A_LIFE):
                if sum(tally[kind] for kind in FAULTS) < faults:
                    life.step()
            life.run(None)
            tally["store"] += 1
            shutil.rmtree(life.folder)
            if sum(tally[kind] for kind in FAULTS) >= faults:
                break
    return tally


@pytest.mark.parametrize(("faults", "seed"), [(4, 0), pytest.param(20, 1, marks=pytest.mark.slow)])
def test_every_finished_chain_is_that_of_its_own_definition(tmp_path, client, faults, seed):
    tally = campaign(tmp_path, client, faults, seed)
    assert sum(tally[kind] for kind in FAULTS) >= faults
    assert tally["chain compared"] > faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        tempfile.TemporaryDirectory() as scratch,
        distributed.Client(
            n_workers=2, threads_per_worker=1, processes=False, set_as_default=False, **loopback
        ) as own_client,
    ):
        counts = campaign(Path(scratch), own_client, **vars(parser.parse_args()))
    for what, count in sorted(counts.items()):
        print(f"{count:9,}  {what}")
