"""Triadic coupling, lag and noise against their exact curves, and the loop of `dirac`."""

import numpy as np

from hodgesweep import model

LORENTZIAN = {"distribution": "lorentzian", "sampling": "quantiles"}
QUANTILES = {"sampling": "quantiles"}


def checks(run, client):
    theory, loop = model.theory, {"pairs": "sigma", "triads": 5, "tetrads": 3}
    cases = {
        "`triadic`, K₂ + K₃ = 8": (
            {"name": "triadic", "couplings": loop, "node_frequencies": LORENTZIAN},
            theory.triadic([0.2, 0.5, 1, 2, 4], loop).sel(branch="stable"),
        ),
        "`triadic` with a lag": (
            {"name": "triadic", "couplings": loop, "node_lag": 0.5, "node_frequencies": LORENTZIAN},
            theory.triadic([1, 2, 4], loop, node_lag=0.5).sel(branch="stable"),
        ),
        "A lag": (
            {"name": "kuramoto", "node_lag": 0.7, "node_frequencies": LORENTZIAN},
            theory.lagged([3.5, 4, 6], 0.7),
        ),
        "Noise, Gaussian": (
            {"name": "kuramoto", "node_noise": 0.5, "node_frequencies": QUANTILES},
            theory.noisy([2.8, 3.5, 5], 0.5),
        ),
        "Noise, Lorentzian": (
            {"name": "kuramoto", "node_noise": 0.5, "node_frequencies": LORENTZIAN},
            theory.noisy([4, 5, 7], 0.5, distribution="lorentzian"),
        ),
        "Noise, identical": (
            {"name": "kuramoto", "node_noise": 0.5, "node_frequencies": {"std": 0}},
            theory.noisy([1.4, 2, 4], 0.5, width=0),
        ),
    }
    down = {"directions": ["backward"], "initial": "synchronised", "dwell": 40}
    complete = {"complete": {"kind": "complete"}}
    for title, (table, curve) in cases.items():
        sigma = {"values": curve["sigma"].values.tolist(), **down}
        # Noise needs more nodes to average it out, and a Lorentzian's tails make them costly.
        N = 20_000 if "node_noise" in table else 4000
        ds = run(sizes=[N], seeds=2, sigma=sigma, model=table, networks=complete)
        R0 = ds["R0"].sel(direction="backward").mean("seed")
        yield f"{title}: R0 from theory", float(abs(R0 - curve["R0"]).max(skipna=False)), 0.005

    sigma = {"start": 1, "stop": 3.5, "step": 0.05, "dwell": 20, "burn_in": 20}
    ds = run(sizes=[4096], seeds=4, sigma=sigma, model={"name": "dirac", "z": 2}, networks=complete)
    passes = (ds["R_alpha"] > 0.35).compute().idxmax("sigma").median("seed").to_numpy().ravel()
    title = "`dirac`, z = 2: where R_alpha passes 0.35, from 2.6 going up and 2.2 coming down"
    yield title, float(np.abs(passes - [2.6, 2.2]).max()), 0.15
