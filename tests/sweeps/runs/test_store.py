"""The store alone, filled with made-up results that tell which chain they belong to."""

import dataclasses
import importlib.metadata
import itertools
import json
import shutil
import threading
import warnings
import zlib

import dask
import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._spec._results import ChainKey, Checkpoint, Result
from hodgesweep.sweeps._spec._variables import Variable
from hodgesweep.sweeps._store._failures import Failure, failures
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._provenance import folder_of, study_of
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study._planning import plan as plan_of

CURVES = ("R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat")
FACTS = ("nodes", "links", "triangles", "components", "degree_mean", "degree_square_mean")
FACTS += ("degree_max", "evaluations", "seconds")
SERIES = ("R0_series", "R_down_series", "R_up_series")
RECORD = {"series": 2, "phases": True}


def made_up(chain, plan):
    rng = np.random.default_rng([zlib.crc32(chain.network.encode()), chain.N, chain.seed])
    holds = (len(plan.variants[0].recipe.protocol.sigma), 2)
    values = {name: rng.random(holds) for name in CURVES} | {name: rng.random() for name in FACTS}
    values["R_up"][:] = np.nan
    if plan.times:
        values |= {name: rng.random((*holds, len(plan.times))) for name in SERIES}
    if plan.settings["record.phases"]:
        values["theta"] = rng.random((2, chain.N))
    return Result(values)


def fill(folder, path, most=None, verify=False):
    """Store the study's missing chains, and give them."""
    plan = plan_of(sweeps.Study.load(path))
    with writing(
        folder if isinstance(folder, Disk) else Disk(folder),
        plan,
        path.parent,
        print,
        verify=verify,
    ) as w:
        chains = w.missing(plan)[:most]
        for batch in (chains[::2], chains[1::2]):
            w.write({chain: made_up(chain, plan) for chain in batch}, {})
    return chains


def check(ds, path, *, hides_partial=True):
    """Every finished chain has its own values and no other has any. Gives the finished ones."""
    plan = plan_of(sweeps.Study.load(path))
    arrays = {name: ds[name].transpose("network", "N", "seed", ...).values for name in ds.data_vars}
    status, finished = arrays.pop("status"), set()
    assert not arrays.pop("made_by")[status == 1].any()
    for cell in np.ndindex(status.shape):
        i, j, k = cell
        chain = ChainKey(str(ds.network.values[i]), int(ds.N.values[j]), int(ds.seed.values[k]))
        values = made_up(chain, plan).values if status[cell] == 1 else {}
        if values:
            finished.add(chain)
        for name, array in arrays.items() if values or hides_partial else ():
            expected = np.full(array[cell].shape, np.nan)
            if name in values:
                expected[tuple(map(slice, np.shape(values[name])))] = values[name]
            assert np.array_equal(array[cell], expected, equal_nan=True), (name, chain)
    return finished


def files(store):
    return {str(p.relative_to(store)): p.read_bytes() for p in store.rglob("*") if p.is_file()}


@pytest.mark.parametrize("consolidated", [None, True, False])
def test_plain_xarray_reads_the_same_without_warning(study, store, consolidated):
    path = study(record=RECORD, networks={"g": {"kind": "ngf", "flavor": [-1, 1]}})
    fill(store, path, most=9)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(store, consolidated=consolidated).load()
    assert len(check(plain, path)) == 9
    xr.testing.assert_identical(plain, sweeps.open(store).load())
    assert plain.R0.dims == ("network", "N", "sigma", "direction", "seed")
    assert plain.sel(sigma=0.3, direction="backward").flavor.values.tolist() == [-1, 1]
    assert plain.status.dtype == np.int8
    assert plain.status.flag_meanings == "pending done failed not_applicable"


def test_opening_computes_nothing_and_any_selection_is_right(study, store):
    fill(store, study(seeds=300, record=RECORD | {"series": 0}, sizes=[5]), most=20)

    def forbidden(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=forbidden):
        ds = sweeps.open(store)
    plain = xr.open_zarr(store)
    for choice in [
        {"seed": 3},
        {"seed": [7, 2, 280], "sigma": 1},
        {"seed": slice(30, 2, -3), "direction": 1, "node": slice(1, 3)},
        {"seed": slice(0, 0), "network": 0},
    ]:
        names = ["R0", "theta", "links"]
        xr.testing.assert_equal(ds.isel(choice)[names].load(), plain.isel(choice)[names].load())


@pytest.mark.parametrize(
    "change",
    [
        {"seeds": 20},
        {"sizes": [12, 20, 30]},
        {"sizes": [12, 15, 20]},
        {"sizes": [5], "seeds": [9]},
        {"networks": {"a_far_longer_label": {"kind": "ngf", "dimension": [2, 3]}}},
    ],
)
def test_growth_keeps_every_chain_and_every_earlier_reader_honest(study, store, change):
    first = fill(store, study(record=RECORD))
    earlier, plain = sweeps.open(store), xr.open_zarr(store)
    path = study(record=RECORD, **change)
    added = fill(store, path)
    assert added
    assert not set(added) & set(first)
    ds = sweeps.open(store)
    assert check(ds, path) == check(xr.open_zarr(store), path) == {*first, *added}
    assert not (ds.status == 0).any()
    assert ds.N.values.tolist() == sorted({12, 20, *change.get("sizes", [])})
    assert check(earlier, path) == set(first)
    if min(change.get("sizes", [99])) > 20 or ds.N.values[1] == 20:
        assert check(plain, path) == set(first)
        return
    for name, N in itertools.product(("R0", "links", "status", "theta", "R0_series"), (12, 20)):
        with pytest.raises(ValueError, match=r"reshape|checksum"):
            plain[name].sel(N=N).load()


def test_a_store_of_few_seeds_gets_larger_chunks_once_it_has_many(study, store):
    fill(store, study(seeds=[5, 9], sizes=[12]))
    path = study(seeds=600, sizes=[12])
    fill(store, path)
    assert len(check(sweeps.open(store), path)) == 600
    assert len(list((store / "R0").glob("c.*"))) == 3


def test_labels_without_a_listed_key_have_no_value_for_it(study, store):
    fill(store, study())
    grid = {"kind": "ngf", "flavor": [0, 1], "model": {"name": ["NL"]}}
    fill(store, study(networks={"g": grid}))
    for ds in (sweeps.open(store), xr.open_zarr(store)):
        np.testing.assert_array_equal(ds.flavor, [np.nan, 0, 1])
        assert ds.model_name.values.tolist() == ["", "NL", "NL"]


def test_a_grown_store_has_the_coordinates_of_a_fresh_one(study, store, tmp_path):
    fill(store, study())
    path = study(networks={"ngf": {"kind": "ngf"}, "g": {"kind": "ngf", "flavor": [0, 1]}})
    for place in (store, tmp_path / "fresh"):
        fill(place, path)
        assert sweeps.open(place).flavor.values.tolist() == [-1, 0, 1]


def test_phases_longer_than_a_chunk(study, store):
    path = study(record={"phases": True}, seeds=1, sizes=[16384])
    fill(store, path)
    path = study(record={"phases": True}, seeds=1, sizes=[8, 16384, 40000])
    fill(store, path)
    assert len(check(xr.open_zarr(store), path)) == len(check(sweeps.open(store), path)) == 3


def test_phases_far_longer_than_expected_go_into_further_files(study, store):
    plan = plan_of(sweeps.Study.load(study(record={"phases": True})))
    phi = np.random.default_rng(0).random((2, 2 * 16384))
    with writing(Disk(store), plan, None, print) as writer:
        for chain, length in zip(writer.missing(plan), [5, 32768, 20000], strict=False):
            writer.write({chain: Result({"phi": phi[:, :length]})}, {})
    for ds in sweeps.open(store), xr.open_zarr(store):
        assert ds.phi.count("simplex")[0, 0, 0].values.tolist() == [5, 32768, 20000]
        np.testing.assert_array_equal(ds.phi[0, 0, :, 1], phi)
    (store / "phi" / "c.0.0.0.0.1").unlink()
    with pytest.raises(OSError, match=r"c\.0\.0\.0\.0\.1 is missing"):
        sweeps.open(store).phi.load()


def recording_files(store):
    return [path for name in (*SERIES, "theta", "psi", "phi") for path in store.glob(f"{name}/c.*")]


@pytest.mark.parametrize(
    ("first", "then", "most"),
    [
        ({"seeds": 1}, {"seeds": 500, "sizes": [12]}, 24),
        ({"seeds": 1, "sizes": [9]}, {"seeds": 1, "sizes": list(range(9, 49))}, 6),
        ({"seeds": 8, "sizes": [50_000]}, {"seeds": 16, "sizes": [50_000]}, 12),
    ],
    ids=["many seeds", "many sizes", "large"],
)
def test_recordings_make_fewer_files_than_chains(study, store, first, then, most):
    fill(store, study(record=RECORD, **first))
    fill(store, study(record=RECORD, **then))
    assert len(recording_files(store)) <= most
    assert len(check(sweeps.open(store), study(record=RECORD))) > most


class Watched(Disk):
    def __init__(self, path):
        super().__init__(path)
        self.read_files = set()

    def read(self, key, *span):
        self.read_files.add(key)
        return super().read(key, *span)


def test_resuming_reads_only_the_recordings_that_it_will_add_to(study, store):
    keys = {"record": RECORD, "sizes": [12]}
    fill(store, study(seeds=512, **keys))
    for seeds, expected in (512, set()), (513, set()), (514, {"theta/c.0.0.0.2.0"}):
        fill(disk := Watched(store), study(seeds=seeds, **keys))
        assert {key for key in disk.read_files if key.startswith("theta/c")} == expected


@pytest.mark.parametrize("damage", ["missing", "index", "chunk", "cut"])
def test_a_damaged_recording_is_an_error_until_a_run_finds_it(study, store, damage):
    path = study(record=RECORD)
    chains = fill(store, path)
    shard = store / "theta" / "c.0.0.0.0.0"
    content = bytearray(shard.read_bytes())
    content[3 if damage == "index" else -20] ^= 1
    shard.write_bytes(content[:-30] if damage == "cut" else content)
    if damage == "missing":
        shard.unlink()
    else:
        assert fill(store, path) == []
    with pytest.raises(OSError, match="again with --verify"):
        sweeps.open(store).theta.load()
    with pytest.warns(InputWarning, match="damaged or missing"):
        assert fill(store, path, verify=damage != "missing") == chains
    assert len(check(sweeps.open(store), path)) == 6


def test_a_ceiling_far_too_high_gets_chunks_of_fewer_chains(study, store):
    fill(store, study(sigma={"stop": 900, "step": 0.01, "turn": "jump"}), most=0)
    assert 8 * np.prod(xr.open_zarr(store).R0.encoding["chunks"]) < 20e6


class Crash(BaseException):
    pass


class Mortal(Disk):
    """A disk on which nothing happens after some number of changes, as for a killed process."""

    def __init__(self, path, changes):
        super().__init__(path)
        self.left, self.lock = changes, threading.Lock()

    def spend(self, key):
        with self.lock:
            if "/lock/" not in key:
                self.left -= 1
                if self.left < 0:
                    raise Crash

    def write(self, key, content):
        self.spend(key)
        super().write(key, content)

    def move(self, source, target):
        self.spend(source)
        super().move(source, target)

    def remove(self, key):
        self.spend(key)
        super().remove(key)


@pytest.mark.parametrize(
    "stride", [17, pytest.param(3, marks=pytest.mark.slow)], ids=["some", "many"]
)
@pytest.mark.parametrize("change", [None, {"sizes": [12, 15, 20]}, {"seeds": 4}], ids=str)
def test_a_crash_at_any_step_loses_nothing(study, tmp_path, change, stride):
    original, store = tmp_path / "original", tmp_path / "store"
    original.mkdir()
    first = set(fill(original, study(record={"phases": True})) if change else ())
    path = study(record={"phases": True}, **change or {})
    for changes in itertools.count(0, stride):
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(original, store)
        try:
            fill(Mortal(store, changes), path)
            break
        except Crash:
            pass
        exists = (store / "_hodgesweep" / "manifest.json").exists()
        kept = check(sweeps.open(store), path) if exists else set()
        assert kept >= first
        assert not set(fill(store, path)) & kept
        plain = xr.open_zarr(store, chunks=None)
        assert len(check(plain, path)) == plain.status.size
        assert not (store / "_hodgesweep" / "staging").exists()
    assert changes > 50


@pytest.mark.parametrize("name", ["R0/c.0.1.0.0.0", "R_up/c.0.1.0.0.0", "status/c.0.1.0"])
@pytest.mark.parametrize("damage", ["missing", "empty", "cut", "flipped"])
def test_a_damaged_chunk_has_its_chains_computed_again(study, store, name, damage):
    path = study()
    fill(store, path)
    chunk = store / name
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes({"flipped": content, "cut": content[:9]}.get(damage, b""))
    if damage == "missing":
        chunk.unlink()
    if name.startswith("R"):
        with pytest.raises(OSError, match="Run the study again"):
            sweeps.open(store).load()
    else:
        with pytest.warns(InputWarning, match="show as pending"):
            sweeps.open(store)
    with pytest.warns(InputWarning, match="damaged or missing"):
        assert fill(store, path) == [("ngf", 20, seed) for seed in range(3)]
    assert len(check(xr.open_zarr(store, chunks=None), path)) == 6


def test_metadata_and_coordinates_are_mended_and_leftovers_swept(study, store):
    fill(store, study())
    whole = files(store)
    (store / "zarr.json").write_text("{")
    (store / "N" / "c.0").write_bytes(b"junk")
    (store / "R0" / "zarr.json").unlink()
    (store / "R0" / "c.0.0.0.0.0.1f.partial").write_bytes(b"half")
    assert fill(store, study()) == []
    assert files(store) == whole


def test_a_chunk_lost_during_a_run_is_not_papered_over(study, store):
    plan = plan_of(sweeps.Study.load(study()))
    with writing(Disk(store), plan, None, print) as writer:
        first, second, *_ = writer.missing(plan)
        writer.write({first: made_up(first, plan)}, {})
        (store / "R0" / "c.0.0.0.0.0").unlink()
        with pytest.raises(OSError, match="missing"):
            writer.write({second: made_up(second, plan)}, {})


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sigma": {"values": [0.0, 0.4, 2.0], "dwell": 1.0}}, ["sigma:", "0.3 against 0.4"]),
        (
            {"sigma": {"values": [0.0, 0.3, 2.0], "dwell": 2.0, "average": 0.25}},
            ["dwell: 1.0 in the store, 2.0 in the study", "average"],
        ),
        (
            {"model": {"name": "NL"}, "networks": {"ngf": {"kind": "ngf", "flavor": 1}}},
            ['model.name: "NLT" in the store, "NL" in the study', "flavor: -1", "'ngf'"],
        ),
    ],
)
def test_a_changed_study_is_refused_with_the_differences(study, store, change, named):
    fill(store, study())
    before = files(store)
    with pytest.raises(InputError) as refusal:
        fill(store, study(**change))
    assert all(text in str(refusal.value) for text in named)
    assert files(store) == before


def test_a_file_has_its_own_size_and_may_not_change(study, store, tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("a,b\nb,c\na,c\nc,d\n")
    path = study(networks={"ngf": {"kind": "ngf"}, "mine": {"kind": "file", "path": "edges.csv"}})
    fill(store, path)
    ds = sweeps.open(store)
    assert ds.N.values.tolist() == [4, 12, 20]
    assert ds.status.isel(seed=0).values.tolist() == [[3, 1, 1], [1, 3, 3]]
    edges.write_text("a,b\nb,c\na,c\nb,d\n")
    with pytest.raises(InputError, match=r"edges.csv now has other links.*'mine'"):
        fill(store, path)


@pytest.mark.parametrize("other", ["file", "folder", "zarr", "under a file"])
def test_a_path_that_holds_something_else_is_left_alone(study, tmp_path, other):
    path, target = study(), tmp_path / "other"
    if other == "zarr":
        xr.Dataset({"x": ("i", [1])}).to_zarr(target, consolidated=False)
    elif other == "folder":
        target.mkdir()
        (target / "thesis.tex").write_text("years")
    else:
        target.write_text("years")
    target = target / "below" if other == "under a file" else target
    before = files(tmp_path)
    for use in (lambda: fill(target, path), lambda: sweeps.open(target)):
        with pytest.raises(InputError, match="other"):
            use()
    assert files(tmp_path) == before


def test_a_later_format_is_refused(study, store):
    fill(store, study())
    manifest = store / "_hodgesweep" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 4}))
    with pytest.raises(InputError, match="Upgrade"):
        sweeps.open(store)


def test_a_part_saved_by_xarray_opens_too(study, store, tmp_path):
    path = study()
    fill(store, path, most=4)
    sweeps.open(store).sel(N=[20]).to_zarr(tmp_path / "part", consolidated=False)
    assert check(sweeps.open(tmp_path / "part"), path) == {("ngf", 20, 0)}


def test_each_label_remembers_the_study_that_added_it(study, store, tmp_path):
    fill(store, study())
    fill(store, study(seeds=1, networks={"ngf": {"kind": "ngf"}, "new": {"kind": "ngf"}}))
    ds = sweeps.open(store)
    assert [study_of(ds, label)["seeds"] for label in ("ngf", "new")] == [3, 1]
    assert folder_of(ds, "ngf") == tmp_path.resolve()
    assert json.loads(ds.study)["seeds"] == 1
    assert list(json.loads(ds.networks)) == ["ngf", "new"]
    assert json.loads(ds.versions)["numpy"] == np.__version__


def test_each_chain_names_the_versions_that_made_it(study, store):
    plan = plan_of(sweeps.Study.load(study()))
    with writing(Disk(store), plan, None, print) as writer:
        old, new, *_ = chains = writer.missing(plan)
        results = {chain: made_up(chain, plan) for chain in chains[:3]}
        for chain, version in (old, "1.0"), (new, "1.1"):
            results[chain] = Result(results[chain].values, versions={"hodgesweep": version})
        writer.write({old: results.pop(old)}, {})
        writer.write(results, {})
    for ds in sweeps.open(store), xr.open_zarr(store):
        made_by = ds.made_by.sel(N=12).squeeze().values.astype(int)
        versions = [json.loads(ds.environments)[index]["hodgesweep"] for index in made_by]
        assert versions == ["1.0", "1.1", importlib.metadata.version("hodgesweep")]


def test_a_run_with_nothing_to_do_changes_no_file_even_after_an_upgrade(study, store, monkeypatch):
    fill(store, study())
    before = files(store)
    monkeypatch.setattr("hodgesweep.sweeps._store._provenance.versions", lambda: {"numpy": "9"})
    assert fill(store, study()) == fill(store, study(seeds=2, sizes=[12])) == []
    assert files(store) == before


@pytest.mark.parametrize("sizes", [[12, 20], [12, 15, 20]], ids=["in place", "moving"])
def test_a_store_gains_the_variables_that_it_lacks(study, store, sizes):
    first = fill(store, study(record=RECORD))
    plan = plan_of(sweeps.Study.load(study(record=RECORD, sizes=sizes, seeds=4)))
    dims = ("network", "N", "sigma", "direction", "seed")
    added = Variable("R2", dims), Variable("alpha", ("network", "N", "direction", "seed", "cell"))
    plan = dataclasses.replace(plan, variables=(*plan.variables, *added))
    with writing(Disk(store), plan, None, print) as writer:
        chains = writer.missing(plan)
        assert not set(chains) & set(first)
        extra = {"R2": np.full((3, 2), 0.5), "alpha": np.ones((2, 7))}
        writer.write({c: Result({**made_up(c, plan).values, **extra}) for c in chains}, {})
    # A study that knows nothing of them leaves them alone.
    assert fill(store, study(record=RECORD)) == []
    for ds in sweeps.open(store), xr.open_zarr(store):
        assert len(check(ds.drop_vars(extra), study(record=RECORD))) == len(first) + len(chains)
        assert (ds.R2.count(), ds.alpha.count()) == (6 * len(chains), 14 * len(chains))
        assert ds.R2.sel(N=[12, 20], seed=[0, 1, 2]).isnull().all()


def forget(store, *keys):
    """Make a store look as if it had been written before these keys existed."""
    path = store / "_hodgesweep" / "manifest.json"
    manifest = json.loads(path.read_text())
    for key in keys:
        tables = *manifest["provenance"]["networks"].values(), manifest["provenance"]["settings"]
        assert [table.pop(key) for table in tables if key in table]
    path.write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("model.order", {"model": {"name": "NLT", "order": 2}}, "1 in the store, 2"),
        ("flavor", {"networks": {"ngf": {"kind": "ngf", "flavor": 0}}}, "-1 in the store, 0"),
        ("shuffle", {"networks": {"ngf": {"kind": "ngf", "shuffle": True}}}, "false in the store"),
        (
            "model.node_frequencies.std",
            {"model": {"name": "NLT", "node_frequencies": {"std": 2}}},
            "1.0 in the store, 2.0",
        ),
        ("sigma.burn_in", {"sigma": {"values": [0, 0.3, 2], "dwell": 1, "burn_in": 5}}, "0.0 in"),
    ],
)
def test_a_key_that_a_store_lacks_means_its_default(study, store, key, change, message):
    fill(store, study())
    forget(store, key)
    with pytest.raises(InputError, match=f"{key}: {message}"):
        fill(store, study(**change))
    assert len(fill(store, study(seeds=4))) == 2


def test_a_keyword_named_like_a_later_variable_keeps_its_label(study, store, tmp_path):
    (tmp_path / "mine.py").write_text("def make(N, rng, made_by): ...")
    network = {"kind": "python", "function": "mine.py:make", "made_by": [5]}
    fill(store, study(networks={"a": network}))
    ds = sweeps.open(store)
    assert (ds.network.item(), ds.network_made_by.item()) == ("a[made_by=5]", 5)


def test_a_failure_is_on_record_until_its_chain_is_done(study, store):
    path = study()
    plan = plan_of(sweeps.Study.load(path))
    with writing(Disk(store), plan, None, print) as writer:
        writer.write({}, {ChainKey("ngf", 20, 1): "ValueError: no"})
    fill(store, study(sizes=[5]))
    assert failures(store) == [Failure("ngf", 20, 1, "ValueError: no")]
    assert ("ngf", 20, 1) in fill(store, study())
    assert failures(store) == []


def test_a_checkpoint_is_used_only_if_whole_and_of_this_code(study, store):
    plan = plan_of(sweeps.Study.load(study(networks={"'a/b'": {"kind": "ngf", "flavor": [1]}})))
    with writing(Disk(store), plan, None, print) as writer:
        chain, other, *_ = writer.missing(plan)
        writer.checkpoints(plan, "v1").save(chain, Checkpoint({"x": np.arange(99.0)}, 0.25))
        loaded = writer.checkpoints(plan, "v1").load(chain)
        assert (loaded.fraction, list(loaded.arrays)) == (0.25, ["x"])
        np.testing.assert_array_equal(loaded.arrays["x"], np.arange(99.0))
        assert writer.checkpoints(plan, "v1").load(other) is None
        (file,) = store.rglob("*.npz")
        whole = file.read_bytes()
        content = bytearray(whole)
        content[400] ^= 1
        for damaged in (content, content[:100], b""):
            file.write_bytes(damaged)
            assert writer.checkpoints(plan, "v1").load(chain) is None
        file.write_bytes(whole)
        assert writer.checkpoints(plan, "v2").load(chain) is None
        assert not file.exists()
