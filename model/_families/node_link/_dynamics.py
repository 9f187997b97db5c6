"""A model of this family on one complex: from phases to the kernel's variables, and back.

A state has the arrays `theta` and `psi`, and `_u`, which is φ up to a gradient and all that χ
needs. It has `phi` itself only on request.
"""

import functools
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ..._arrays import Floats
from ..._errors import InputError
from ..._inputs import finite_array
from ..._solvers._solver import Solver, precision
from ..._topology._complete import CompleteGraph
from ..._topology._complex import component_labels
from ..._topology._faces import simplex_name
from .._family import AnyComplex, Arrays, Dynamics
from ._coupling import PLACES, PLAIN
from ._model import NodeLink
from ._splitting import solver_for
from ._wiring import on_mean_field, on_network

_EMPTY = np.empty(0)


def _wrapped(phases: Floats) -> Floats:
    """The same phases in [-π, π]."""
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))


def _chi(up: sparse.csr_array, state: Arrays) -> Floats:
    return _wrapped(up.T @ state["_u"])


class NodeLinkDynamics(Dynamics):
    model: NodeLink

    def __init__(
        self, model: NodeLink, K: AnyComplex, frequencies: Mapping[str, object], carry_phi: bool
    ) -> None:
        self.model, self._K, self._carry_phi = model, K, carry_phi and model.has_phi
        self._check_simplices()
        if self._carry_phi and not model.can_carry_phi(K):
            raise InputError(
                "Annealed networks and the complete graph have no φ to carry: use psi."
            )

        # The boundary matrices below and above φ.
        self._down: sparse.csr_array | None = None
        self._up: sparse.csr_array | None = None
        if isinstance(K, CompleteGraph):
            # σ/(N-1) times a sum over all nodes is σ times N/(N-1) times their mean.
            self.arrangement = on_mean_field(model, np.full(K.nodes, K.nodes / (K.nodes - 1)))
        else:
            B1 = K.boundary(1)
            if model.has_phi:
                self._down = B1 if model.order == 1 else K.boundary(model.order)
                if not model.annealed and K.count(model.order + 1):
                    self._up = K.boundary(model.order + 1)
            self.arrangement = (
                on_mean_field(model, K.degrees.astype(np.float64))
                if model.annealed
                else on_network(model, B1, self._down, self._up)
            )

        omega = self._on_nodes(frequencies, "node_frequencies")
        self._omega_links, self._omega_hat = self._on_links(
            frequencies, "link_frequencies", "projected_frequencies"
        )
        self.frequencies = self.arrangement.arranged(omega, self._omega_hat, self._omega_links)

        places = {R.name: PLAIN + i for i, R in enumerate(model.ORDER_PARAMETERS)} | PLACES
        lacking = {"R_up": self._up is None, "R0_hat": not K.count(1)}
        self.places = {
            quantity.name: places[quantity.name]
            for quantity in (*model.ORDER_PARAMETERS, *model.OTHER_MEANS)
            if model.measures(quantity) and not lacking.get(quantity.name)
        }
        self.derived = {} if self._up is None else {"chi": functools.partial(_chi, self._up)}

    def _check_simplices(self) -> None:
        name, order = self.model.name, self.model.order
        if self.model.has_phi and not self._K.count(order):
            remedy = "use kuramoto" if order == 1 else "fill its cliques, or lower the order"
            raise InputError(
                f"{name} has phases on {simplex_name(order)} and this complex has none: {remedy}."
            )
        if self.model.needed_dimension > order and not self._K.count(order + 1):
            raise InputError(
                f"{name} needs {simplex_name(order + 1)} and this complex has none. "
                f"Fill its cliques (cliques = true), or {self.model.simpler}."
            )

    def _checked(self, given: Mapping[str, object], key: str, dimension: int) -> Floats:
        count = self._K.count(dimension)
        wanted = f"one finite number for each of the {count} {simplex_name(dimension)}"
        if given[key] is None:
            raise InputError(f"{self.model.name} needs {key}: {wanted}.")
        array = finite_array(key, given[key]).copy()
        if array.shape != (count,):
            raise InputError(f"{key} has the shape {array.shape}. Give {wanted}.")
        return array

    def _on_nodes(self, given: Mapping[str, object], key: str) -> Floats:
        return self._checked(given, key, 0) if self.model.has_theta else _EMPTY

    def _on_links(
        self, given: Mapping[str, object], key: str, projected: str
    ) -> tuple[Floats, Floats]:
        """Give values on the simplices that carry φ, and their projection one dimension down.

        The complete graph is given only the projection, under the key `projected`.
        """
        if not self.model.has_phi:
            return _EMPTY, _EMPTY
        if self._down is None:
            if given[key] is not None:
                raise InputError(
                    f"The complete graph has no arrays over links. Give {projected}, on the "
                    f"nodes, in place of {key}."
                )
            return _EMPTY, self._checked(given, projected, 0)
        if given[projected] is not None:
            raise InputError(f"Only the complete graph takes {projected}. Give {key}.")
        signal = self._checked(given, key, self.model.order)
        return signal, self._down @ signal

    def start(self, phases: Mapping[str, object]) -> Arrays:
        phi, psi = self._on_links(phases, "phi", "psi")
        u = _EMPTY if self._up is None else phi
        state = {"theta": self._on_nodes(phases, "theta"), "psi": psi, "_u": u}
        return state | {"phi": phi} if self._carry_phi else state

    def solver(self, state: Arrays, sigma: float, *, tolerance: float, window: float) -> Solver:
        theta, psi, _ = self.arrangement.blocks
        links = 0 if self._up is None else self._up.shape[0]
        signals = [state.get(name, _EMPTY) for name in ("theta", "psi", "_u")]
        fits = list(map(len, signals)) == [theta.size, psi.size, links]
        if not fits or (self._carry_phi and "phi" not in state):
            raise InputError("This state is from another kind of system. Use this one's state().")
        problem = self.arrangement.problem(self.frequencies, precision(tolerance))
        y = self.arrangement.arranged(*signals)
        return solver_for(problem, y, sigma, tolerance, window)

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        theta, psi = np.empty_like(start["theta"]), np.empty_like(start["psi"])
        # y leaves out the links that are in no triangle, where u rotates freely.
        u = _EMPTY if self._up is None else start["_u"] + dwell * self._omega_links
        self.arrangement.fill(y, theta, psi, u)
        if self.model.has_phi and self.model.order == 1:
            psi -= self._rounding_drift(psi - start["psi"] - dwell * self._omega_hat)
        state = {"theta": theta, "psi": psi, "_u": u}
        if self._carry_phi and self._down is not None:
            from scipy.sparse.linalg import lsqr

            # The down term adds a gradient to φ: the one of least norm that explains ψ's change.
            rest = dwell * self._omega_links if self._up is None else u - start["_u"]
            change = psi - start["psi"] - self._down @ rest
            precisely = {"atol": 1e-14, "btol": 1e-14, "conlim": 0, "iter_lim": 100 * len(psi)}
            state["phi"] = start["phi"] + rest + lsqr(self._down, change, **precisely)[0]
        return {name: _wrapped(phases) for name, phases in state.items()}

    def _rounding_drift(self, change: Floats) -> Floats:
        """The part of a change in ψ that breaks the conservation of its sum on each component."""
        w = self.arrangement.wiring
        if isinstance(self._K, CompleteGraph) or w.mean_field:
            k = w.degrees[w.psi.start :][: len(change)]
            return np.asarray(k * (change.sum() / k.sum()))
        part = component_labels(self._K)
        return np.asarray((np.bincount(part, change) / np.bincount(part))[part])
