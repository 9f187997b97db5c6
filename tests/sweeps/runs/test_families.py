"""Every family in a study: grids, resume, replay, analysis, and one store for all."""

import json

import numpy as np
import pytest

from hodgesweep import model, sweeps
from hodgesweep.model import InputError
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._spec._results import Checkpoint
from hodgesweep.sweeps._study._planning import plan

MINE = """
import networkx, numpy, scipy.sparse
from hodgesweep import model

def lagged(K, lag=0.0, names=("R_own", "R_double"), signal="angle"):
    B, nodes = K.boundary(1), scipy.sparse.eye_array(K.nodes)
    measured = dict(zip(names, [nodes, 2 * nodes]))
    return model.Equations({signal: 0}, measured, [model.Term(-B, B.T, lag=lag)])

def heavy(N, rng):
    graph = networkx.cycle_graph(N)
    networkx.set_edge_attributes(graph, dict(zip(graph.edges, rng.uniform(1, 3, N))), "weight")
    return graph

def broken(K, fault):
    B = K.boundary(1)
    term = model.Term(-B, B.T, 1 / fault if fault < 2 else numpy.nan if fault == 2 else 0, {})
    return model.Equations({"theta": 0}, {"R0": numpy.eye(K.nodes)}, [term])
"""
OWN = {"name": "python", "function": "mine.py:lagged"}
NGF, COMPLETE = {"kind": "ngf"}, {"kind": "complete"}
NETWORKS = {
    "paper": NGF | {"model": {"name": "NLT", "node_noise": 0.05, "link_lag": 0.1}},
    "heavy": {
        "kind": "python",
        "function": "mine.py:heavy",
        "model": {"name": "NL", "weighted": True},
    },
    "triadic": COMPLETE
    | {"model": {"name": "triadic", "couplings": {"pairs": "sigma", "triads": [0, 3]}}},
    "dirac": NGF | {"model": {"name": "dirac", "z": 2}},
    "own": NGF | {"model": OWN | {"lag": [0, 0.3]}},
}
KEYS = {
    "sizes": [20, 40],
    "seeds": 2,
    "sigma": {"start": -1, "stop": 5, "step": 1, "dwell": 4},
    "model": {},
    "record": {"series": 2, "phases": True},
    "networks": NETWORKS,
}


@pytest.fixture(autouse=True)
def _mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)


@pytest.mark.slow
def test_one_store_holds_them_all_and_every_analysis_takes_it(
    study, run, store, tmp_path, assert_same
):
    run(study(**KEYS | {"networks": {"dirac": NETWORKS["dirac"]}, "seeds": 1}))
    ds = run(path := study(**KEYS)).load()
    assert_same(ds.sortby("network"), run(path, store=tmp_path / "at once.zarr").sortby("network"))
    measured = (
        ds[["R0", "R_down", "R2", "R_alpha", "R_own"]]
        .notnull()
        .all(["N", "sigma", "direction", "seed"])
    )
    assert {n: [R for R in measured if measured[R].sel(network=n)] for n in ds.network.values} == {
        "dirac": ["R_alpha"],
        "paper": ["R0", "R_down"],
        "heavy": ["R0", "R_down"],
        "triadic[couplings_triads=0]": ["R0", "R2"],
        "triadic[couplings_triads=3]": ["R0", "R2"],
        "own[model_lag=0]": ["R_own"],
        "own[model_lag=0.3]": ["R_own"],
    }
    assert ds.model_lag.values[-2:].tolist() == [0, 0.3]
    assert ds.angle.sel(network="own[model_lag=0]", N=40).notnull().all()
    assert ds.R_double_series.sel(network="own[model_lag=0]").notnull().all()

    assert (sweeps.transitions(ds).outcome > 0).all()
    assert len(sweeps.classify(ds).verdict) == 7
    own = ds.sel(network="own[model_lag=0]")
    assert sweeps.transitions(own).equals(sweeps.transitions(own, "R_own"))
    assert "R_own" in sweeps.report(store).read_text()

    for label, R in ("paper", "R_up"), ("dirac", "R_beta"), ("own[model_lag=0.3]", "R_double"):
        where = {"network": label, "N": 20, "seed": 1, "sigma": 2.0, "direction": "backward"}
        assert getattr(sweeps.replay(ds, study=path, **where).held, R) == ds[R].sel(where)
    with pytest.raises(InputError, match="a store cannot vouch for"):
        sweeps.replay(ds, **where)


def test_legs_change_no_bit(study):
    for variant in plan(sweeps.Study.load(study(**KEYS))).variants:
        piece, whole = None, run_leg(variant.recipe, 20, 0)
        while isinstance(piece := run_leg(variant.recipe, 20, 0, piece, seconds=0), Checkpoint):
            pass
        for name in whole.values.keys() - {"seconds"}:
            np.testing.assert_array_equal(piece.values[name], whole.values[name])


def test_changed_equations_are_not_mixed_with_stored_ones(study, run, tmp_path):
    run(study(model=OWN, seeds=1))
    run(study(model=OWN | {"lag": 0}, seeds=2))
    with pytest.raises(InputError, match=r"model.lag: not set in the store, 0.1 in the study"):
        run(study(model=OWN | {"lag": 0.1}))
    (tmp_path / "mine.py").write_text(MINE.replace("Term(-B, B.T, lag=lag)", "Term(B, B.T)"))
    with pytest.raises(
        InputError, match=r"(?s)function lagged has changed.*\n *-.*Term\(-B.*\n *\+.*Term\(B"
    ):
        run(study(model=OWN))


def test_changed_weights_of_a_functions_own_complex_are_seen_whatever_the_model():
    # The function itself may read them, to choose its links.
    def definition(weights, **keys):
        K = model.Complex.from_simplices([(0, 1), (1, 2)]).with_weights(weights)
        network = {"kind": "python", "function": lambda N, rng: K}
        keys = {"sizes": [3], "seeds": 1, "sigma": {"values": [1]}, "model": {"name": "NL", **keys}}
        return plan(sweeps.Study(networks={"a": network}, **keys)).variants[0].definition

    assert definition([1, 2]) == definition([1, 2]) != definition([1, 3]) != definition(None)
    assert definition([1, 2], weighted=True) != definition([1, 3], weighted=True)


def test_keys_go_to_the_models_that_take_them(study):
    table = {
        "name": ["higher-order", "NL", "python"],
        "function": "mine.py:lagged",
        "lag": 0.2,
        "node_lag": 0.3,
    }
    first, second, own = (
        v.definition.values for v in plan(sweeps.Study.load(study(model=table))).variants
    )
    assert (first["model.node_lag"], second["model.node_lag"], own["model.lag"]) == (0, 0.3, 0.2)
    assert "model.lag" not in second
    assert "model.node_lag" not in own


BROKEN = {"name": "python", "function": "mine.py:broken"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": BROKEN | {"fault": 0}}, "model: Your function fails with ZeroDivisionError"),
        ({"model": BROKEN | {"fault": 2}}, "lag must hold finite numbers"),
        ({"model": BROKEN | {"fault": 3}}, "Nothing is swept"),
        ({"model": BROKEN}, "missing a required argument: 'fault'"),
        ({"model": OWN | {"lagg": 1}}, "model.lagg: Unknown key. Did you mean 'lag'"),
        ({"model": OWN | {"names": ["seconds"]}}, "cannot hold the name"),
        ({"model": OWN | {"names": ["n"]}}, "cannot hold the name 'n' beside its 'N'"),
        ({"model": {"name": "NL", "function": "mine.py:lagged"}}, 'set name = "python"'),
        ({"model": {"name": "NL", "weighted": True}}, "this network has none"),
        ({"model": {"name": "kuramoto", "link_lag": 1}}, "model.link_lag: kuramoto has no phases"),
        ({"model": {"name": "triadic", "couplings": {"pairs": 1}}}, "Nothing is swept"),
        (
            {
                "model": {"name": "triadic", "couplings": {"triads": "sigma"}},
                "networks": {"p": {"kind": "poisson", "mean_degree": 4}},
            },
            "triadic needs triangles and 'p' has none. Set cliques = true",
        ),
        ({"model": {"name": "NL", "node_noise": 1}, "record": {"lyapunov": True}}, "without noise"),
    ],
)
def test_what_makes_no_sense_is_refused_before_any_work(changes, message, study, store, capsys):
    assert main(["run", str(study(**changes))]) == 2
    assert message in capsys.readouterr().err
    assert not store.exists()


@pytest.mark.slow
def test_a_dry_run_takes_every_family(study, capsys):
    assert main(["run", str(study(**KEYS | {"sizes": [20]})), "--dry-run"]) == 0
    assert "14 chains" in "".join(capsys.readouterr())


@pytest.mark.slow
def test_the_lyapunov_exponent_is_stored_and_replayed_and_changes_nothing_else(
    study, run, tmp_path
):
    keys = {
        "model": {"name": "kuramoto"},
        "sigma": {"values": [0, 0.2, 3], "dwell": 40},
        "seeds": 1,
    }
    plain = run(study(**keys), store=tmp_path / "plain.zarr")
    ds = run(study(**keys, record={"lyapunov": True})).load()
    assert ds.R0.equals(plain.R0)
    assert abs(ds.lyapunov.sel(sigma=[0, 3])).max() < 1e-3 < ds.lyapunov.sel(sigma=0.2).max()
    where = {"network": "ngf", "N": 20, "seed": 0, "sigma": 0.2, "direction": "backward"}
    assert sweeps.replay(ds, **where).held.lyapunov == ds.lyapunov.sel(where)
    assert sweeps.plot(ds, "lyapunov").axes[0].get_ylim()[1] < 0.5


@pytest.mark.slow
def test_triadic_loops_are_found_below_zero_and_a_smooth_onset_is_no_jump(study, run):
    frequencies = {"distribution": "lorentzian", "sampling": "quantiles"}
    couplings = {"pairs": "sigma", "triads": [0, 10]}
    table = {"name": "triadic", "couplings": couplings, "node_frequencies": frequencies}
    sigma = {"start": -2.5, "stop": 20, "step": 0.1, "turn": "jump", "dwell": 20}
    ds = run(study(model=table, sigma=sigma, sizes=[600], networks={"c": COMPLETE})).load()
    assert sweeps.classify(ds).verdict.values.tolist() == ["continuous", "discontinuous"]
    falls = sweeps.transitions(ds).sigma_c.sel(direction="backward").squeeze()
    assert falls[0].isnull().all()
    np.testing.assert_allclose(falls[1], 2 * np.sqrt(20) - 10, atol=0.2)
    assert ds.ceiling.isnull().all()
    assert (
        json.loads(ds.attrs["networks"])["c[couplings_triads=10]"]["model.couplings.tetrads"] == 0
    )
