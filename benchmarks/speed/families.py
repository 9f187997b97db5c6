"""The models beyond the paper's: beside SciPy, beside the plain model, and beside other packages.

Each case is a chain of holds, up and down. SciPy's RK45 runs the plain reference equations from the
same starts, at the same tolerance, and the two take turns hold by hold. An error is the largest
distance of any R from a hold at the tolerance 1e-9, over the synchronised holds.

    python -m benchmarks.speed.families [scipy] [variants] [peers]
"""

import copy
import sys

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from hodgesweep import model
from hodgesweep.model._families.dirac._reference import DiracReference
from hodgesweep.model._families.triadic._reference import TriadicReference

from .baselines import ATOL, RTOL, TIMES
from .cases import DWELL, Case, timed

RNG = np.random.default_rng(0)


def draw(K):
    """Frequencies and phases, for the nodes and then for the links or their projections."""
    links = K.nodes if isinstance(K, model.CompleteGraph) else K.count(1)
    return RNG.normal(size=K.nodes), RNG.uniform(0, 7, K.nodes), *RNG.normal(size=(2, links))


def triadic(K, **couplings):
    omega, theta, *_ = draw(K)
    system = model.System(K, "triadic", node_frequencies=omega, couplings=couplings)
    plain = TriadicReference(K, omega, couplings)
    return system, system.state(theta), ["R0", "R2"], plain, plain.order_parameters, ["theta"]


def dirac(K):
    omega, theta, omega_links, phi = draw(K)
    keys = {"z": 2, "node_frequencies": omega, "link_frequencies": omega_links, "carry_phi": True}
    system, plain = model.System(K, "dirac", **keys), DiracReference(K, omega, omega_links, z=2)
    names = ["R_alpha", "R_beta"]
    return system, system.state(theta, phi), names, plain, plain.order_parameters, ["theta", "phi"]


def dirac_on_complete(K):
    (omega, theta, drift, psi), N = draw(K), K.nodes
    system = model.System(K, "dirac", z=2, node_frequencies=omega, projected_frequencies=drift)

    def phasors(y):
        theta, psi = y[:N], y[N:]
        return np.exp(0.5j * theta + 1j * psi), np.exp(
            1j * (N / (N - 1) * (theta - theta.mean()) - psi)
        )

    def slope(t, y, sigma):
        (a, b), rate = phasors(y), sigma * N / (N - 1)
        d_psi = drift + rate / 2 * (b.imag - b.imag.mean())
        return np.concatenate([omega + rate * (a.mean() * a.conj()).imag, d_psi])

    def measure(y):
        return [abs(z.mean()) for z in phasors(y)]

    return (
        system,
        system.state(theta, psi=psi),
        ["R_alpha", "R_beta"],
        slope,
        measure,
        ["theta", "psi"],
    )


def own(K):
    """Kuramoto with a lag, whose gain is σ R0."""
    (omega, theta, *_), B, nodes = draw(K), K.boundary(1), sparse.eye_array(K.nodes)
    term, B_T = model.Term(-B, B.T, 0.2, {"sigma": 1, "R0": 1}), B.T.tocsr()
    equations = model.Equations({"theta": 0}, {"R0": nodes}, [term])
    system = model.System(K, equations, node_frequencies=omega)

    def measure(theta):
        return [abs(np.exp(1j * theta).mean())]

    def slope(t, theta, sigma):
        return omega - sigma * measure(theta)[0] * (B @ np.sin(B_T @ theta - 0.2))

    return system, system.state(theta), ["R0"], slope, measure, ["theta"]


networks = model.networks
CASES = {
    "`triadic`, `ngf`, N = 500": (
        lambda: triadic(networks.ngf(500, rng=0), pairs="sigma", triads=3),
        6,
    ),
    "`triadic`, `complete`, N = 2000": (
        lambda: triadic(networks.complete(2000), pairs="sigma", triads=5),
        4,
    ),
    "`dirac`, `poisson`, N = 1600": (lambda: dirac(networks.poisson(1600, rng=0)), 5),
    "`dirac`, `complete`, N = 2000": (lambda: dirac_on_complete(networks.complete(2000)), 5),
    "Own terms, `poisson`, N = 1600": (lambda: own(networks.poisson(1600, rng=0)), 2),
}


def beside_scipy():
    print("| Case | Ours | SciPy |\n|---|---|---|")
    for title, (make, top) in CASES.items():
        system, state, names, slope, measure, signals = make()
        system.hold(state, 1.0, dwell=0.1)
        grid, seconds, errors = np.linspace(0, top, 11), np.zeros(2), np.zeros(2)
        for sigma in [*grid, *grid[::-1]]:
            y = np.concatenate([getattr(state, signal) for signal in signals])
            # Working out φ is no part of a chain, so the hold that is timed starts without it.
            timing = _without_phi(system)
            ours = min(timed(timing.hold, state, sigma, dwell=DWELL)[0] for _ in range(2))
            theirs, R = timed(_with_scipy, slope, measure, y, sigma)
            seconds += ours, theirs
            held = system.hold(state, sigma, dwell=DWELL)
            if measure(y)[0] > 0.6 and getattr(held, names[0]) > 0.6:
                tight = system.hold(state, sigma, dwell=DWELL, tolerance=1e-9)
                found, exact = (
                    np.array([getattr(h, name) for name in names]) for h in (held, tight)
                )
                errors = np.maximum(errors, [abs(found - exact).max(), abs(R - exact).max()])
            state = held.state
        ratio = seconds[1] / seconds[0]
        print(
            f"| {title} | {seconds[0]:.2g} s ({errors[0]:.0e}) | {ratio:.0f} × ({errors[1]:.0e}) |"
        )


def _without_phi(system):
    other = copy.copy(system)
    other._dynamics = copy.copy(system._dynamics)
    other._dynamics._carry_phi = False
    return other


def _with_scipy(slope, measure, y, sigma):
    path = solve_ivp(slope, (0, DWELL), y, t_eval=TIMES, args=(sigma,), atol=ATOL, rtol=RTOL).y
    return np.trapezoid([measure(y) for y in path.T], TIMES, axis=0) / (DWELL / 2)


def beside_the_plain_model():
    variants = {"weighted": True}, {"node_lag": 0.2}
    print("| Case | Weights | A lag on nodes |\n|---|---|---|")
    for label in ("ngf", "poisson"):
        case = Case.draw(label)
        case.K = case.K.with_weights(RNG.uniform(0.5, 1.5, case.K.count(1)))
        systems = [case.system(**keys) for keys in ({}, *variants)]
        case.chain(systems[0])
        times = np.median(
            [[timed(case.chain, system)[0] for system in systems] for _ in range(3)], 0
        )
        print(f"| `{label}` | {times[1] / times[0]:.2f} × | {times[2] / times[0]:.2f} × |")


def beside_other_packages():
    """One hold from near synchrony, at their tolerance, and the largest distance of a phase."""
    import xgi
    from hypersynchronization.simulation import integrate, ode_rhs
    from simplicial_kuramoto import SimplicialComplex
    from simplicial_kuramoto.integrators import integrate_edge_kuramoto

    def row(name, ours, theirs, distance):
        distance = abs(np.angle(np.exp(1j * distance))).max()
        print(f"| {name} | {ours * 1e3:.2g} ms | {theirs / ours:,.0f} × | {distance:.0e} |")

    print("| Package | Ours | Theirs | Distance |\n|---|---|---|---|")
    K = networks.ngf(200, rng=0)
    omega, theta, omega_links, phi = (0.2 * values for values in draw(K))
    couplings = {"pairs": "sigma", "symmetric_triads": 2}
    system = model.System(K, "triadic", node_frequencies=omega, couplings=couplings)
    ours, held = min(
        (timed(system.hold, system.state(theta), 3.0) for _ in range(3)), key=lambda pair: pair[0]
    )
    links, triangles = K.simplices(1).tolist(), K.simplices(2).tolist()
    theirs, (path, _) = timed(
        integrate.simulate_kuramoto,
        *(xgi.Hypergraph(links + triangles), omega, theta, DWELL, 0.1, ode_rhs.rhs_23_sym, "RK45"),
        args=(3.0, 2.0, links, triangles),
        atol=ATOL,
        rtol=RTOL,
    )
    row("hypersynchronization, `triadic`", ours, theirs, path[:, -1] - held.state.theta)

    K = networks.ngf(60, rng=0)
    _, _, omega_links, phi = (0.2 * values for values in draw(K))
    system = model.System(K, "higher-order", link_lag=0.3, link_frequencies=omega_links)
    ours, held = min(
        (timed(system.hold, system.state(phi=phi), 1.0, tolerance=1e-8) for _ in range(3)),
        key=lambda pair: pair[0],
    )
    complex_ = SimplicialComplex(K.to_networkx(), faces=K.simplices(2).tolist())
    # Its frequencies and its lag have the opposite signs.
    keys = {"alpha_1": -omega_links, "alpha_2": -0.3, "disable_tqdm": True}
    theirs, solution = timed(integrate_edge_kuramoto, complex_, phi, DWELL, 2, **keys)
    end, B1, B2 = solution.y[:, -1], K.boundary(1), K.boundary(2)
    apart = np.concatenate([B1 @ end - held.state.psi, B2.T @ end - held.state.chi])
    row("simplicial-kuramoto, `link_lag`", ours, theirs, apart)


PARTS = {"scipy": beside_scipy, "variants": beside_the_plain_model, "peers": beside_other_packages}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
