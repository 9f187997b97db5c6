"""Pictures of measures."""

import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection

from hodgesweep import sweeps
from hodgesweep.model import InputError

LABEL = "sf[gamma=2.2]"


@pytest.fixture
def label(measured):
    return measured.sel(network=LABEL)


@pytest.fixture
def one(label):
    return label.sel(N=100)


def title(panel):
    return " ".join(panel.get_title().split())


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize(("unit", "offset"), [(1e-6, 0), (4000, 0), (-1, 0), (0.01, 0.5)])
@pytest.mark.slow
def test_a_measure_fills_its_panel_and_is_drawn_alike_in_any_unit(one, as_measure, unit, offset):
    ds = one.assign(x=as_measure(unit * one.R0 + offset))
    plain, scaled = sweeps.plot(ds, ["R0", "x"]).axes
    for R, x in zip(plain.lines, scaled.lines, strict=True):
        np.testing.assert_allclose(x.get_ydata(), unit * R.get_ydata() + offset)
    assert [type(each) for each in scaled.collections] == [type(each) for each in plain.collections]
    assert np.ptp(scaled.get_ylim()) == pytest.approx(abs(unit), rel=0.1)


@pytest.mark.slow
def test_a_falling_measure_has_bars_where_it_falls_and_one_with_a_peak_has_none(label, as_measure):
    ds = label.assign(peak=as_measure(label.R0.where(label.sigma < 3.8, 0.05)))
    falling, peaked = sweeps.plot(ds.sel(direction="forward"), ["spread", "peak"]).axes
    bar = next(line for line in falling.lines if line.get_marker() == "|")
    np.testing.assert_allclose(bar.get_xdata(), [2.15, 2.45], atol=0.05)
    assert 200 < bar.get_ydata()[0] < 3800
    assert [line for line in peaked.lines if line.get_marker() == "|"] == []


def test_a_measure_without_a_finite_value_leaves_a_gap(one, as_measure):
    x = one.spread.where(one.sigma != 0.5).where(one.sigma != 1, np.inf)
    x = x.where((one.sigma != 1.5) | (one.seed != 2))
    figure = sweeps.plot(one.assign(x=as_measure(x)), "x")
    sigma, median = figure.axes[0].lines[0].get_data()
    assert sigma[np.isnan(median)].tolist() == [0.5, 1]
    assert "infinite values are not drawn" in title(figure.axes[0])
    assert "typical chain" not in legend(figure)


@pytest.mark.slow
def test_the_typical_chain_of_a_measure_is_one_that_has_it(one):
    turned = one.sigma <= 2.4 + 0.1 * one.seed
    ds = one.assign(R0=one.R0.where(turned), spread=one.spread.where(turned & (one.seed > 1)))
    sigma, spread = sweeps.plot(ds, "spread").axes[0].lines[0].get_data()
    assert sigma[spread < 2000][0] == 2.4  # that of seed 3, the middle one of 2, 3 and 4


@pytest.mark.parametrize(
    ("name", "attributes", "text", "is_math"),
    [
        ("x", {"symbol": r"\chi", "long_name": "chi"}, r"$\chi$", True),
        ("x", {"symbol": r"\nosuchcommand", "long_name": "chi"}, "chi", False),
        ("x", {"long_name": "cost in $ a^{ $"}, "cost in $ a^{ $", False),
        ("link_coherence", {"long_name": "a whole sentence " * 3}, "link coherence", False),
        ("beta", {"long_name": "beta"}, "beta", False),
    ],
)
@pytest.mark.slow
def test_the_label_of_a_measure(one, as_measure, name, attributes, text, is_math):
    figure = sweeps.plot(as_measure(one.R0.sel(seed=0), **attributes).rename(name))
    found = figure.axes[0].yaxis.label
    assert (found.get_text(), found.get_parse_math()) == (text, is_math)


@pytest.mark.slow
def test_a_variable_made_from_an_order_parameter_does_not_pass_for_it(one):
    inherited = {"role": "main order parameter", "symbol": "R_0"}
    ds = one[["R0"]].assign(rest=(1 - one.R0).assign_attrs(inherited))
    assert [panel.get_ylabel() for panel in sweeps.plot(ds).axes] == ["$R_0$"]
    assert sweeps.plot(ds, "rest").axes[0].get_ylabel() == "rest"


@pytest.mark.slow
def test_a_collapse_is_labelled_with_its_measure(as_measure):
    grid = xr.Dataset(coords={"N": [250, 1000, 4000], "sigma": np.linspace(1.4, 1.8, 9)})
    x = (grid.sigma - 1.6) * grid.N**0.4
    values = as_measure(-np.sqrt(x + np.hypot(x, 1)), long_name="$ a^{").rename("quality")
    figure = sweeps.plot_collapse(values)
    figure.savefig(io.BytesIO(), dpi=30)
    assert figure.axes[0].get_ylabel() == r"\$ a^{ $\times\,N^{\beta/\nu}$"


@pytest.mark.parametrize(
    ("unit", "offset", "limits"), [(4000, 0, (200, 3800)), (-2, 0.5, (-1.4, 1.4)), (0, 0, (-1, 1))]
)
@pytest.mark.slow
def test_a_phase_diagram_shades_a_measure_between_the_order_parameter_s_jumps(
    ds, as_measure, unit, offset, limits
):
    ds = ds.sel(N=100).compute()
    ds["x"] = as_measure(unit * ds.R0 + offset)
    panel, bar = sweeps.plot_phase_diagram(ds, variable="x").axes
    np.testing.assert_allclose(panel.collections[0].get_clim(), limits)
    np.testing.assert_allclose([line.get_xdata()[0] for line in panel.lines], [2.25, 1.05])
    assert bar.get_ylabel() == "x"


@pytest.mark.slow
def test_a_phase_diagram_of_a_falling_measure_alone_has_no_jumps(measured):
    figure = sweeps.plot_phase_diagram(measured.spread.sel(N=100).compute())
    assert all(np.isnan(line.get_xdata()).all() for line in figure.axes[0].lines)


def test_nodes_are_drawn_for_one_chain_of_each_label_and_size(measured):
    figure = sweeps.plot(measured.sel(N=[100, 400]).chunk(), "frequency")
    assert [title(panel) for panel in figure.axes] == [
        f"sf[gamma={gamma}], N = {N}, seed 1" for gamma in (2.2, 3) for N in (100, 400)
    ]
    for panel, nodes in zip(figure.axes, [2, 8, 2, 8], strict=True):
        forward, backward = panel.collections
        assert isinstance(forward, LineCollection)
        assert [line[0, 1] for line in forward.get_segments()] == [100 + i for i in range(nodes)]
        assert len(backward.get_segments()) == nodes
        assert (forward.get_color() != backward.get_color()).any()
        assert panel.get_ylabel() == r"$\omega_i$"
    assert legend(figure) == ["forward", "backward"]


@pytest.mark.parametrize(
    "select",
    [
        lambda ds: ds.sel(seed=3),
        lambda ds: ds.frequency.sel(seed=[3, 4]),
        lambda ds: ds.frequency.sel(seed=3, direction="forward").drop_attrs(),
        lambda ds: ds.frequency.sel(seed=3).transpose("node", ...),
        lambda ds: sweeps.unstack(ds.sel(seed=[3])).squeeze("network"),
    ],
)
@pytest.mark.slow
def test_any_selection_of_a_chain_is_drawn(one, select):
    (panel,) = sweeps.plot(select(one), "frequency").axes
    assert title(panel).endswith("N = 100, seed 3")
    assert [line[0, 1] for line in panel.collections[0].get_segments()] == [300, 301]


@pytest.mark.slow
def test_named_nodes_get_a_legend_but_are_not_pooled(one):
    figure = sweeps.plot(one.frequency.assign_coords(node=range(8)).sel(node=[0, 1]))
    assert title(figure.axes[0]).endswith("seed 1")
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == [100, 100, 101, 101]
    assert [" ".join(text.split()) for text in legend(figure)[-2:]] == ["node = 0", "node = 1"]


def test_parts_are_drawn_over_all_seeds_beside_an_order_parameter(one):
    figure = sweeps.plot(one, ["R0", "hodge"])
    assert [title(panel) for panel in figure.axes] == [f"{LABEL}, N = 100"] * 2
    ends = [line.get_ydata()[-1] for line in figure.axes[1].lines]
    np.testing.assert_allclose(ends, 0.95 * np.repeat([3, 2, 1], 2))
    assert legend(figure)[-3:] == ["gradient", "curl", "harmonic"]


@pytest.mark.slow
def test_one_entry_of_an_array_is_a_scalar_measure(one):
    (panel,) = sweeps.plot(one.hodge.sel(part="curl")).axes
    assert title(panel) == f"{LABEL}, N = 100, part = curl"
    assert panel.lines[0].get_ydata()[-1] == pytest.approx(1.9)
    assert sweeps.plot(one.frequency.sel(node=1)).axes[0].lines[0].get_ydata()[0] == 201


@pytest.mark.slow
def test_what_cannot_be_drawn_says_how_to_select(one, measured):
    with pytest.raises(InputError, match=r"over node and node_2.*ds\.isel\(node_2=0\)"):
        sweeps.plot(one, "pairs")
    assert len(sweeps.plot(one.isel(node_2=0), "pairs").axes[0].collections) == 2
    with pytest.raises(InputError, match="Leave out overlay"):
        sweeps.plot(one, "frequency", overlay=True)
    with pytest.raises(InputError, match=r"over part.*ds\.isel\(part=0\)"):
        sweeps.plot_phase_diagram(measured, variable="hodge")
    (empty,) = sweeps.plot(measured.sel(network="worm"), "frequency").axes
    assert empty.texts[0].get_text() == "no results"
