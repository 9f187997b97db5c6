"""A chain is its definition, its size and its seed. A store gives that chain, or refuses."""

import errno
import itertools
import json
import shutil
import threading
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _work, _write_queue
from hodgesweep.sweeps._spec._results import Checkpoint
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._writer import intended, writing
from hodgesweep.sweeps._study._planning import plan

KEPT = Path(__file__).parents[2] / "stores" / "0.3.0"
ONE = {"sizes": [12], "seeds": 1}


@pytest.fixture(autouse=True)
def _no_bytecode(monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)


# Checkpoints


@pytest.fixture
def interrupted(run, monkeypatch):
    """Run a study until its chain has stored a checkpoint. `resumed` lists what later legs get."""
    resumed = []

    def leg(recipe, N, seed, state, **options):
        resumed.append(state)
        return run_leg(recipe, N, seed, state, **options)

    def interrupt(path):
        def first_holds(recipe, N, seed, state, **_):
            for _ in range(0 if state else 3):
                state = run_leg(recipe, N, seed, state, seconds=0)
            return state

        def stop_once_saved(self, batch):
            store(self, batch)
            if any(isinstance(getattr(o, "state", None), Checkpoint) for o in batch.values()):
                raise KeyboardInterrupt

        store = _write_queue.WriteQueue._store
        with monkeypatch.context() as patch:
            patch.setattr(_work, "run_leg", first_holds)
            patch.setattr(_write_queue, "_BATCH_SECONDS", 0.05)
            patch.setattr(_write_queue.WriteQueue, "_store", stop_once_saved)
            with pytest.raises(KeyboardInterrupt):
                run(path)
        monkeypatch.setattr(_work, "run_leg", leg)
        return resumed

    return interrupt


def test_a_checkpoint_follows_its_definition_and_not_its_name(
    study, store, run, interrupted, tmp_path, assert_same
):
    def with_dwell(dwell):
        return study(**ONE, sigma={"values": [0, 1, 2], "dwell": dwell})

    resumed = interrupted(with_dwell(20))
    # This renames the label, and so frees its name.
    with writing(Disk(store), plan(sweeps.Study.load(with_dwell([20, 1]))), None, print):
        pass
    other = run(with_dwell(2)).sel(network=["ngf"]).load()
    assert resumed == [None]
    fresh = run(with_dwell(2), store=tmp_path / "fresh")
    np.testing.assert_array_equal(other.R0, fresh.R0)

    resumed.clear()
    renamed = run(with_dwell([20])).sel(network=["ngf[dwell=20]"])
    assert isinstance(resumed[0], Checkpoint)
    assert_same(renamed, run(with_dwell([20]), store=tmp_path / "whole"))


def test_a_checkpoint_is_not_resumed_by_a_changed_function(study, run, interrupted, tmp_path):
    path = study(**ONE, networks=OWN)
    (tmp_path / "mine.py").write_text(RING)
    resumed = interrupted(path)
    (tmp_path / "mine.py").write_text(RING.replace("REACH = 2", "REACH = 1 + 2"))
    assert (run(path, accept_changes=True).status == 1).all()
    assert resumed == [None]


# Functions and files

RING = """\
REACH = 2

def ring(N, rng):
    return [(i, (i + 1) % N, (i + REACH) % N) for i in range(N)]
"""
OWN = {"own": {"kind": "python", "function": "mine.py:ring"}}
SPARSE = """\
from scipy import sparse

A = sparse.eye_array(12, format="csr") * {}

def omega(K, rng):
    return A @ rng.standard_normal(12)
"""
SETTINGS = """\
from types import SimpleNamespace

settings = SimpleNamespace(spread={})

def omega(K, rng):
    return settings.spread * rng.standard_normal(12)
"""
OMEGA = {"name": "NL", "node_frequencies": {"distribution": "python", "function": "mine.py:omega"}}


@pytest.mark.parametrize(("source", "name"), [(SPARSE, "A ="), (SETTINGS, "settings")])
def test_changed_data_of_a_function_is_refused_by_name(study, run, tmp_path, source, name):
    (tmp_path / "mine.py").write_text(source.format(1.0))
    run(study(**ONE, model=OMEGA))
    (tmp_path / "mine.py").write_text(source.format(0.0))
    with pytest.raises(InputError, match=rf"(?s)function omega has changed.*\n *\+ *{name}"):
        run(study(**ONE, model=OMEGA))


def test_what_cannot_be_hashed_is_named(study, tmp_path):
    (tmp_path / "mine.py").write_text(RING.replace("    return", "    import helper\n    return"))
    (tmp_path / "helper.py").touch()
    with pytest.warns(InputWarning, match="cannot notice a change.*function ring.*helper"):
        plan(sweeps.Study.load(study(networks=OWN)))


def test_a_comment_or_a_docstring_is_no_change(study, run, tmp_path):
    (tmp_path / "mine.py").write_text(RING)
    first = run(study(**ONE, networks=OWN)).load()
    noted = RING.replace("    return", '    """A ring."""\n    # Of triangles.\n    return')
    (tmp_path / "mine.py").write_text(noted)
    ds = run(study(sizes=[12], seeds=2, networks=OWN))
    assert ds.seconds.sel(seed=[0]).equals(first.seconds)
    assert json.loads(ds.accepted_changes) == []


def test_a_change_is_shown_and_can_be_accepted(study, store, run, client, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(RING)
    first = run(study(**ONE, networks=OWN)).load()
    assert "REACH = 2" in "".join(json.loads(first.sources).values())
    (tmp_path / "mine.py").write_text(RING.replace("2", "3"))
    path = study(sizes=[12], seeds=2, networks=OWN)
    command = ["run", str(path), "--scheduler", client.scheduler.address]
    assert main(command) == 2
    said = capsys.readouterr().err
    assert all(text in said for text in ("ring", "-REACH = 2", "+REACH = 3", "--accept-changes"))

    assert main([*command, "--accept-changes"]) == 0
    ds = run(path).load()
    assert ds.seconds.sel(seed=[0]).equals(first.seconds)
    assert ds.links.values.ravel().tolist() == [24, 36]
    (change,), sources = json.loads(ds.accepted_changes), json.loads(ds.sources)
    assert change["labels"] == ["own"]
    assert "REACH = 2" in sources[change["from"]]
    assert "REACH = 3" in sources[change["to"]]
    made = [json.loads(ds.environments)[int(at)] for at in ds.made_by.values.ravel()]
    assert [environment.get("accepted_changes") for environment in made] == [None, 1]

    for seed, source in enumerate([RING, RING.replace("2", "3")]):
        (tmp_path / "mine.py").write_text(source)
        where = {"network": "own", "N": 12, "seed": seed, "sigma": 2.0, "direction": "forward"}
        assert ds.R0.sel(where) == sweeps.replay(store, study=path, **where).held.R0


def test_a_label_keeps_its_chains_through_a_new_name_and_a_change_at_once(study, run, tmp_path):
    (tmp_path / "mine.py").write_text(RING)
    first = run(study(**ONE, networks=OWN)).load()
    (tmp_path / "mine.py").write_text(RING.replace("i + 1", "1 + i"))
    run(study(**ONE, networks=OWN, model={"name": ["NLT"]}), accept_changes=True)
    ds = run(path := study(**ONE, networks=OWN, model={"name": ["NLT"], "node_lag": [0]}))
    assert ds.network.values.tolist() == ["own[model_name=NLT,model_node_lag=0]"]
    np.testing.assert_array_equal(ds.seconds, first.seconds)
    (tmp_path / "mine.py").write_text(RING)
    where = {"network": ds.network.item(), "N": 12, "seed": 0, "sigma": 2, "direction": "forward"}
    assert ds.R0.sel(where) == sweeps.replay(ds, study=path, **where).held.R0


def test_no_other_change_can_be_accepted(study, run):
    run(study(**ONE))
    with pytest.raises(InputError, match="flavor: -1 in the store, 0") as refusal:
        run(study(**ONE, networks={"ngf": {"kind": "ngf", "flavor": 0}}), accept_changes=True)
    assert "accept" not in str(refusal.value).partition("\n")[2]


def test_a_subject_can_be_added_to_a_stack(study, run, tmp_path):
    subjects = [np.eye(6, k=1) + np.eye(6, k=reach) for reach in (2, 3, 4)]
    stack = {"s": {"kind": "file", "path": "s.npy", "index": "all"}}
    path = study(seeds=1, model={"name": "NL"}, networks=stack)
    np.save(tmp_path / "s.npy", subjects[:2])
    first = run(path).load()
    np.save(tmp_path / "s.npy", subjects)
    ds = run(path)
    assert ds.links.values.ravel().tolist() == [9, 8, 7]
    np.testing.assert_array_equal(ds.seconds[:2], first.seconds)
    np.save(tmp_path / "s.npy", [subjects[0], 2 * subjects[1], subjects[2]])
    with pytest.raises(InputError, match=r"other links, weights or names.*'s\[index=1\]'\)\nUndo"):
        run(path, accept_changes=True)


# Labels


def with_lags(lags):
    keys = {"sigma": {"values": [1], "dwell": 1}, "networks": {"c": {"kind": "complete"}}}
    return sweeps.Study(**ONE, **keys, model={"name": "kuramoto", "node_lag": lags})


@pytest.mark.parametrize(
    ("first", "then", "labels"),
    [
        ([0, 1], [0.0, 1.0], ["0.0", "1.0"]),
        ([0.0, 0.1, 0.2, 0.3, 0.4], np.arange(0, 0.45, 0.1), ["0.0", "0.1", "0.2", "0.3", "0.4"]),
        ([-0.3, -0.2, -0.1, 0], np.arange(-0.3, 0.05, 0.1), ["-0.3", "-0.2", "-0.1", "0.0"]),
        (0.5, [0.5], ["0.5"]),
        (0.1 * 3, [0.1 * 3], [repr(0.1 * 3)]),
        ([np.pi / 4], [np.pi / 4], [repr(np.pi / 4)]),
    ],
)
def test_a_grid_is_computed_once_however_it_is_spelt(run, store, first, then, labels):
    before = run(with_lags(first), store=store).load()
    ds = run(with_lags(then), store=store)
    assert ds.network.values.tolist() == [f"c[model_node_lag={text}]" for text in labels]
    assert ds.model_node_lag.values.tolist() == list(map(float, labels))
    np.testing.assert_array_equal(ds.seconds, before.seconds)


def test_a_study_of_one_value_leaves_a_stored_grid_alone(run, store):
    run(with_lags([0.5, 1]), store=store)
    labels = run(with_lags(0.5), store=store).network.values.tolist()
    assert labels == ["c[model_node_lag=0.5]", "c[model_node_lag=1]", "c"]


def test_a_value_that_was_stored_unrounded_keeps_its_chains(run, store, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("hodgesweep.sweeps._study._grids._tidied", lambda values, _: values)
        before = run(with_lags([0.1 * 3]), store=store).load()
    ds = run(with_lags([0.1 * 3, 0.1 * 6]), store=store)
    labels = ["c[model_node_lag=0.30000000000000004]", "c[model_node_lag=0.6]"]
    assert ds.network.values.tolist() == labels
    np.testing.assert_array_equal(ds.seconds[:1], before.seconds)
    for label in labels:
        where = {"network": label, "N": 12, "seed": 0, "sigma": 1, "direction": "forward"}
        assert ds.R0.sel(where) == sweeps.replay(store, **where).held.R0


def test_an_error_stays_with_its_chain_when_the_label_is_renamed(study, store, capsys):
    planned = plan(sweeps.Study.load(study(**ONE)))
    with writing(Disk(store), planned, None, print) as writer:
        writer.write({}, {writer.missing(planned)[0]: "ValueError: no"})
    renaming = study(**ONE, networks={"ngf": {"kind": "ngf", "flavor": [-1]}})
    with writing(Disk(store), plan(sweeps.Study.load(renaming)), None, print):
        pass
    main(["status", str(store)])
    assert "ngf[flavor=-1], N = 12, seed 0: ValueError: no" in capsys.readouterr().out


# Stores of 0.3.0


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """The study of the store that 0.3.0 wrote, cut down to its finished chains of one label."""
    shutil.copytree(KEPT, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive("store.zip", "study.zarr")
    keys = tomllib.loads(Path("study.toml").read_text())
    return sweeps.Study(**keys | {"seeds": 2, "networks": {"own": keys["networks"]["own"]}})


def test_an_older_store_forgives_comments_once_it_has_been_run(kept, store, run):
    source = Path("generator.py").read_text()
    noted = source.replace("    return", "    # A note.\n    return")
    Path("generator.py").write_text(noted)
    with pytest.raises(
        InputError, match=r"(?s)ring has changed, perhaps only in a comment.*accept"
    ):
        run(kept, store=store)
    for text in source, noted:
        Path("generator.py").write_text(text)
        assert json.loads(run(kept, store=store).accepted_changes) == []


def test_an_older_store_joins_a_new_one_of_the_same_function(kept, store, run):
    run(kept, store="new.zarr")
    with warnings.catch_warnings(action="error"):
        joined = sweeps.open([store, "new.zarr"])
    assert joined.network.equals(sweeps.open(store).network)


def test_an_older_store_says_what_it_could_not_see(study, store, run, tmp_path):
    (tmp_path / "mine.py").write_text(SPARSE.format(1.0))
    run(study(**ONE, model=OMEGA))
    manifest = json.loads((path := store / "_hodgesweep" / "manifest.json").read_text())
    del manifest["provenance"]["networks"]["ngf"]["model.node_frequencies.content_sha256"]
    path.write_text(json.dumps(manifest))
    with pytest.warns(InputWarning, match="function omega.*csr_array.*taken to be unchanged"):
        run(study(**ONE, model=OMEGA))


def test_an_older_store_takes_no_chunks_of_the_size_of_an_earlier_generation(kept, store):
    manifest = json.loads((path := store / "_hodgesweep" / "manifest.json").read_text())
    assert manifest["layout"]["block"] == [16, 16]
    manifest["layout"] |= {"generation": 1, "block": [16, 17]}  # as after one move by 0.3.0
    path.write_text(json.dumps(manifest))
    keys = tomllib.loads(Path("study.toml").read_text()) | {"sizes": [8]}
    _, layout = intended(Disk(store), plan(sweeps.Study(**keys)))
    assert layout.generation == 2
    assert np.prod(layout.block) not in (256, 272)


def test_an_older_stores_errors_outlast_a_new_name(kept, store, capsys):
    zarr.open_array(store / "status")[4, 1, 2] = 2
    (store / "_hodgesweep" / "failures.json").write_text('{"ValueError: no": [["own", 10, 2]]}')
    keys = tomllib.loads(Path("study.toml").read_text())
    keys["networks"] = {"own": keys["networks"]["own"] | {"shortcuts": [3]}}
    with writing(Disk(store), plan(sweeps.Study(**keys)), None, print):
        main(["status", str(store)])
    said = capsys.readouterr().out
    assert "The stored label own is now called own[shortcuts=3]" in said
    assert "own[shortcuts=3], N = 10, seed 2: ValueError: no" in said


def test_a_torn_copy_of_an_older_store_is_found_out(kept, store, run):
    zarr.open_array(store / "R0", config={"write_empty_chunks": True})[4, 1, :, :, 1] = np.nan
    before = sweeps.open(store).sel(network="own", N=10).load()
    assert before.R0.isnull().all()  # This label has no θ, so NaN alone shows nothing.
    zarr.open_array(store / "R_down")[4, 1, :, :, 1] = np.nan
    with pytest.warns(InputWarning, match=r"copied during a run.*\(1 at most\)"):
        ds = run(kept, store=store).sel(network="own", N=10).load()
    np.testing.assert_allclose(ds.R_down, before.R_down, atol=2e-3)
    assert (ds.seconds == before.seconds).values[:2].tolist() == [True, False]


# Open datasets and copies


@pytest.mark.parametrize("change", [{"model": {"name": "NL"}}, {"seeds": [5, 6, 7]}], ids=str)
def test_an_open_dataset_does_not_follow_its_path_to_another_store(study, store, run, change):
    ds = run(study())
    values = ds.R0.values
    shutil.rmtree(store)
    run(study(**change))
    with pytest.raises(OSError, match="another store has taken its place"):
        ds.R0.compute()
    shutil.rmtree(store)
    networks = {"other": {"kind": "ngf", "flavor": 0}, "same": {"kind": "ngf"}}
    run(study(sizes=[8, 12, 20], networks=networks))
    np.testing.assert_array_equal(ds.R0, values)


def test_an_open_series_is_not_read_from_one_at_other_times(study, store, run):
    ds = run(study(**ONE, record={"series": 3}))
    shutil.rmtree(store)
    run(study(**ONE, record={"series": 2}))
    with pytest.raises(OSError, match="another store has taken its place"):
        ds.R0_series.compute()


def test_a_dataset_of_an_older_store_does_not_either(kept, store, run):
    ds = sweeps.open(store)
    values = ds.R_down.values
    run(kept, store=store)
    np.testing.assert_array_equal(ds.R_down, values)
    shutil.rmtree(store)
    run(with_lags(0), store=store)
    with pytest.raises(OSError, match="another store has taken its place"):
        ds.R_down.compute()


def test_a_worker_that_cannot_see_the_store_says_so(study, store, run, client):
    ds = run(study())
    store.rename(store.with_name("elsewhere"))
    with pytest.raises(OSError, match=r'cannot be seen from .*scheduler="threads"') as error:
        ds.R0.compute(scheduler=client)
    assert "Run the study again" not in str(error.value)


@pytest.mark.parametrize("name", ["R0", "links", "theta", "_hodgesweep/seals"])
def test_a_backup_made_during_a_run_is_refused_and_then_mended(
    study, store, run, tmp_path, assert_same, name
):
    backup, record = tmp_path / "backup", {"phases": True}
    run(study(seeds=2, record=record))
    shutil.copytree(store / name, tmp_path / "early")
    whole = run(path := study(record=record)).load()
    shutil.copytree(store, backup)
    for chunk in (tmp_path / "early").glob("c.*"):
        shutil.copy(chunk, backup / name)
    with pytest.raises(OSError, match="Run the study again"):
        sweeps.open(backup).load()
    with pytest.warns(InputWarning, match=r"copied during a run.*\(2 at most\)"):
        mended = run(path, store=backup, verify=name == "theta")
    assert_same(mended, whole)
    assert mended.seconds.sel(seed=[0, 1]).equals(whole.seconds.sel(seed=[0, 1]))


def test_a_copy_without_its_ledger_hides_the_chains_that_it_lacks(study, store, run):
    whole = run(study()).load()
    shutil.rmtree(store / "_hodgesweep")
    with pytest.warns(InputWarning, match="cannot be checked and no run can add to it. Copy"):
        xr.testing.assert_equal(sweeps.open(store).load(), whole)
    (store / "R0" / "c.0.1.0.0.0").unlink()
    with pytest.warns(InputWarning, match="lacks files of 3 finished chains"):
        ds = sweeps.open(store)
    assert ds.status.values.tolist() == [[[1, 1, 1], [0, 0, 0]]]
    assert ds.R_down.sel(N=20).isnull().all()
    (store / "status" / "c.0.0.0").unlink()
    with pytest.warns(InputWarning, match="lacks files of 6 finished chains"):
        assert (sweeps.open(store).status == 0).all()


# Replacing a chain


class Failing(Disk):
    """A disk that is full, or whose process is dead, after some number of changes."""

    def __init__(self, path):
        super().__init__(path)
        self.left, self.error, self.lock = np.inf, None, threading.Lock()

    def spend(self, key):
        with self.lock:
            self.left -= "/lock/" not in key
            if self.left < 0 and "/lock/" not in key:
                raise self.error

    def write(self, key, content):
        self.spend(key)
        super().write(key, content)

    def move(self, source, target):
        self.spend(source)
        super().move(source, target)


@pytest.mark.parametrize(
    "stride", [11, pytest.param(1, marks=pytest.mark.slow)], ids=["some", "all"]
)
def test_a_chain_that_is_being_replaced_is_always_the_old_or_the_new(study, tmp_path, stride):
    def planned(stop):
        sigma = {"stop": stop, "step": 1, "turn": "jump", "dwell": 1}
        return plan(sweeps.Study.load(study(sizes=[12], seeds=2, sigma=sigma)))

    def fill(folder, stop, changes=np.inf):
        with writing(folder, chosen := planned(stop), None, print) as writer:
            recipe, chains = chosen.variants[0].recipe, writer.missing(chosen)
            folder.left, folder.error = changes, OSError(errno.ENOSPC, "full")
            writer.write({chain: run_leg(recipe, 12, chain.seed) for chain in chains}, {})

    def results(ds):
        return ds.drop_vars("seconds").load()

    original, store = tmp_path / "original", tmp_path / "store"
    fill(Failing(original), 1)
    with writing(Disk(original), planned(3), None, print):
        old = results(sweeps.open(original))
    fill(Failing(tmp_path / "fresh"), 3)
    new, seen = results(sweeps.open(tmp_path / "fresh")), set()
    for changes in itertools.count(0, stride):
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(original, store)
        try:
            fill(Failing(store), 3, changes)
            break
        except OSError:
            found = results(sweeps.open(store))
        assert (found.status == 1).all()
        assert found.equals(old) or found.equals(new)
        seen.add(found.equals(new))
        plain = results(xr.open_zarr(store, chunks=None))
        assert plain.equals(found) or not (plain.status == 1).any()
        fill(Failing(store), 3)
        assert results(xr.open_zarr(store, chunks=None)).equals(new)
    assert seen == {False, True}


def test_results_and_seals_are_synced_before_the_status_that_vouches_for_them(study, store):
    class Noting(Disk):
        def write(self, key, content):
            folder = key.rpartition("/")[0]
            if folder == "status":
                unsynced_at_status.append(unsynced - {"status"})
            if "/c." in key:
                unsynced.add(folder)
            super().write(key, content)

        def sync(self, key):
            unsynced.discard(key)

    unsynced, unsynced_at_status = set(), []
    planned = plan(sweeps.Study.load(study(**ONE, record={"phases": True})))
    with writing(Noting(store), planned, None, print) as writer:
        unsynced_at_status.clear()
        writer.write({writer.missing(planned)[0]: run_leg(planned.variants[0].recipe, 12, 0)}, {})
    assert unsynced_at_status == [set()]
    assert unsynced == set()


@pytest.mark.parametrize("order", [1, -1])
def test_a_finished_chain_beats_a_pending_and_a_failed_one(study, run, tmp_path, order):
    whole = run(path := study(sizes=[12]), store=tmp_path / "whole")
    with writing(
        Disk(tmp_path / "begun"), planned := plan(sweeps.Study.load(path)), None, print
    ) as w:
        w.write({}, {w.missing(planned)[0]: "ValueError: no"})
    ds = sweeps.open([tmp_path / "begun", tmp_path / "whole"][::order])
    assert (ds.status == 1).all()
    np.testing.assert_array_equal(ds.R0, whole.R0)
