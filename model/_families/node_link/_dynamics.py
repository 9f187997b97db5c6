"""A model of this family on one complex: from phases to the kernel's variables, and back.

A state has the arrays `theta` and `psi`, and `_u`, which is φ up to a gradient and all that χ
needs. It has `phi` itself only on request.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._arrays import Floats, Reals
from ..._errors import InputError
from ..._solvers._solver import Noise, Problem, Solver
from ..._topology._complete import CompleteGraph
from ..._topology._complex import component_labels
from ..._topology._faces import simplex_name
from .._family import AnyComplex, Arrays, Dynamics
from .._signals import FOREIGN_STATE, centred, least_gradient, on_simplices, one_for_each, wrapped
from ._coupling import PLACES, PLAIN
from ._model import NodeLink
from ._splitting import solver_for
from ._wiring import on_mean_field, on_network

_EMPTY = np.empty(0)


def _chi(up: sparse.csr_array, state: Arrays) -> Floats:
    return wrapped(up.T @ state["_u"])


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

        # The matrices that give ψ from φ, and χ from φ by their transpose.
        self._down: sparse.csr_array | None = None
        self._up: sparse.csr_array | None = None
        self._strengths = S = model.strengths(K)
        if isinstance(K, CompleteGraph):
            # σ/(N-1) times a sum over all nodes is σ times N/(N-1) times their mean.
            degrees = np.full(K.nodes, K.nodes / (K.nodes - 1))
            self.arrangement = on_mean_field(model, degrees, own_share=1 / K.nodes)
        else:
            B1 = K.boundary(1)
            if model.has_phi:
                self._down = B1 if model.order == 1 else K.boundary(model.order)
                # With noise, u sums the kicks of φ, even where there are no triangles.
                if not model.annealed and (K.count(model.order + 1) or model.link_noise):
                    self._up = K.boundary(model.order + 1)
            self.arrangement = (
                on_mean_field(model, K.degrees.astype(np.float64))
                if model.annealed
                else on_network(model, B1, self._down, self._up, S)
            )
            if S is not None and self._down is not None:
                self._down = sparse.csr_array(self._down @ sparse.diags_array(S))

        omega = self._on_nodes(frequencies, "node_frequencies")
        self._omega_links, self._omega_hat = self._on_links(
            frequencies, "link_frequencies", "projected_frequencies"
        )
        self.frequencies = self.arrangement.arranged(omega, self._omega_hat, self._omega_links)

        places = {R.name: PLAIN + i for i, R in enumerate(model.ORDER_PARAMETERS)} | PLACES
        lacking = {"R_up": not self.arrangement.wiring.chi.size, "R0_hat": not K.count(1)}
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

    def _on_nodes(self, given: Mapping[str, object], key: str) -> Floats:
        has_theta = self.model.has_theta
        return one_for_each(self._K, 0, given, key, self.model.name) if has_theta else _EMPTY

    def _on_links(
        self, given: Mapping[str, object], key: str, projected: str
    ) -> tuple[Floats, Floats]:
        """Give values on the simplices that carry φ, and their projection one dimension down.

        The complete graph is given only the projection, under the key `projected`.
        """
        if not self.model.has_phi:
            return _EMPTY, _EMPTY
        signal = on_simplices(self._K, self.model.order, given, (key, projected), self.model.name)
        return (_EMPTY, signal) if self._down is None else (signal, self._down @ signal)

    def start(self, phases: Mapping[str, object]) -> Arrays:
        phi, psi = self._on_links(phases, "phi", "psi")
        u = _EMPTY if self._up is None else phi
        state = {"theta": self._on_nodes(phases, "theta"), "psi": psi, "_u": u}
        return state | {"phi": phi} if self._carry_phi else state

    def problem(self, real: DTypeLike) -> Problem:
        problem = self.arrangement.problem(self.frequencies, real)
        return problem._replace(noise=self._noise) if self.model.is_noisy else problem

    @functools.cached_property
    def _noise(self) -> Noise:
        """The kicks of θ and φ, as they reach the blocks of y. The nodes' sources come first."""
        model, down, (theta, psi, u) = self.model, self._down, self.arrangement.blocks
        _, faces, simplices = self.arrangement.members
        node, link = (
            math.sqrt(2 * D) / (2 * math.pi) for D in (model.node_noise, model.link_noise)
        )
        nodes = theta.size if node else 0
        links = 0 if not link else psi.size if down is None else down.shape[1]
        onto_psi = None if down is None else link * down[faces]

        def spread(normals: Reals) -> Reals:
            kicks = np.zeros((len(self.frequencies), normals.shape[1]), normals.dtype)
            kicks[:nodes] = node * normals[:nodes]
            if links:
                own = normals[nodes:]
                image = link * centred(own) if onto_psi is None else onto_psi @ own
                kicks[psi.start : psi.start + psi.size] = image
                kicks[u.start : u.start + u.size] = link * own[simplices]
            return kicks

        # A sine's argument spreads by D for each phase in it, times the square of its factor.
        in_psi = 1.0 if down is None else float(down.power(2).sum(axis=1).max())
        in_links = max(in_psi, model.order + 2) * model.link_noise
        return Noise(nodes + links, spread, max(2 * model.node_noise, in_links))

    def solver(self, problem: Problem, y: Floats, sigma: float, **accuracy: float) -> Solver:
        return solver_for(problem, y, sigma, **accuracy)

    def variables(self, state: Arrays) -> Floats:
        theta, psi, _ = self.arrangement.blocks
        links = 0 if self._up is None else self._up.shape[0]
        signals = [state.get(name, _EMPTY) for name in ("theta", "psi", "_u")]
        fits = list(map(len, signals)) == [theta.size, psi.size, links]
        if not fits or (self._carry_phi and "phi" not in state):
            raise InputError(FOREIGN_STATE)
        return self.arrangement.arranged(*signals)

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        theta, psi = np.empty_like(start["theta"]), np.empty_like(start["psi"])
        # y leaves out the links that are in no triangle, where u rotates freely.
        u = _EMPTY if self._up is None else start["_u"] + dwell * self._omega_links
        self.arrangement.fill(y, theta, psi, u)
        if self.model.has_phi and self.model.order == 1:
            psi -= self._rounding_drift(psi - start["psi"] - dwell * self._omega_hat)
        state = {"theta": theta, "psi": psi, "_u": u}
        if self._carry_phi and self._down is not None:
            # The down term adds a gradient to φ: the one of least norm that explains ψ's change.
            rest = dwell * self._omega_links if self._up is None else u - start["_u"]
            change = psi - start["psi"] - self._down @ rest
            if self._strengths is None:
                gradient = least_gradient(self._down, change)
            else:  # The gradients are those of B₁, whatever the strengths.
                root = self._strengths**-0.5
                scaled = sparse.csr_array(self._down @ sparse.diags_array(root))
                gradient = root * least_gradient(scaled, change)
            state["phi"] = start["phi"] + rest + gradient
        # With strengths, ψ is not periodic in φ.
        kept = () if self._strengths is None else ("phi",)
        return {name: phases if name in kept else wrapped(phases) for name, phases in state.items()}

    def _rounding_drift(self, change: Floats) -> Floats:
        """The part of a change in ψ that breaks the conservation of its sum on each component."""
        w = self.arrangement.wiring
        if isinstance(self._K, CompleteGraph) or w.mean_field:
            k = w.degrees[w.psi.start :][: len(change)]
            return np.asarray(k * (change.sum() / k.sum()))
        part = component_labels(self._K)
        return np.asarray((np.bincount(part, change) / np.bincount(part))[part])
