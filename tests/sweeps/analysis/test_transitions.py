import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hodgesweep import model, sweeps

SIGMA = np.arange(41) / 10


def branch(R, sigma=SIGMA, direction="forward", name="R0", **options):
    curve = xr.DataArray(R, {"sigma": sigma}, name=name).assign_coords(direction=direction)
    return sweeps.transitions(curve, **options)


def rising(*values, at=20):
    """0.05, then the values from index `at` on, then the last of them."""
    return np.r_[np.full(at, 0.05), values, np.full(41 - at - len(values), values[-1])]


def test_jumps_are_at_the_midpoints_and_found_lazily(ds, no_compute):
    with no_compute():
        jumps = sweeps.transitions(ds)
    assert jumps.sigma_c.dims == ("network", "N", "direction", "seed")
    found = jumps.sel(network="sf[gamma=2.2]", N=200).compute()
    assert found.sigma_c.values.tolist() == [[2.55, 2.65, 2.75, 2.85, 2.95], [1.05] * 5]
    np.testing.assert_allclose(found.jump, 0.9)
    assert found.jumped.all()


def test_a_model_without_theta_is_judged_by_R_down(ds):
    assert sweeps.transitions(ds).sigma_c.loc["worm", 200, "forward", 0] == 2.55


def test_a_gap_in_R0_is_not_filled_from_R_down(ds):
    gapped = ds.assign(R0=ds.R0.where(ds.sigma != 3), R_down=0 * ds.R_down)
    # Filled with 0, the gap would move every forward jump to 3.05.
    found = sweeps.transitions(gapped).sigma_c.loc["sf[gamma=2.2]", 100, "forward"]
    assert found.values.tolist() == [2.05, 2.15, 2.25, 2.35, 2.45]


def test_the_mean_curve_of_a_partly_filled_store_has_its_jump(ds):
    part = ds.sel(network="sf[gamma=3]", N=100, direction="backward")
    assert sweeps.transitions(part.mean("seed")).sigma_c == 1.05


def test_a_missing_chain_differs_from_one_that_did_not_jump(ds):
    jumps = sweeps.transitions(ds.sel(sigma=slice(0, 2.3), network="sf[gamma=3]", N=100))
    forward = jumps.sel(direction="forward").compute()
    assert forward.outcome.values.tolist() == [1, 1, 1, 3, 0]
    assert forward.jumped.values.tolist() == [True, True, True, False, False]
    np.testing.assert_array_equal(forward.jump[3:], [0, np.nan])
    assert forward.sigma_c[3:].isnull().all()


@pytest.mark.parametrize(
    "selection",
    [{"seed": 1}, {"direction": "backward"}, {"network": "worm", "N": 200}, {"N": [400, 100]}],
)
def test_selecting_before_or_after_is_the_same(ds, selection):
    xr.testing.assert_identical(
        sweeps.transitions(ds.sel(selection)), sweeps.transitions(ds).sel(selection)
    )


def test_the_order_and_chunks_of_sigma_do_not_matter(ds):
    turned = ds.isel(sigma=slice(None, None, -1)).chunk(sigma=7)
    xr.testing.assert_identical(sweeps.transitions(turned), sweeps.transitions(ds))


def test_a_flicker_is_not_the_jump():
    R = rising(0.95, at=30)
    R[[22, 25, 26]] = 0.8, 0.6, 0.97
    assert branch(R).sigma_c == 2.95


def test_a_backward_branch_jumps_where_it_falls_for_good():
    R = rising(0.95, at=10)
    R[15], R[35:] = 0.1, 0.05
    assert branch(R, direction="backward").sigma_c == 0.95


def test_a_jump_over_three_steps_has_its_whole_height():
    found = branch(rising(0.25, 0.7, 0.9, 0.91))
    assert (found.sigma_c, found.jump) == (2.05, pytest.approx(0.85))


def test_a_low_jump_leaves_out_the_climb_after_it():
    found = branch(rising(*np.linspace(0.45, 0.9, 16)))
    assert (found.sigma_c, found.jump) == (1.95, pytest.approx(0.4))
    assert not branch(rising(0.45), min_jump=0.5).jumped


def test_a_jump_from_a_partly_coherent_ramp_is_found():
    # As R0 goes in NLT on a connectome: it creeps up, jumps, and wobbles afterwards.
    R = rising(0.26, 0.15, 0.29, 0.32, 0.45, 0.51, 0.61, 0.7, 0.6, 0.99, 0.94, 0.87, 0.98, at=12)
    assert branch(R).sigma_c == 2.05


def test_a_long_step_of_a_smooth_stretch_does_not_outweigh_the_jump():
    sigma = [0, 1, 1.9, 2, 2.02, 2.04, 2.1, 6, 8]
    found = branch([0.02, 0.02, 0.02, 0.02, 0.4, 0.41, 0.43, 0.95, 0.97], sigma)
    assert (found.sigma_c, found.sigma_step) == (2.01, 0.02)


@pytest.mark.parametrize("step", [0.02, 0.1, 0.25, 0.5, 1.0])
@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_the_classical_transition_is_smooth_on_any_grid(step, direction):
    sigma = np.arange(0, 6, step)
    lorentzian = np.sqrt(1 - 2 / np.maximum(sigma, 2))
    for R in (model.theory.kuramoto(sigma).R0.values, lorentzian):
        assert branch(R, sigma, direction).outcome == 2


@pytest.mark.parametrize("step", [0.02, 0.1, 0.25])
def test_the_fold_of_the_complete_graph_is_a_jump_on_any_grid(step):
    stable = model.theory.complete_graph(np.arange(1, 4, step)).sel(branch="stable").fillna(0)
    for name in ("R0", "R_down"):
        found = sweeps.transitions(stable[[name]].assign_coords(direction="backward"), name)
        assert abs(found.sigma_c - 2.4781315) <= step / 2


@pytest.mark.parametrize("rate", [0.5, 2, 10])
def test_links_that_lock_gradually_from_zero_are_smooth(rate):
    assert branch(np.tanh(rate * SIGMA), name="R_up").outcome == 2


@pytest.mark.parametrize(
    ("name", "outcome"), [("R0", 2), ("mine", 2), ("R_down", 1), ("R_up", 1), ("R_down_hat", 1)]
)
def test_a_rise_like_the_classical_one_is_a_jump_only_for_the_links(name, outcome):
    sigma = np.arange(0, 6, 0.25)
    R = np.sqrt(1 - 2 / np.maximum(sigma, 2))
    assert branch(R, sigma, name=name).outcome == outcome


def test_each_branch_is_judged_by_the_rule_of_its_own_order_parameter():
    sigma = np.arange(0, 6, 0.25)
    R = np.sqrt(1 - 2 / np.maximum(sigma, 2))
    curves = {"R0": [R, R * np.nan], "R_down": [R, R]}
    ds = xr.Dataset(
        {name: (("network", "sigma"), R) for name, R in curves.items()}, {"sigma": sigma}
    )
    assert sweeps.transitions(ds).outcome.values.tolist() == [2, 1]


def test_flat_branches_say_on_which_side_they_lie(ds):
    one = sweeps.transitions(ds.sel(sigma=1.5, network="worm", N=200, seed=0))
    assert one.outcome.values.tolist() == [3, 4]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12), st.sampled_from(["forward", "backward"]))
def test_any_branch_gives_a_consistent_answer(R, direction):
    found = branch(R, SIGMA[: len(R)], direction)
    assert found.jumped == found.sigma_c.notnull()
    assert 0 <= found.jump <= np.ptp(R) + 1e-12


def test_bad_requests_name_the_remedy(ds):
    with pytest.raises(model.InputError, match="Choose from R0, R_down"):
        sweeps.transitions(ds, "R1")
    with pytest.raises(model.InputError, match=r"sweeps\.open"):
        sweeps.transitions("study.zarr")


@pytest.mark.parametrize("dim", ["sigma", "N", "seed"])
@pytest.mark.parametrize("name", ["transitions", "statistics", "scaling", "collapse", "plot"])
def test_an_empty_selection_is_refused(ds, name, dim):
    with pytest.raises(model.InputError, match=f"no value of {dim}. Select a wider range"):
        getattr(sweeps, name)(ds.sel({dim: slice(8, 9)}))
