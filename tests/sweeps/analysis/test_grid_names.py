"""A grid's keyword can have any name, even one that a result or the code behind it uses."""

import csv

import numpy as np
import pytest
import xarray as xr

from hodgesweep import sweeps

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ENDS = "sigma_start sigma_stop"
# All that each analysis names for itself, as the manual lists it.
OWN = {
    "transitions": f"jumped sigma_c sigma_step jump outcome sigma_min sigma_max {ENDS}",
    "hysteresis": f"width area closed {ENDS}",
    "statistics": "chains seed_mean seed_std seed_error seed_quantile seed_susceptibility "
    "seed_binder time_susceptibility quantile",
    "jump_statistics": "chains jumped smooth incoherent synchronised sigma_c_median "
    f"sigma_c_quantile sigma_c_mean sigma_c_std jump_mean quantile sigma_min sigma_max {ENDS}",
    "scaling": "verdict reason diverging_amplitude diverging_exponent converging_limit "
    "converging_amplitude converging_exponent diverging_exponent_interval diverging_p "
    f"converging_p sigma_c sigma_c_error beyond bound sigma_max {ENDS}",
    "collapse": "sigma_c nu beta one_over_nu beta_over_nu nu_interval quality at_limit x y y_error "
    "bound reason reliable correction_slope",
}
INTERNAL = "label label_ step found known shared R variable values loop_width loop_area sigma_c_q25"
NAMES = sorted({name for names in (*OWN.values(), INTERNAL) for name in names.split()})
# Those that decide what a plot takes its argument for, or that a plot builds on.
DRAWN = ["R", "bound", "jump", "label", "quantile", "sigma_c", "sigma_start", "variable", "verdict"]

FORMS = {
    "along network": lambda ds: ds,
    "scalar": lambda ds: ds.isel(network=-1),
    "dimension": sweeps.unstack,
}


@pytest.fixture
def small(ds):
    """Two labels of a grid over `gamma`, in memory."""
    return ds.isel(network=[0, 1], sigma=slice(8, None, 3)).compute()


def over(ds, keyword, coordinate=None):
    """The same store, as if the generator called its `gamma` otherwise."""
    labels = [label.replace("gamma", keyword) for label in ds.network.values]
    return ds.rename(gamma=coordinate or keyword).assign_coords(network=np.array(labels, object))


def over_all(ds, names):
    """A grid in which each of these keywords has the value of `gamma`."""
    labels = [f"sf[{','.join(f'{name}={value:g}' for name in names)}]" for value in ds.gamma.values]
    coords = dict.fromkeys(names, ds.gamma.variable) | {"network": np.array(labels, object)}
    return ds.drop_vars("gamma").assign_coords(coords)


def analysed(analysis, ds):
    options = {"resamples": 0} if analysis in ("scaling", "collapse") else {}
    return getattr(sweeps, analysis)(ds, **options)


def assert_same_results(found, expected):
    assert list(found.data_vars) == list(expected.data_vars)
    for name in {*expected.variables} - {"network", "label", "gamma"}:
        order = [dim for dim in expected[name].dims if dim != "gamma"]
        ours, theirs = (ds[name].transpose(..., *order).squeeze() for ds in (found, expected))
        np.testing.assert_array_equal(ours, theirs, name)


def drawn(figure):
    return [[line.get_xydata().tolist() for line in panel.lines] for panel in figure.axes]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("analysis", OWN)
def test_the_result_keeps_its_names_and_only_a_clash_gets_the_prefix(small, analysis, form):
    if form == "dimension":
        # A second label would double the grid with each keyword.
        small = small.isel(network=[1])
    expected = analysed(analysis, FORMS[form](small))
    # NumPy allows an array only so many dimensions.
    for names in (NAMES[0::3], NAMES[1::3], NAMES[2::3]):
        found = analysed(analysis, FORMS[form](over_all(small, names)))
        assert_same_results(found, expected)
        taken = [*OWN[analysis].split(), "label" if form == "dimension" else ""]
        for name in names:
            coordinate = found.coords[f"network_{name}" if name in taken else name]
            assert coordinate.values.tolist() == expected.gamma.values.tolist()
            assert name in taken or f"network_{name}" not in found.coords


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["jump", "sigma_c", "sigma_stop", "width", "bound", "label"])
def test_jumps_can_be_passed_on(small, name, form):
    plain, clashing = FORMS[form](small), FORMS[form](over(small, name))
    jumps = sweeps.transitions(clashing)
    xr.testing.assert_identical(
        sweeps.hysteresis(clashing, jumps=jumps), sweeps.hysteresis(clashing)
    )
    for analysis in ("jump_statistics", "scaling"):
        assert_same_results(analysed(analysis, jumps), analysed(analysis, plain))


@pytest.mark.parametrize("name", ["jump", "sigma_start", "label"])
def test_a_result_with_a_prefixed_coordinate_can_be_unstacked(small, name):
    jumps = sweeps.transitions(over(small, name))
    for parameters in ([], [name], [f"network_{name}"]):
        grid = sweeps.unstack(jumps, *parameters)
        assert grid.network.values.tolist() == ["sf"]
        assert grid[f"network_{name}"].values.tolist() == [2.2, 3]
        assert grid.label.values.tolist() == [[f"sf[{name}=2.2]", f"sf[{name}=3]"]]
        assert grid.sigma_c.loc["sf", 3, 100, "forward", 0] == 2.15
    assert sweeps.unstack(jumps.isel(network=1))[f"network_{name}"].values.tolist() == [3]


def test_a_keyword_may_have_the_prefix_already(small):
    jumps = sweeps.transitions(over_all(small, ["jump", "network_jump"]))
    grid = sweeps.unstack(jumps, "jump")
    assert grid.jump.dims[:2] == ("network", "network_network_jump")
    assert grid.network.values.tolist() == ["sf[network_jump=2.2]", "sf[network_jump=3]"]


@pytest.mark.parametrize("name", ["label", "sigma_start"])
def test_a_label_outside_the_grid_has_its_coordinate_moved_too(ds, name):
    worm = over(ds, name).sel(network="worm", N=200)
    assert sweeps.transitions(worm).sigma_start == 0
    assert sweeps.jump_statistics(worm).sigma_c_median.values.tolist() == [2.75, 1.05]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["plot", "plot_jumps", "plot_scaling"])
def test_plots_do_not_depend_on_the_keyword(small, name, form):
    plot, small = getattr(sweeps, name), small.isel(network=[1], direction=[0])
    clashing = over_all(small, DRAWN)
    np.testing.assert_equal(drawn(plot(FORMS[form](clashing))), drawn(plot(FORMS[form](small))))


@pytest.mark.parametrize("name", DRAWN)
def test_titles_and_axes_show_the_keyword(small, name):
    for ds in (over(small, name), sweeps.unstack(over(small, name))):
        for parameter in (None, name):
            panel = sweeps.plot_phase_diagram(ds.sel(N=100), parameter).axes[0]
            assert panel.get_ylabel() == name
            assert panel.lines[0].get_xydata().tolist() == [[2.15, 2.2], [2.15, 3]]
    title = sweeps.plot(sweeps.unstack(over(small, name)), "R0").axes[0].get_title()
    assert title == f"sf, {name}\xa0=\xa02.2"


@pytest.mark.parametrize("name", ["quality", "beta", "x"])
def test_the_collapse_is_drawn_with_its_own_figures(small, name):
    # With one seed there is no bootstrap to wait for.
    small = small.sel(direction="forward", seed=0)
    ours, plain = (sweeps.plot_collapse(ds.isel(network=0)) for ds in (over(small, name), small))
    assert drawn(ours) == drawn(plain)
    assert ours.axes[0].texts[0].get_text() == plain.axes[0].texts[0].get_text()


def test_a_store_may_prefix_a_coordinate_that_its_labels_spell_without(small):
    ds = over(small, "links", "network_links")
    assert "network_links" in sweeps.transitions(ds).coords
    grid = sweeps.unstack(ds)
    assert (grid.network.values.tolist(), grid.R0.dims[1]) == (["sf"], "network_links")
    assert sweeps.plot_phase_diagram(ds.sel(N=100), "links").axes[0].get_ylabel() == "links"


@pytest.mark.slow
def test_the_report_does_not_depend_on_the_keyword(small, saved, tmp_path):
    names = ["label", "jump", "sigma_stop", "quantile", "verdict", "loop_width", "variable"]
    tables = []
    for ds in (small, over_all(small, names[:1]), over_all(small, names[1:])):
        page = sweeps.report(saved(ds, len(tables)))
        assert page.read_text(encoding="utf-8").count("Forward jump: ") == 2
        with page.with_suffix(".csv").open() as file:
            tables.append([row[1:] for row in csv.reader(file)])
    assert tables[0] == tables[1] == tables[2]
    assert "sf, N = 400, over label" in (tmp_path / "1.html").read_text(encoding="utf-8")


def test_the_beta_of_a_waxman_graph_is_not_the_exponent(run, tmp_path):
    study = sweeps.Study(
        sizes=[20, 30, 40],
        seeds=2,
        sigma={"start": 0, "stop": 1, "step": 0.2, "dwell": 2.0, "directions": ["forward"]},
        model={"name": "kuramoto"},
        networks={
            "wax": {
                "kind": "networkx",
                "generator": "waxman_graph",
                "beta": [0.8, 0.9],
                "alpha": 1.0,
            }
        },
    )
    # Sizes as small as these do not hold σ_c and ν within their bounds.
    known = {"sigma_c": 0.2, "nu": 2.5}
    fits = sweeps.collapse(run(study, store=tmp_path / "wax.zarr"), fixed=known, resamples=0)
    forward = fits.sel(direction="forward")
    np.testing.assert_allclose(forward.beta, forward.beta_over_nu * forward.nu, equal_nan=False)
    assert fits.network_beta.values.tolist() == [0.8, 0.9]
    grid = sweeps.unstack(forward, "beta")
    assert grid.beta.dims == ("network", "network_beta")
    titles = [panel.get_title() for panel in sweeps.plot_collapse(grid).axes]
    assert titles == ["wax, beta\xa0=\xa00.8", "wax, beta\xa0=\xa00.9"]
