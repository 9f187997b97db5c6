"""What a user could write instead. Each gives a function from (σ, y) to the three mean R."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from hodgesweep.model._families.node_link._reference import PAPER, Reference

from .cases import DWELL

ATOL, RTOL = 1e-4, 1e-12
TIMES = np.linspace(DWELL / 2, DWELL, 51)


def _mean_field(xp, case):
    """The complete graph's right-hand side and order parameters, in NumPy or JAX."""
    N = case.K.nodes

    def order_parameters(y):
        return [abs(xp.exp(1j * y[:N]).mean()), abs(xp.exp(1j * y[N:]).mean()), xp.nan]

    def slope(t, y, sigma):
        z, w = xp.exp(1j * y[:N]), xp.exp(1j * y[N:])
        Z, W, rate = z.mean(), w.mean(), sigma * N / (N - 1)
        d_theta = case.omega + rate * abs(W) * (Z * z.conj()).imag
        return xp.concatenate([d_theta, case.links + rate * abs(Z) * (W.imag - w.imag)])

    return slope, order_parameters


def reference(case):
    return Reference(case.K, PAPER[case.name], case.omega, case.links)


def with_scipy(case, atol=ATOL):
    if case.complete:
        slope, order_parameters = _mean_field(np, case)
    else:
        slope = reference(case)
        order_parameters = slope.order_parameters

    def hold(sigma, y):
        path = solve_ivp(slope, (0, DWELL), y, t_eval=TIMES, args=(sigma,), atol=atol, rtol=RTOL).y
        R = [order_parameters(y) for y in path.T]
        return np.trapezoid(R, TIMES, axis=0) / (DWELL / 2)

    return hold


def _sides(K):
    """Each triangle's links, with the signs +, -, +."""
    return K.boundary(2).T.tocsr().sorted_indices().indices.reshape(-1, 3)


def _on_network(jnp, case):
    N, (low, high), (a, b, c) = case.K.nodes, case.K.simplices(1).T, _sides(case.K).T

    def signals(y):
        phi = y[N:]
        return y[:N], jnp.zeros(N).at[high].add(phi).at[low].add(-phi), phi[a] - phi[b] + phi[c]

    def order_parameters(y):
        return [jnp.hypot(jnp.sin(x).mean(), jnp.cos(x).mean()) for x in signals(y)]

    def slope(t, y, sigma):
        (theta, psi, chi), (R0, R_down, R_up) = signals(y), order_parameters(y)
        down, up = (R0 * R_up, R_down) if case.name == "NLT" else (R0, 1)
        pull, sines = sigma * R_down * jnp.sin(theta[high] - theta[low]), jnp.sin(psi)
        d_theta = jnp.asarray(case.omega).at[low].add(pull).at[high].add(-pull)
        d_phi, curl = (
            case.links - sigma * down * (sines[high] - sines[low]),
            sigma * up * jnp.sin(chi),
        )
        return jnp.concatenate([d_theta, d_phi.at[a].add(-curl).at[b].add(curl).at[c].add(-curl)])

    return slope, order_parameters


def with_jax(case):
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    jnp = jax.numpy
    slope, order_parameters = (_mean_field if case.complete else _on_network)(jnp, case)

    @jax.jit
    def hold(sigma, y):
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(slope),
            diffrax.Dopri5(),
            *(0.0, DWELL, None, y, sigma),
            saveat=diffrax.SaveAt(ts=TIMES, fn=lambda t, y, _: jnp.array(order_parameters(y))),
            stepsize_controller=diffrax.PIDController(atol=ATOL, rtol=RTOL),
            max_steps=100_000,
        )
        return jnp.trapezoid(solution.ys, TIMES, axis=0) / (DWELL / 2)

    hold(0.0, np.concatenate([case.theta, case.phi]))  # compiled before it is timed
    return lambda sigma, y: np.asarray(hold(float(sigma), y))


@functools.cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        target, source = Path(folder, "plain.so"), Path(__file__).with_name("plain.c")
        flags = ["-O3", "-march=native", "-ffast-math", "-fPIC"]
        # Linked without -ffast-math, which would switch off denormals in this whole process.
        subprocess.run(["cc", *flags, "-c", source, "-o", f"{target}.o"], check=True)
        subprocess.run(["cc", "-shared", f"{target}.o", "-o", target, "-lm"], check=True)
        return ctypes.CDLL(str(target))


class _Problem(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_int * 4), ("arrays", ctypes.c_void_p * 9))


class PlainC:
    """`evaluations` counts those of the latest hold."""

    def __init__(self, case, atol=ATOL):
        K, self._atol = case.K, atol
        tables = [np.empty(0)] * 2 if case.complete else [K.simplices(1), _sides(K)]
        counts = K.nodes, *map(len, tables)
        self._arrays = [
            *(np.ascontiguousarray(table, dtype=np.intc) for table in tables),
            np.concatenate([case.omega, case.links]),
            *(np.zeros(max(counts)) for _ in range(6)),
        ]
        addresses = tuple(array.ctypes.data for array in self._arrays)
        self._problem = _Problem((*counts, case.name == "NLT"), addresses)
        self._hold = _library().hold

    def __call__(self, sigma, y):
        y, means = y.copy(), np.empty(3)
        numbers = map(ctypes.c_double, (sigma, DWELL, self._atol))
        self.evaluations = self._hold(ctypes.byref(self._problem), *numbers, y.ctypes, means.ctypes)
        return means


def with_xgi(case):
    """The `higher-order` model by xgi's Euler steps, at its default of 10,000."""
    import xgi

    S = case.K.to_xgi()
    place = {frozenset(link): i for i, link in enumerate(case.K.simplices(1).tolist())}
    _, _, ids = xgi.boundary_matrix(S, 1, None, True)
    order = [place[frozenset(S.edges.members(ids[i]))] for i in range(len(ids))]

    def hold(sigma, y):
        omega, phi = case.links[order, np.newaxis], y[case.K.nodes :][order, np.newaxis]
        _, *signals = xgi.simulate_simplicial_kuramoto(S, None, 1, omega, sigma, phi, DWELL)
        halves = (signal[:, signal.shape[1] // 2 :] for signal in signals)
        return np.array([np.nan, *(abs(np.exp(1j * x).mean(axis=0)).mean() for x in halves)])

    return hold
