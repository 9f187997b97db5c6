"""What samples and measures cost, as multiples of the same hold without them."""

import functools

import numpy as np

from hodgesweep import model

from .cases import timed

SAMPLES, REPEATS = 200, 15

# Each with its model, and a coupling below and above its transition.
CASES = {
    "complete, N = 500": (lambda: model.networks.complete(500), "kuramoto", 1.0, 4.0),
    "complete, N = 10,000": (lambda: model.networks.complete(10_000), "kuramoto", 1.0, 4.0),
    "poisson, N = 1,600": (lambda: model.networks.poisson(1600, rng=0), "NL", 0.2, 2.0),
    "ngf, N = 500": (lambda: model.networks.ngf(500, rng=0), "NLT", 1.0, 5.0),
}


def first_phase(window):
    """Costs nothing, but for having θ worked out at every sample."""
    return window.theta[0, 0]


OPTIONS = {
    "series": {"samples": SAMPLES},
    "window": {"measures": [{"function": first_phase, "samples": SAMPLES}]},
    "mean_frequency": {"measures": ["mean_frequency"]},
    "link_coherence": {"measures": ["link_coherence"]},
}


def ratios(system, state, sigma, names):
    """Take the least time of each kind of hold. They take turns, as the host's speed drifts."""
    hold = functools.partial(system.hold, state, sigma)
    kinds = [{}, *(OPTIONS[name] for name in names)]
    plain, *others = np.min([[timed(hold, **kind)[0] for kind in kinds] for _ in range(REPEATS)], 0)
    return plain, dict(zip(names, np.divide(others, plain), strict=True))


if __name__ == "__main__":
    for label, (build, name, *couplings) in CASES.items():
        K, rng = build(), np.random.default_rng(0)
        links = K.count(1) if isinstance(K, model.Complex) else 0
        frequencies = {"node_frequencies": rng.normal(size=K.nodes)}
        system = model.System(K, name, link_frequencies=rng.normal(size=links), **frequencies)
        state = system.state(rng.uniform(0, 2 * np.pi, K.nodes), rng.uniform(0, 2 * np.pi, links))
        # On the complete graph every pair of nodes is a link.
        names = [each for each in OPTIONS if links or each != "link_coherence"]
        for sigma in couplings:
            state = system.hold(state, sigma, dwell=30).state
            plain, found = ratios(system, state, sigma, names)
            cells = ", ".join(f"{each} {ratio:.1f} ×" for each, ratio in found.items())
            print(f"{label}, {name}, σ = {sigma}: {1e3 * plain:.2f} ms; {cells}", flush=True)
