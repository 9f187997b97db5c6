"""A study of the subjects of a stack, and the picture of their jumps."""

import pickle

import networkx as nx
import numpy as np
import pytest
import xarray as xr

from hodgesweep import model, sweeps
from hodgesweep.model._files import _stack_file

GRAPHS = [nx.gnm_random_graph(N, 4 * N, seed=N) for N in (12, 14, 16, 13)]
STACK = {"kind": "file", "path": "cohort.npz"}


@pytest.fixture(autouse=True)
def _cohort(_in_an_empty_folder):
    np.savez("cohort.npz", *map(nx.to_numpy_array, GRAPHS))


@pytest.mark.parametrize(("index", "indices"), [("all", [0, 1, 2, 3]), ([0, 3], [0, 3])])
def test_each_subject_gets_a_label(index, indices, planned):
    variants = planned(STACK | {"index": index}).variants
    assert [v.label for v in variants] == [f"net[index={at}]" for at in indices]
    for at, variant in zip(indices, variants, strict=True):
        assert (variant.coordinates, variant.sizes) == ({"index": at}, (len(GRAPHS[at]),))
        links = variant.recipe.network.fixed.simplices(1).tolist()
        assert links == sorted(map(list, GRAPHS[at].edges))


def test_the_file_is_parsed_once_and_no_recipe_holds_it(planned, monkeypatch):
    calls, open_file = [], _stack_file.open_file
    monkeypatch.setattr(_stack_file, "open_file", lambda *a: calls.append(a) or open_file(*a))
    np.save("large.npy", [np.eye(200, k=1)] * 3)
    table = {"kind": "file", "path": "large.npy", "index": "all", "threshold": [0.1, 0.2]}
    variants = planned(table).variants
    assert (len(variants), len(calls)) == (6, 1)
    assert len(pickle.dumps(variants[0].recipe)) < 200 * 200


def test_each_file_of_a_grid_has_its_own_subjects(planned):
    np.savez("two.npz", A=[np.eye(6, k=1)] * 2, D=np.ones((6, 6)))
    variants = planned(STACK | {"path": ["cohort.npz", "two.npz"], "index": "all"}).variants
    assert [v.coordinates["index"] for v in variants] == [0, 1, 2, 3, 0, 1]


def test_a_missing_subject_is_named(planned):
    np.savez("cohort.npz", np.eye(6, k=1), [], np.eye(7, k=1))
    with pytest.warns(model.InputWarning, match="no network at index 1"):
        labels = [v.label for v in planned(STACK | {"index": "all"}).variants]
    assert labels == [v.label for v in planned(STACK | {"index": [0, 2]}).variants]


def test_a_subjects_doubt_names_it(planned):
    np.savez("cohort.npz", np.eye(8, k=1), np.arange(64.0).reshape(8, 8))
    with pytest.warns(model.InputWarning, match="index 1: No entry is 0"):
        planned(STACK | {"index": "all"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, 'index = "all"'),
        ({"index": "every"}, "networks.net.index: This must be a whole number from 0, a list"),
        ({"index": -1}, "networks.net.index"),
        ({"index": [0, 4]}, "Choose from 0 to 3"),
        ({"index": "all", "variable": "arr_1"}, "Leave index out"),
    ],
)
def test_refusals(keys, message, refusal):
    assert message in refusal(STACK | keys)


def test_subjects_stand_side_by_side():
    labels = ["a[index=0,z=1]", "a[index=3,z=1]", "a[index=10,z=1]", "other"]
    sigma_c = [[1, 2, 6], [4, 5, np.nan], [np.nan] * 3, [1, 2, 3]]
    jump = [[1, 1, 1], [1, 1, 0], [np.nan] * 3, [1, 1, 1]]
    dims = ("network", "seed")
    jumps = xr.Dataset({"sigma_c": (dims, sigma_c), "jump": (dims, jump)}, {"network": labels})
    cohort, other = sweeps.plot_jumps(jumps).axes
    assert (cohort.get_title(), other.get_title()) == ("a[z=1]", "other")

    def marked(marker):
        return [
            line.get_xydata()[0].tolist() for line in cohort.lines if line.get_marker() == marker
        ]

    assert marked("o") == [[0, 2], [3, 5]]
    assert marked("^") == [[3, 6]]
    assert [x for x, _ in marked("x")] == [10]


@pytest.mark.slow
def test_a_cohort_runs_grows_and_replays(study):
    sweeps.run(study(STACK | {"index": [0, 3]}), store="a.zarr", workers=1, progress=False)
    ds = sweeps.run(study(STACK | {"index": "all"}), store="a.zarr", workers=1, progress=False)
    assert sorted(ds["index"].values) == [0, 1, 2, 3]
    chain = {"network": "net[index=2]", "N": 16, "seed": 1, "sigma": 4}
    stored = float(ds.R0.sel(**chain, direction="forward"))
    assert pytest.approx(stored) == sweeps.replay("a.zarr", **chain).held.R0
    for jumps in (sweeps.transitions(ds), sweeps.unstack(sweeps.transitions(ds))):
        (panel,) = sweeps.plot_jumps(jumps).axes
        assert panel.get_xticks().tolist() == [0, 1, 2, 3]
