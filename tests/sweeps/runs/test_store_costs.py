"""What a store costs follows what it holds. The tests count bytes and tasks, and time nothing."""

import contextlib
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.sweeps._chain._cost import Estimate
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _estimate
from hodgesweep.sweeps._spec._results import Result
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study._planning import plan

KURAMOTO = {"model": {"name": "kuramoto"}, "networks": {"c": {"kind": "complete"}}}


def fill(store, study, values):
    planned = plan(study)
    with writing(Disk(store), planned, None, print) as writer:
        writer.write({chain: Result(values(chain)) for chain in writer.missing(planned)}, {})


@contextlib.contextmanager
def at_most(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 1e6 * megabytes
    finally:
        tracemalloc.stop()


def own_grids_and_sizes(labels):
    sigma = ({"start": at / 10_000, "stop": 5 + at / 10_000, "step": 0.1} for at in range(labels))
    return {
        f"c{at}": {"kind": "complete", "sizes": [10 + at], "sigma": own}
        for at, own in enumerate(sigma)
    }


def test_a_far_higher_ceiling_gets_the_chunks_of_a_new_store(tmp_path):
    def up_to(stop):
        sigma = {"stop": stop, "step": 0.01, "turn": "jump"}
        return sweeps.Study(sizes=[10], seeds=4, sigma=sigma, **KURAMOTO)

    def values(chain):
        return {"R0": np.full((5, 2), chain.seed / 10)}

    fill(tmp_path / "grown", up_to(1), values)
    for store in "grown", "new":
        fill(tmp_path / store, up_to(200), values)
    grown, new = (xr.open_zarr(tmp_path / store).R0 for store in ("grown", "new"))
    assert np.prod(grown.encoding["chunks"]) < 1.5 * np.prod(new.encoding["chunks"])
    xr.testing.assert_equal(grown, new)


def test_labels_with_grids_and_sizes_of_their_own_get_chunks_that_they_fill(store):
    study = sweeps.Study(seeds=2, model={"name": "kuramoto"}, networks=own_grids_and_sizes(60))
    with writing(Disk(store), plan(study), None, print):
        pass
    R0 = xr.open_zarr(store).R0
    assert np.prod(R0.encoding["chunks"]) <= 4 * 2 * R0.sizes["sigma"] * R0.sizes["direction"]
    assert len(list(store.glob("status/c.*"))) == 60
    for ds in sweeps.open(store), xr.open_zarr(store, chunks=None):
        np.testing.assert_array_equal(ds.status.isel(seed=1), 3 - 3 * np.eye(60))


def test_a_dry_run_of_many_such_labels_and_seeds_takes_little_memory(study, monkeypatch, capsys):
    monkeypatch.setattr(_estimate, "measure", lambda recipe, N: Estimate(1.0, 1000, 51))
    path = study(seeds=100_000, model={"name": "kuramoto"}, networks=own_grids_and_sizes(70))
    with at_most(150):  # One byte for each place of network × N × seed would be 490.
        assert main(["run", str(path), "--dry-run"]) == 0
    assert "to run:           7,000,000 chains" in capsys.readouterr().out


@pytest.mark.parametrize("along", ["seeds", "sizes"])
def test_many_stores_make_no_more_tasks_than_one(tmp_path, along):
    stores = [tmp_path / str(at) for at in range(6)]
    for at, store in enumerate(stores):
        keys = {"sizes": [10], "seeds": 1, "sigma": {"values": [0, 1]}} | {along: [10 + at]}
        fill(
            store, sweeps.Study(**keys, **KURAMOTO), lambda c: {"R0": np.full((2, 2), c.N + c.seed)}
        )
    R0 = sweeps.open(stores).R0
    assert len(R0.data.dask) <= len(sweeps.open(stores[0]).R0.data.dask)
    assert (R0.values == (R0.N + R0.seed).broadcast_like(R0).values).all()
