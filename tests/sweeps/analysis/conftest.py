import contextlib
import warnings

import dask
import numpy as np
import pytest
import xarray as xr

from hodgesweep import model

DIMS = ("network", "N", "sigma", "direction", "seed")
DIRECTIONS = ["forward", "backward"]


@pytest.fixture
def no_compute():
    """A context in which any Dask computation fails the test."""

    def refuse(*_, **__):
        pytest.fail("Dask computed too early")

    @contextlib.contextmanager
    def guard():
        with dask.config.set(scheduler=refuse):
            yield

    return guard


@pytest.fixture
def ds():
    """A partly filled store of square loops from 0.05 to 0.95.

    Forward they jump at 2.05 + 0.1 seed + 0.5 (index of N), backward at 1.05. `worm` has no θ
    and one size; the last seed of `sf[gamma=3]` is pending, though its data is already there.
    """
    coords = {
        "network": np.array(["sf[gamma=2.2]", "sf[gamma=3]", "worm"], object),
        "N": [100, 200, 400],
        "sigma": np.arange(41) / 10,
        "direction": np.array(DIRECTIONS, object),
        "seed": np.arange(5),
    }
    grid = xr.Dataset(coords=coords | {"gamma": ("network", [2.2, 3, np.nan])})
    forward = 2.05 + 0.1 * grid.seed + 0.5 * np.log2(grid.N / 100)
    edge = forward.where(grid.direction == "forward", 1.05)
    R = (0.05 + 0.9 * (grid.sigma > edge)).broadcast_like(grid.network).transpose(*DIMS)
    status = xr.ones_like(R.isel(sigma=0, direction=0, drop=True), np.int8).copy()
    status.loc["worm", [100, 400]] = 3
    R = R.where(status == 1)
    status.loc["sf[gamma=3]", :, 4] = 0
    with_theta = R.where(grid.network != "worm")
    variables = {
        "R0": with_theta,
        "R_down": R,
        "R_up": R * np.nan,
        "R0_std": 0 * with_theta + 0.1,
        "R_down_std": 0 * R + 0.2,
        "nodes": (status * 0 + grid.N).where(status == 1),
        "status": status,
    }
    return grid.assign(variables).chunk(N=2, seed=3).assign_coords(gamma=grid.gamma)


@pytest.fixture
def saved(tmp_path):
    """Save a Dataset as a user would save a selection of a store, and give its path."""

    def save(ds, name="saved"):
        path = tmp_path / f"{name}.zarr"
        # zarr warns of every coordinate that holds text.
        with warnings.catch_warnings(action="ignore"):
            ds = ds.compute().assign_attrs(format_version=1, networks="{}")
            ds.to_zarr(path, consolidated=False)
        return path

    return save


@pytest.fixture
def jumps_of():
    """Turn true positions over (N, seed) into what a sweep on a grid would find."""

    def make(true, sizes, *, step=0.1, stop=100.0):
        jumped = true < stop
        found = np.where(jumped, (np.floor(true / step) + 0.5) * step, np.nan)
        variables = {
            "sigma_c": found,
            "sigma_step": found * 0 + step,
            "jump": np.where(jumped, 0.9, 0.01),
        }
        return xr.Dataset(
            {name: (("N", "seed"), values) for name, values in variables.items()},
            {"N": sizes, "sigma_start": 0.0, "sigma_stop": stop},
        )

    return make


def _simulated(name, sigma, seeds=3, N=200, dwell=10):
    """Sweep the complete graph up and down the whole grid."""
    K, R0 = model.networks.complete(N), np.empty((seeds, 2, len(sigma)))
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        links = {"projected_frequencies": K.projected_frequencies(mean=0, std=1, rng=rng)}
        system = model.System(
            K, name, node_frequencies=rng.normal(size=N), **links if name == "NL" else {}
        )
        state = system.state(rng.uniform(0, 2 * np.pi, N), psi=K.projected_phases(rng=rng))
        for direction, order in enumerate((range(len(sigma)), reversed(range(len(sigma))))):
            for index in order:
                held = system.hold(state, sigma[index], dwell=dwell)
                R0[seed, direction, index], state = held.R0, held.state
    coords = {"seed": range(seeds), "direction": DIRECTIONS, "sigma": sigma}
    return xr.DataArray(R0, coords).to_dataset(name="R0")


@pytest.fixture(scope="session")
def simulated():
    return _simulated


def _as_measure(values, **attributes):
    return values.drop_attrs().assign_attrs(role="measure", **attributes)


@pytest.fixture(scope="session")
def as_measure():
    """Give values the attributes that a store gives a measure."""
    return _as_measure


@pytest.fixture
def measured(ds):
    """`ds` in memory and with measures, which `worm` lacks, as does seed 0 of every label.

    `spread` falls from 3,800 to 200. Node i of seed s has the `frequency` i + 100 s until the jump,
    and 0 after it. A network has N / 50 nodes.
    """
    ds = ds.compute()
    R = ds["R0"].where(ds.seed > 0)
    node = xr.DataArray(np.arange(8), dims="node")
    part = xr.DataArray([3, 2, 1], {"part": np.array(["gradient", "curl", "harmonic"], object)})
    frequency = (1 - R.round()) * (node + 100 * ds.seed)
    return ds.assign(
        spread=_as_measure(4000 * (1 - R)),
        frequency=_as_measure(frequency.where(node < ds.N / 50), symbol=r"\omega_i"),
        hodge=_as_measure(R * part),
        pairs=_as_measure(R * node * node.rename(node="node_2")),
    )
