"""Real runs into a store that gains a higher ceiling, a label with its own grid, or a dwell."""

import json

import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.model._internal import examine
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study import _sources
from hodgesweep.sweeps._study._planning import plan

COMPLETE = {"model": {"name": "NL"}, "networks": {"c": {"kind": "complete"}}}


@pytest.fixture
def turning(study):
    def write(stop, **changes):
        sigma = {"stop": stop, "step": 0.25, "turn": "jump", "dwell": 5}
        record = {"series": 2, "phases": True}
        return study(**COMPLETE | {"sizes": [40, 1500], "sigma": sigma, "record": record} | changes)

    return write


def test_a_higher_ceiling_computes_only_the_chains_that_had_reached_it(
    turning, run, store, tmp_path, assert_same, capsys
):
    with pytest.warns(InputWarning, match=r"3 of 6 chains reached the ceiling \(c\).*Raise `stop`"):
        early = run(turning(6))
    low = early.compute()
    np.testing.assert_array_equal(low.ceiling.squeeze(), [[np.nan] * 3, [6] * 3])
    main(["status", str(store)])
    assert "3 chains reached the ceiling" in capsys.readouterr().out

    # A run that is stopped before any new chain is done has lost nothing.
    with writing(Disk(store), plan(sweeps.Study.load(turning(40))), None, print):
        pass
    assert_same(sweeps.open(store).sel(sigma=low.sigma).compute(), low)
    capsys.readouterr()
    main(["status", str(store), "--json"])
    assert json.loads(capsys.readouterr().out) == {"done": 3, "pending": 3, "failed": 0}
    where = {"network": "c", "N": 1500, "seed": 0, "sigma": 5, "direction": "backward"}
    assert low.R0.sel(where) == sweeps.replay(store, **where).held.R0
    assert_same(early.compute(), low)

    high = run(turning(40)).load()
    assert_same(high, run(turning(40), store=tmp_path / "fresh"))
    assert_same(xr.open_zarr(store), high)
    assert (high.seconds == low.seconds).squeeze().values.tolist() == [[True] * 3, [False] * 3]
    assert high.ceiling.isnull().all()
    assert sweeps.replay(store, **where).held.R0 == high.R0.sel(where) > 0.9
    with pytest.raises(InputError, match=r"made no backward hold at σ = 39.0. Choose from"):
        sweeps.replay(store, **where | {"sigma": 39})
    with pytest.raises(InputError, match="raised but not lowered"):
        run(turning(30))


def test_a_whole_grid_cannot_be_extended_and_the_refusal_names_turn(study, run):
    run(study())
    with pytest.raises(InputError, match=r'way down would change.*turn = "jump"'):
        run(study(sigma={"values": [0.0, 0.3, 2.0, 3.0], "dwell": 1.0}))


def test_a_label_with_its_own_grid_and_sizes_joins_a_store(
    turning, study, run, tmp_path, assert_same
):
    first = run(turning(40, sizes=[40])).load()
    sigma = {"start": 2.1, "stop": 2.6, "step": 0.1, "average": 0.9}
    sigma |= {"turn": "stop", "directions": ["backward"], "initial": "synchronised"}
    down = {"kind": "complete", "sizes": [30, 40], "sigma": sigma}
    path = turning(40, sizes=[40], networks=COMPLETE["networks"] | {"down": down})
    ds = run(path).load()
    assert_same(ds, run(path, store=tmp_path / "fresh"))
    assert ds.sigma.values.tolist() == sorted({*first.sigma.values, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6})
    kept = ds.sel(network=["c"], N=[40], sigma=first.sigma)
    assert_same(kept, first)
    assert kept.seconds.equals(first.seconds)
    alone = run(
        study(**COMPLETE, sizes=[30, 40], sigma=sigma | {"dwell": 5}), store=tmp_path / "alone"
    )
    np.testing.assert_array_equal(ds.R0.sel(network="down").dropna("sigma", how="all"), alone.R0[0])
    where = {"network": "down", "N": 30, "seed": 2, "sigma": 2.2, "direction": "backward"}
    assert ds.R0.sel(where) == sweeps.replay(ds, **where).held.R0
    assert json.loads(ds.settings).keys() & {"sigma.average", "sigma.dwell"} == {"sigma.dwell"}


def test_a_second_dwell_does_not_compute_the_first_again(study, run, tmp_path, assert_same):
    def with_dwell(dwell):
        networks = {"a": {"kind": "ngf"}, "b": {"kind": "ngf", "flavor": [0], "dimension": [2]}}
        return study(sizes=[12], sigma={"values": [0, 2], "dwell": dwell}, networks=networks)

    one = run(with_dwell(1)).load()
    two, fresh = run(with_dwell([1, 3])).load(), run(with_dwell([1, 3]), store=tmp_path / "fresh")
    assert_same(two.sel(network=fresh.network), fresh)
    assert two.network.values.tolist()[:2] == ["a[dwell=1]", "b[dimension=2,dwell=1,flavor=0]"]
    np.testing.assert_array_equal(two.seconds[:2], one.seconds)
    where = {"network": "a[dwell=1]", "N": 12, "seed": 0, "sigma": 2, "direction": "forward"}
    assert two.R0.sel(where) == sweeps.replay(two, **where).held.R0
    # The first study still finds its chains under its own labels.
    np.testing.assert_array_equal(run(with_dwell(1)).seconds.sel(network=one.network), one.seconds)


def test_a_dry_run_counts_the_chains_that_a_higher_ceiling_needs(turning, run, capsys):
    with pytest.warns(InputWarning, match="reached the ceiling"):
        run(turning(6))
    assert main(["run", str(turning(400)), "--dry-run"]) == 0
    assert "to run:           3 chains" in capsys.readouterr().out


def test_chains_of_a_file_that_was_read_otherwise_are_not_added_to(
    study, run, tmp_path, monkeypatch
):
    (tmp_path / "ring.txt").write_text("1 2\n2 3\n3 4\n4 5\n5 6\n6 1\n")
    keys = {"model": {"name": "NL"}, "networks": {"ring": {"kind": "file", "path": "ring.txt"}}}
    with monkeypatch.context() as earlier:
        earlier.setattr(_sources, "examine", lambda path: examine(path, header=True))
        run(study(**keys))
    with pytest.raises(
        InputError, match=r"ran on 6 nodes and 5 links.* reads as 6 nodes and 6 links"
    ):
        run(study(**keys, seeds=4))
    assert run(study(**keys | {"networks": {"new": keys["networks"]["ring"]}})).links.max() == 6
