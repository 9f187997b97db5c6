"""The first of a user's order parameters leads every analysis, whatever it is called."""

import json

import pytest
import xarray as xr

from hodgesweep import sweeps

MAIN, OTHER = {"role": "main order parameter"}, {"role": "order parameter"}

MINE = """
import scipy.sparse
from hodgesweep import model

def equations(K, first, second):
    nodes = scipy.sparse.eye_array(K.nodes)
    pull = model.Term(nodes, -nodes, gain={"sigma": 1, first: 1}, angles={first: 1})
    return model.Equations({"theta": 0}, {first: nodes, second: 3 * nodes}, [pull])
"""
ORDERS = {"mine": ("R_mine", "R0"), "two": ("R2", "R_mine"), "up": ("R_up", "R0")}
LEADERS = {label: first for label, (first, _) in ORDERS.items()} | {"NL": "R0", "triadic": "R0"}


@pytest.fixture
def two_curves(ds):
    """A curve that jumps, and one that stays low."""
    R = ds.R0.sel(network=["sf[gamma=2.2]", "sf[gamma=3]"], N=100, seed=[0, 1, 2]).compute()
    return R, 0 * R + 0.05


@pytest.mark.parametrize("first", ["R_mine", "R2", "R_up"])
def test_the_role_tells_the_leader(two_curves, first):
    jumping, low = two_curves
    ds = xr.Dataset({"R0": low.assign_attrs(OTHER), first: jumping.assign_attrs(MAIN)})
    assert sweeps.transitions(ds).jumped.all()


def test_the_attribute_tells_the_leader_where_labels_differ(two_curves):
    jumping, low = two_curves
    is_own = jumping.gamma == 3
    ds = xr.Dataset(
        {
            "R0": low.where(is_own, jumping).assign_attrs(MAIN),
            "R2": jumping.where(is_own, low).assign_attrs(MAIN),
        },
        attrs={"leaders": json.dumps({"sf[gamma=3]": "R2"})},
    )
    for selection in ds, sweeps.unstack(ds), ds.isel(network=0), ds.isel(network=1):
        assert sweeps.transitions(selection).jumped.all()
    # Without its leader, a label goes by what is left.
    assert not sweeps.transitions(ds[["R0"]].isel(network=1)).jumped.any()


def test_a_selection_saved_without_roles_keeps_its_leader(two_curves):
    jumping, low = two_curves
    other = {"description": "order parameter, averaged over time"}
    main = {"description": "main order parameter, averaged over time"}
    ds = xr.Dataset({"R0": low.assign_attrs(other), "R_mine": jumping.assign_attrs(main)})
    assert sweeps.transitions(ds).jumped.all()


def test_without_any_attributes_an_order_parameter_is_known_by_its_deviation(two_curves):
    jumping, low = two_curves
    assert sweeps.transitions(xr.Dataset({"a": low, "b": jumping, "b_std": low})).jumped.all()


@pytest.mark.slow
@pytest.mark.parametrize("labels", [["mine"], ["two"], ["up"], list(LEADERS)])
def test_the_first_order_parameter_leads_in_a_real_store(run, tmp_path, labels):
    (tmp_path / "mine.py").write_text(MINE)
    function = f"{tmp_path / 'mine.py'}:equations"
    models = {"NL": {"name": "NL"}, "triadic": {"name": "triadic", "couplings": {"pairs": "sigma"}}}
    for label, (first, second) in ORDERS.items():
        models[label] = {"name": "python", "function": function, "first": first, "second": second}
    study = sweeps.Study(
        sizes=[200],
        seeds=3,
        sigma={"start": 0, "stop": 8, "step": 0.25, "turn": "jump"},
        networks={label: {"kind": "complete", "model": models[label]} for label in labels},
    )
    ds = run(study, store=tmp_path / "own.zarr").compute()
    for analyse in sweeps.transitions, sweeps.hysteresis, sweeps.statistics:
        whole = analyse(ds)
        for label in labels:
            alone = ds.sel(network=label)
            expected = analyse(alone, LEADERS[label])
            xr.testing.assert_identical(whole.sel(network=label), expected)
            xr.testing.assert_identical(analyse(alone), expected)

    kinds = sweeps.classify(ds)
    page = sweeps.report(ds, tmp_path / "page.html").read_text(encoding="utf-8")
    for label in set(labels) & set(ORDERS):
        alone, first = ds.sel(network=label), LEADERS[label]
        xr.testing.assert_equal(kinds.sel(network=label), sweeps.classify(alone, first))
        assert f"For {label}, jumps are those of {first}." in page
        by_default, named = sweeps.plot(alone), sweeps.plot(alone, first)
        assert by_default.axes[0].get_ylabel() == named.axes[0].get_ylabel()
    if "triadic" in labels:
        # R2 leads another label, and still does not count for this one.
        expected = sweeps.classify(ds.sel(network="triadic"), "R0")
        xr.testing.assert_equal(kinds.sel(network="triadic"), expected)
