"""A store written by each release opens, resumes, grows and replays.

Another processor takes other steps, so what is computed here is compared with the kept values to
within `CLOSE`. `benchmarks/speed/release.py` compares the bits, with both versions on one machine.
"""

import importlib.metadata
import itertools
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.sweeps._driver._estimate import missing_chains
from hodgesweep.sweeps._driver._request import checked
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._writer import writing
from hodgesweep.sweeps._study._planning import plan

CLOSE = 2e-3
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/store.zip"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def kept(request, tmp_path, monkeypatch):
    """The kept store as plain xarray reads it. A copy, `study.zarr`, is in the working folder."""
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive("store.zip", "study.zarr")
    return xr.open_zarr("study.zarr").load()


def assert_untouched(ds, kept):
    """Each chain that was done has its bits, `seconds` too, so it was not computed again."""
    ds = ds.sel(network=kept.network, N=kept.N, seed=kept.seed)
    ds = ds.isel({axis: slice(kept.sizes[axis]) for axis in ("node", "face", "simplex")})
    for name in kept.data_vars:
        done = kept.status == 1
        np.testing.assert_array_equal(ds[name].where(done), kept[name].where(done), err_msg=name)


def assert_same_results(ds, other):
    for name in set(other.data_vars) - {"seconds", "made_by"}:
        np.testing.assert_array_equal(ds[name], other[name], err_msg=name)


def test_it_opens_whole(kept):
    ds = sweeps.open("study.zarr").load()
    xr.testing.assert_equal(ds, kept)
    assert kept.attrs.items() <= ds.attrs.items()
    assert {0, 1, 3} == set(ds.status.values.flat)
    assert (sweeps.transitions(ds, "R_down").outcome > 0).any()
    assert "ngf[flavor=0]" in sweeps.report("study.zarr").read_text(encoding="utf-8")


def test_it_resumes(kept, run):
    ds, fresh = run("study.toml").load(), run("study.toml", store="fresh.zarr").load()
    assert not (ds.status == 0).any()
    assert_untouched(ds, kept)
    assert_untouched(xr.open_zarr("study.zarr"), kept)
    assert_same_results(ds.isel(seed=-1), fresh.isel(seed=-1))


def test_its_study_still_gives_its_results(kept, run):
    fresh, done = run("study.toml", store="fresh.zarr").load(), kept.status == 1
    for name in set(kept.data_vars) - {"seconds", "evaluations", "theta", "psi", "phi"}:
        ours, theirs = fresh[name].where(done), kept[name].where(done)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=CLOSE, err_msg=name)


@pytest.mark.slow
def test_it_grows(kept, run):
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    keys["networks"]["new"] = {"kind": "poisson", "mean_degree": [6], "cliques": True}
    study = sweeps.Study(**keys | {"sizes": [10, 12, 14, 20], "seeds": 4})
    ds, fresh = run(study, store="study.zarr").load(), run(study, store="fresh.zarr").load()
    assert_untouched(ds, kept)
    assert_untouched(xr.open_zarr("study.zarr"), kept)
    for new in {"N": [12, 20]}, {"seed": 3}, {"network": "new[mean_degree=6]"}:
        assert_same_results(ds.sel(new), fresh.sel(new))


@pytest.mark.filterwarnings("ignore:The replay gives")
@pytest.mark.parametrize(
    ("network", "N"), [("ngf[flavor=0]", 14), ("file", 5), ("complete", 10), ("own", 10)]
)
def test_it_replays(kept, network, N):
    where = {"network": network, "N": N, "seed": 1, "sigma": 1.0, "direction": "backward"}
    study = "study.toml" if network == "own" else None
    held = sweeps.replay("study.zarr", study=study, **where).held
    for name in "R0", "R_down", "R_up":
        np.testing.assert_allclose(getattr(held, name), kept[name].sel(where), rtol=0, atol=CLOSE)


def test_its_chains_are_not_credited_to_this_version(kept, run):
    ds = run("study.toml").load()
    environments = json.loads(ds.environments)
    old, new = (environments[int(ds.made_by.sel(N=10).isel(network=0, seed=at))] for at in (0, -1))
    assert old.items() >= json.loads(kept.versions).items()
    assert new == json.loads(ds.versions)
    assert new["hodgesweep"] == importlib.metadata.version("hodgesweep")


def test_it_takes_a_second_dwell_and_a_label_that_turns(kept, run):
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    keys["sigma"]["dwell"] = [1, 2]
    own = {"stop": 30, "step": 0.7, "turn": "jump", "dwell": 5, "average": 0.9}
    keys["networks"]["new"] = {"kind": "ngf", "sizes": [12], "sigma": own}
    ds = run(sweeps.Study(**keys), store="study.zarr").load()
    renamed = ds.isel(network=slice(kept.sizes["network"])).sel(sigma=kept.sigma)
    assert (renamed.dwell == 1).all()
    assert_untouched(renamed.assign_coords(network=kept.network.values), kept)
    assert json.loads(ds.networks)["complete[dwell=1]"]["sigma.average"] == 0.5


@pytest.mark.slow
@pytest.mark.parametrize("kept", [Path(__file__).with_name("0.2.0")], indirect=True)
def test_a_crash_at_any_step_of_its_upgrade_loses_nothing(kept):
    class Crash(BaseException):
        pass

    def mortal(method):
        def change(disk, key, *more):
            if "/lock/" not in key and next(changes) >= 0:
                raise Crash
            method(disk, key, *more)

        return change

    class Mortal(Disk):
        write, move, remove = map(mortal, (Disk.write, Disk.move, Disk.remove))

    planned = plan(sweeps.Study.load("study.toml"))
    for last in itertools.count(0, 13):
        shutil.rmtree("study.zarr")
        shutil.unpack_archive("store.zip", "study.zarr")
        changes = itertools.count(-last)
        try:
            with writing(Mortal("study.zarr"), planned, None, print):
                break
        except Crash:
            assert_untouched(sweeps.open("study.zarr").load(), kept)
        with writing(Disk("study.zarr"), planned, None, print):
            assert_untouched(xr.open_zarr("study.zarr", chunks=None), kept)
    assert last > 100
    assert len(list(Path("study.zarr/theta").glob("c.*"))) < (kept.status == 1).sum() / 6


def test_a_dry_run_counts_its_pending_chains(kept):
    missing = missing_chains(checked("study.toml", None, None, None))
    pending = (kept.status == 0).sum("seed").to_series()
    assert missing == pending[pending > 0].to_dict()
