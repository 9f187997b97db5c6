"""Several stores as one Dataset, by `sweeps.open` and by plain xarray."""

import json
import shutil
import tomllib
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._cli import main

COMPLETE = {"kind": "complete"}
SMALL = {
    "sizes": [60, 90],
    "seeds": 3,
    "sigma": {"stop": 6.0, "step": 0.5, "dwell": 5.0},
    "model": {"name": "NL"},
    "networks": {"a": COMPLETE},
}
LONGER = {"stop": 7.0, "step": 0.25, "dwell": 5.0}
STUDIES = {
    "small": SMALL,
    "large": SMALL | {"sizes": [120], "seeds": 4, "sigma": LONGER},
    "other": SMALL
    | {
        "sizes": [60],
        "seeds": 2,
        "sigma": {"values": [0.1, 1.1, 4.1], "dwell": 5.0},
        "model": {"name": "kuramoto", "node_frequencies": {"std": [0.5, 1.0]}},
        "networks": {"b": COMPLETE},
        "record": {"series": 2, "phases": True},
    },
    "finer": SMALL | {"sizes": [60], "seeds": 1, "sigma": LONGER},
    "slower": SMALL | {"sizes": [70], "seeds": 1, "sigma": LONGER | {"dwell": 6.0}},
    "more": SMALL | {"sizes": [90], "seeds": 4},
}
ANALYSES = [sweeps.transitions, sweeps.hysteresis, sweeps.statistics, sweeps.jump_statistics]


@pytest.fixture(scope="module")
def stores(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("stores")
    for name, keys in STUDIES.items():
        sweeps.run(sweeps.Study(**keys), store=folder / name, client=client, progress=False)
    with dask.config.set(scheduler="synchronous"):
        yield lambda *names: [folder / name for name in names]


def part_of(whole, own):
    return whole.sel({dim: own[dim].values for dim in own.indexes})


def assert_holds(whole, own):
    """Each variable of `own` is in `whole`, with the same values."""
    part = part_of(whole, own).compute()
    for name, values in own.compute().data_vars.items():
        found = part[name].transpose(*values.dims)[tuple(map(slice, values.shape))]
        np.testing.assert_allclose(found, values, rtol=1e-12, err_msg=name)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_each_store_is_in_the_joined_one_and_nothing_else(stores):
    paths = stores("small", "large", "other")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        ds = sweeps.open(paths)
    assert all(values.chunks for values in ds.data_vars.values())
    ds, parts = ds.compute(), [sweeps.open(path).compute() for path in paths]
    for own in parts:
        assert_holds(ds, own.drop_vars("made_by"))
    assert ds.R0.count() == sum(own.R0.count() for own in parts)
    assert ds.status.dtype == np.int8
    assert set(np.unique(ds.status)) == {1, 3}
    assert (ds.status == 1).sum() == 6 + 4 + 4
    np.testing.assert_array_equal(ds.node_frequencies_std, [np.nan, 0.5, 1])
    assert sweeps.unstack(ds).R0.count() == parts[2].R0.count()
    assert list(json.loads(ds.attrs["networks"])) == ds.network.values.tolist()
    assert np.unique(ds.made_by)[:3].tolist() == [0, 1, 2]
    assert len(json.loads(ds.attrs["environments"])) == 3


@pytest.mark.filterwarnings("error")
def test_a_chain_that_two_stores_have_counts_once(stores):
    ds = sweeps.open(stores("small", "more"))
    assert (ds.status == 1).sum("seed").values.tolist() == [[3, 4]]
    assert_holds(ds[["R0"]], sweeps.open(stores("more"))[["R0"]])


@pytest.mark.parametrize(
    ("name", "cause"), [("finer", "another grid"), ("slower", "dwell is 6.0, not 5.0")]
)
def test_a_label_with_another_meaning_is_kept_apart(stores, name, cause):
    with pytest.warns(InputWarning, match=f"'a' is 'a@2', as .*{cause}"):
        ds = sweeps.open(stores("small", name, name))
    assert ds.network.values.tolist() == ["a", "a@2"]
    for label, path in zip(("a", "a@2"), stores("small", name), strict=True):
        own = sweeps.open(path)[["R0"]].assign_coords(network=[label])
        assert_holds(ds, own)
        assert ds.R0.sel(network=label).count() == own.R0.count()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::hodgesweep.model.InputWarning")
def test_a_key_that_an_older_release_lacked_means_its_default(tmp_path, client):
    kept = Path(__file__).parents[2] / "stores" / "0.2.0"
    shutil.unpack_archive(kept / "store.zip", tmp_path / "old")
    keys = tomllib.loads((kept / "study.toml").read_text())
    keys |= {"sizes": [16], "seeds": 1, "networks": {"ngf": keys["networks"]["ngf"]}}
    new = sweeps.run(sweeps.Study(**keys), store=tmp_path / "new", client=client, progress=False)
    old = sweeps.open(tmp_path / "old")
    ds = sweeps.open([tmp_path / "old", tmp_path / "new"])
    assert ds.network.values.tolist() == old.network.values.tolist()
    for own in (old, new):
        assert_holds(ds, own[["R0", "theta"]])


def test_what_cannot_be_joined_is_refused(stores, tmp_path):
    with pytest.raises(InputError, match="is empty"):
        sweeps.open([])
    small, large = map(sweeps.open, stores("small", "large"))
    with pytest.raises(InputError, match="not a Dataset"):
        sweeps.open([small, large])
    with pytest.raises(InputError, match=r"sigma twice.*sweeps\.open"):
        sweeps.transitions(xr.concat([small, large], "sigma", data_vars="all", join="outer"))


JOINS = {
    "along N": ("large", lambda parts: xr.concat(parts, "N", join="outer")),
    "merged": ("large", lambda parts: xr.merge(parts, join="outer", compat="no_conflicts")),
    "along network": ("other", lambda parts: xr.concat(parts, "network", join="outer")),
    "along sigma": ("other", lambda p: xr.concat(p, "sigma", data_vars="all", join="outer")),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", JOINS)
def test_stores_that_xarray_joined_are_analysed_as_each_alone(stores, how):
    name, join = JOINS[how]
    kept = ["R0", "R0_std", "nodes", "status"]
    parts = [sweeps.open(path)[kept].reset_coords(drop=True) for path in stores("small", name)]
    parts = [part.compute() for part in parts]
    ds = join(parts).drop_attrs()
    assert ds.status.isnull().any()
    assert (sweeps.transitions(ds).outcome > 0).sum() == 2 * sum(p.status.size for p in parts)
    for analysis in ANALYSES:
        for own in parts:
            assert_holds(analysis(ds), analysis(own))
    opened = sweeps.open(stores("small", name))[kept].compute()
    for fit, variable in ((sweeps.scaling, "diverging_exponent"), (sweeps.collapse, "quality")):
        ours, theirs = (
            fit(data.sel(network="a", direction="backward"), resamples=0) for data in (ds, opened)
        )
        assert ours[variable].notnull() == (name == "large")
        np.testing.assert_allclose(ours[variable], theirs[variable])


def saved(ds, path):
    ds.to_zarr(path, consolidated=False)
    return path


@pytest.mark.parametrize(
    "select",
    [
        lambda ds: ds.swap_dims(network="node_frequencies_std"),
        lambda ds: ds.stack(chain=["N", "seed"]).reset_index("chain"),
        lambda ds: ds.where(ds.sigma > 1),
    ],
    ids=["swapped", "stacked", "masked"],
)
def test_a_selection_that_has_lost_its_chains_opens_but_is_not_counted(
    stores, tmp_path, select, capsys
):
    part = select(sweeps.open(stores("other"))[["R0", "status"]].load())
    np.testing.assert_array_equal(sweeps.open(saved(part, tmp_path / "part")).R0, part.R0)
    assert main(["status", str(tmp_path / "part")]) == 2
    assert "chains cannot be told apart" in capsys.readouterr().err


def test_a_selection_joins_in_any_order_of_its_axes_and_with_variables_of_any_type(
    stores, tmp_path
):
    whole = sweeps.open(stores("other")).load()
    part = whole.isel(seed=[1], time=0).transpose("seed", "sigma", ...)
    part = part.assign(z=1j * part.R0, word=part.status.astype(str).astype(object))
    ds = sweeps.open([saved(part, tmp_path / "part"), *stores("other")]).load()
    np.testing.assert_array_equal(ds.R0, whole.R0)
    np.testing.assert_array_equal(ds.z.sel(seed=1), 1j * whole.R0.sel(seed=1))
    assert (ds.word.sel(seed=1) == "1").all()
    np.testing.assert_array_equal(ds.R0_series.sel(seed=0), whole.R0_series.sel(seed=0))
    np.testing.assert_array_equal(ds.R0_series[..., 1, 1], whole.R0_series[..., 1, 0])
