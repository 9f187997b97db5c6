"""Measures from the study to the store, and recordings that are added to finished chains."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _work
from hodgesweep.sweeps._spec._results import Checkpoint
from hodgesweep.sweeps._study._planning import plan

MINE = """\
import numpy as np

def advance(window, scale=1):
    return -scale * (window.theta[-1] - window.theta[0]).mean()

def fc(window):
    return np.corrcoef(np.sin(window.theta).T)

def flow(window):
    return window.phi[-1] - window.phi[0]

def bins(window):
    return np.histogram(window.theta[-1] % 7, 12, (0, 7))[0]

def fails(window):
    return {}["nothing"]

def grows(window):
    return np.zeros(1 + int(window.sigma))
"""
MEASURES = [
    *("mean_frequency", "locked_fraction", "hodge"),
    *("mine.py:advance", "mine.py:flow", "mine.py:bins"),
    {"function": "mine.py:fc", "samples": 20},
]
EVERYTHING = {"measures": MEASURES, "series": 3, "phases": True}
HOLD = ("network", "N", "sigma", "direction", "seed")


@pytest.fixture(autouse=True)
def _mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)


@pytest.fixture
def legs(monkeypatch):
    """Lists the names that each leg was to record."""
    recorded = []

    def leg(recipe, *arguments, **options):
        recorded.append(recipe.recorded())
        return run_leg(recipe, *arguments, **options)

    monkeypatch.setattr(_work, "run_leg", leg)
    return recorded


def test_a_measure_becomes_a_variable_and_changes_no_other(study, store, run, tmp_path):
    plain = run(study(), store=tmp_path / "plain").load()
    ds = run(path := study(record={"measures": MEASURES})).load()
    xr.testing.assert_identical(xr.open_zarr(store).load(), ds)
    for name in set(plain) - {"seconds"}:
        np.testing.assert_array_equal(ds[name], plain[name])
    more = {name: ds[name].dims[len(HOLD) :] for name in set(ds) - set(plain)}
    assert more == {
        "mean_frequency": ("node",),
        "locked_fraction": (),
        "hodge": ("part",),
        "advance": (),
        "flow": ("link",),
        "bins": ("bins_dim_0",),  # though there are 12 nodes at the first size
        "fc": ("node", "node_2"),
    }
    assert ds.part.values.tolist() == ["gradient", "curl", "harmonic"]
    assert ds.fc.count(["node", "node_2"]).isel(network=0).max(HOLD[2:]).values.tolist() == [
        144,
        400,
    ]
    np.testing.assert_allclose(ds.advance, -0.5 * ds.mean_frequency.mean("node"), atol=1e-12)
    assert {ds[name].role for name in more} == {"measure"}
    assert all(ds[name].long_name for name in ds)

    where = {"network": "ngf", "N": 20, "seed": 1, "sigma": 0.3, "direction": "backward"}
    with_study, alone = (sweeps.replay(store, **where, study=own).held for own in (path, None))
    for name in more:
        np.testing.assert_array_equal(getattr(with_study, name), ds[name].sel(where))
    np.testing.assert_array_equal(alone.hodge, with_study.hodge)
    assert not hasattr(alone, "fc")


def test_legs_change_no_bit_of_a_measure(study):
    path = study(record=EVERYTHING, sigma={"values": [0, 2], "dwell": 1, "burn_in": 1})
    recipe = plan(sweeps.Study.load(path)).variants[0].recipe
    piece, whole = None, run_leg(recipe, 20, 0)
    while isinstance(piece := run_leg(recipe, 20, 0, piece, seconds=0), Checkpoint):
        pass
    for name in whole.values.keys() - {"seconds"}:
        np.testing.assert_array_equal(piece.values[name], whole.values[name])


def test_in_python_a_function_stands_for_its_name(run, store):
    def spread(window):
        return window.theta[-1].std()

    study = sweeps.Study(
        sizes=[12],
        seeds=1,
        sigma={"values": [1], "dwell": 1},
        model={"name": ["kuramoto", "higher-order"]},
        record={"measures": ["frequency_spread", "hodge"]},
        networks={
            "a": {"kind": "ngf"},
            "b": {"kind": "complete", "model": {"name": "NL"}, "record": {"measures": [spread]}},
        },
    )
    ds = run(study, store=store)
    has = {
        n: ds[n].notnull().any(ds[n].dims[1:]).values
        for n in ("frequency_spread", "hodge", "spread")
    }
    np.testing.assert_array_equal(list(has.values()), np.eye(3, dtype=bool))


def test_recordings_are_added_to_finished_chains(study, store, run, legs, tmp_path, assert_same):
    first = run(study(seeds=2, record={"measures": MEASURES[:1]})).load()
    legs.clear()
    path = study(record=EVERYTHING)
    ds = run(path).load()
    assert sorted("mean_frequency" in names for names in legs) == [False] * 4 + [True] * 2
    assert_same(ds, run(path, store=tmp_path / "fresh"))
    assert_same(xr.open_zarr(store), ds)
    np.testing.assert_array_equal(ds.seconds.sel(seed=[0, 1]), first.seconds)

    legs.clear()
    for record in EVERYTHING, {}:
        assert_same(run(study(record=record)), ds)
    assert legs == []


def test_a_recording_is_added_to_one_label(study, run, legs):
    networks = {"a": {"kind": "ngf"}, "b": {"kind": "complete", "model": {"name": "NL"}}}
    run(study(sizes=[12], networks=networks))
    legs.clear()
    networks["b"] |= {"record": {"phases": True, "measures": ["mine.py:advance"]}}
    for _ in range(2):  # It has no φ, and is not run for that again and again.
        ds = run(study(sizes=[12], networks=networks))
    assert len(legs) == 3
    assert ds.advance.count(HOLD[1:]).values.tolist() == [0, 18]


def test_a_chain_that_turns_keeps_its_measures_through_a_higher_ceiling(
    study, run, tmp_path, assert_same
):
    def up_to(stop, record):
        sigma = {"stop": stop, "step": 1, "turn": "jump", "dwell": 2}
        return study(sizes=[12], seeds=2, sigma=sigma, record=record)

    with pytest.warns(InputWarning, match="reached the ceiling"):
        run(up_to(2, {"measures": MEASURES[:1]}))
    ds = run(path := up_to(40, {"measures": MEASURES}))
    assert_same(ds, run(path, store=tmp_path / "fresh"))


def test_a_run_stops_if_the_chains_do_not_give_their_stored_values(study, store, run, tmp_path):
    (tmp_path / "reach").write_text("2")
    (tmp_path / "ring.py").write_text(
        "def ring(N, rng, path):\n"
        "    reach = int(open(path).read()) if N == 20 else 2\n"
        "    return [(i, (i + 1) % N, (i + reach) % N) for i in range(N)]\n"
    )
    networks = {
        "r": {"kind": "python", "function": "ring.py:ring", "path": str(tmp_path / "reach")}
    }
    before = run(study(networks=networks)).load()
    (tmp_path / "reach").write_text("3")
    with pytest.raises(
        InputError, match=r"r, N = 20, seed \d ran again.*did not give its stored R0"
    ):
        run(study(networks=networks, record={"measures": ["locked_fraction"]}))
    for ds in sweeps.open(store), xr.open_zarr(store):
        assert ds.locked_fraction.sel(N=20).isnull().all()
        xr.testing.assert_equal(ds.drop_vars("locked_fraction").load(), before)


def test_a_changed_measure_is_refused_and_each_remedy_works(study, run, tmp_path):
    def recording(*measures):
        return study(sizes=[12], seeds=1, record={"measures": list(measures)})

    first = run(recording("mine.py:advance")).load()
    table = {"function": "mine.py:advance", "scale": 2}
    with pytest.raises(InputError, match=r'(?s)measure advance: scale: not set.*name = "other"'):
        run(recording(table))
    np.testing.assert_array_equal(
        run(recording(table | {"name": "other"})).other, 2 * first.advance
    )
    (tmp_path / "mine.py").write_text(MINE.replace("-scale *", "-1.0 * scale *"))
    with pytest.raises(InputError, match=r"(?s)function advance has changed.*\+.*-1.0.*--accept"):
        run(recording("mine.py:advance"))
    ds = run(recording("mine.py:advance"), accept_changes=True)
    assert [change["changed"] for change in json.loads(ds.accepted_changes)] == [
        "the measure advance"
    ]
    run(recording("mine.py:advance"))


def test_a_measure_that_no_chain_has_can_be_mended_under_its_name(study, run, tmp_path):
    keys = {"sizes": [12], "seeds": 1}
    run(study(**keys))
    path = study(**keys, record={"measures": ["mine.py:grows"]})
    with pytest.warns(RuntimeWarning, match="failed"):
        run(path)
    (tmp_path / "mine.py").write_text(MINE.replace("np.zeros(1 + int(window.sigma))", "[7, 7]"))
    ds = run(path)
    assert (ds.grows == 7).all()
    assert not json.loads(ds.accepted_changes)
    (tmp_path / "mine.py").write_text(MINE)
    with pytest.raises(InputError, match="function grows has changed"):
        run(path)


def test_other_dims_than_the_stored_ones_are_refused(study, run):
    def recording(**keys):
        measures = [{"function": "mine.py:bins", **keys}]
        return study(sizes=[12], seeds=1, record={"measures": measures})

    assert run(recording()).bins.dims[-1] == "node"  # There are as many bins.
    run(recording(dims=["node"]))
    with pytest.raises(InputError, match=r"measure bins: dims: .*node.* in the store, .*bin"):
        run(recording(dims=["bin"]))


def test_an_exponent_that_is_stored_without_its_method_is_doubted(study, store, run):
    path = study(sizes=[12], seeds=1, record={"lyapunov": True})
    run(path)
    file = store / "_hodgesweep" / "manifest.json"
    manifest = json.loads(file.read_text())
    del manifest["provenance"]["measures"]
    file.write_text(json.dumps(manifest))
    with pytest.warns(InputWarning, match="stored lyapunov by another method"):
        run(path)
    ds = run(
        study(sizes=[12], seeds=1, record={"measures": [{"function": "lyapunov", "name": "L"}]})
    )
    np.testing.assert_array_equal(ds.L, ds.lyapunov)
    where = {"network": ds.network.item(), "N": 12, "seed": 0, "sigma": ds.sigma.item(1)}
    with pytest.warns(InputWarning, match="The replay gives L = "):
        sweeps.replay(ds.assign(L=ds.L + 1), **where)


def test_another_count_of_series_is_refused(study, run):
    run(study(sizes=[12], seeds=1, record={"series": 2}))
    with pytest.raises(InputError, match=r"record\.series: 2 in the store, 3 in the study"):
        run(study(sizes=[12], seeds=1, record={"series": 3}))


def test_measures_of_one_name_and_another_meaning_are_not_joined(study, run, tmp_path):
    for seed, scale in enumerate([1, 2]):
        measures = [{"function": "mine.py:advance", "scale": scale}, "hodge"]
        run(
            study(sizes=[12], seeds=[seed], record={"measures": measures}),
            store=tmp_path / str(seed),
        )
    with pytest.warns(InputWarning, match="kept apart as 'advance@2'"):
        ds = sweeps.open([tmp_path / "0", tmp_path / "1"])
    for name, seed in ("advance", 0), ("advance@2", 1):
        own = sweeps.open(tmp_path / str(seed))
        np.testing.assert_array_equal(ds[name].dropna("seed"), own.advance)
        xr.testing.assert_equal(ds.hodge.sel(seed=[seed]), own.hodge)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"record": {"measures": ["mine.py:fails"]}}, "fails in line 16 of .* with KeyError"),
        ({"record": {"measures": ["locked"]}}, "record.measures: There is no built-in measure"),
        (
            {"record": {"measures": ["hodge"]}, "model": {"name": "kuramoto"}},
            "needs the phases phi",
        ),
        ({"record": {"measures": ["mine.py:flow"]}, "model": {"name": "kuramoto"}}, "has no phi"),
        ({"record": {"measures": [{"function": "hodge", "name": "seconds"}]}}, "cannot hold"),
        ({"record": {"measures": [{"function": "mine.py:bins", "dims": ["seed"]}]}}, "other dims"),
        (
            {"record": {"measures": [{"function": "mine.py:fc", "samples": 10**10}]}},
            "Ask for fewer samples",
        ),
        (
            {"record": {"measures": [MEASURES[-1]]}, "sizes": [12, 10**6]},
            r"GB of memory.*smaller results in its measures \(fc\)",
        ),
    ],
)
def test_a_faulty_measure_is_refused_before_the_run(study, store, keys, message):
    with pytest.raises(InputError, match=message):
        sweeps.run(study(**keys), workers=1)
    assert not store.exists()


def test_a_measure_that_changes_its_shape_gets_one_message_and_costs_no_stored_chain(study, run):
    run(study())
    with pytest.warns(RuntimeWarning, match="6 chains failed") as caught:
        ds = run(study(record={"measures": ["mine.py:grows"]}))
    assert str(caught[0].message).count("grows has changed its shape") == 1
    assert (ds.status == 1).all()


@pytest.mark.slow
def test_a_dry_run_counts_the_time_and_the_bytes_of_a_measure(study, store, run, tmp_path, capsys):
    def forecast(**keys):
        assert main(["run", str(study(sizes=[40], **keys)), "--dry-run"]) == 0
        lines = dict(x.split(":") for x in capsys.readouterr().out.splitlines() if ":" in x)
        return {
            name: float(text.split()[0]) for name, text in lines.items() if "memory" not in name
        }

    (tmp_path / "busy.py").write_text("def busy(window):\n    return sum(range(3_000_000))\n")
    hours = [forecast(record={"measures": each})["core-hours"] for each in ([], ["busy.py:busy"])]
    assert hours[1] > 5 * hours[0]

    run(study(sizes=[40]))
    record = {"measures": ["mine.py:flow", "mean_frequency"]}
    expected = forecast(record=record, seeds=30)
    assert expected["to run"] == 30
    run(study(sizes=[40], record=record, seeds=30))
    size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    assert 1000 * expected["store size"] == pytest.approx(size, rel=0.3)


@pytest.mark.slow
def test_a_measure_is_added_to_a_store_of_an_older_format(run, store, tmp_path, monkeypatch):
    """Another processor takes other steps. Then the run must stop instead, and add nothing."""
    shutil.copytree(Path(__file__).parents[2] / "stores" / "0.3.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive("store.zip", store)
    keys = tomllib.loads(Path("study.toml").read_text())
    keys |= {"seeds": 2, "networks": {"ngf": keys["networks"]["ngf"]}}
    keys["record"]["measures"] = ["mean_frequency"]
    fresh = run(sweeps.Study(**keys), store="fresh.zarr").load()
    chains = {dim: fresh[dim].values for dim in ("network", "N", "sigma", "seed")}
    if sweeps.open(store).R0.sel(chains).equals(fresh.R0):
        added = run(sweeps.Study(**keys), store=store).mean_frequency.sel(chains)
        np.testing.assert_array_equal(added, fresh.mean_frequency)
    else:
        with pytest.raises(InputError, match="did not give its stored"):
            run(sweeps.Study(**keys), store=store)
