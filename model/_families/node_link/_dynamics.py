"""A model of this family on one complex: from phases to the kernel's variables, and back.

A state has the arrays `theta` and `psi`, and `_u`, which is φ up to a gradient and all that χ
needs. All three are wrapped. φ itself takes a linear solve, so it is worked out only on request,
from two more arrays that count every turn since the first state: ψ, and φ without the gradient
that the down term has added to it.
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
from .._family import FOR_PHI, AnyComplex, Arrays, Dynamics
from .._signals import (
    FOREIGN_STATE,
    centred,
    in_radians,
    least_gradient,
    on_simplices,
    one_for_each,
    wrapped,
)
from ._coupling import PLACES, PLAIN
from ._model import NodeLink
from ._splitting import solver_for
from ._wiring import on_mean_field, on_network

_EMPTY = np.empty(0)
_WHOLE_PSI, _REST_OF_PHI = f"{FOR_PHI}psi", f"{FOR_PHI}rest"


def _chi(up: sparse.csr_array, state: Arrays) -> Floats:
    return wrapped(up.T @ state["_u"])


def _whole_phi(
    down: sparse.csr_array, strengths: Floats | None, rest: Floats, psi: Floats
) -> Floats:
    """Add to the `rest` of φ the gradient of least norm that explains ψ. Neither is wrapped."""
    change = psi - down @ rest
    if strengths is None:
        return rest + least_gradient(down, change)
    root = strengths**-0.5  # The gradients are those of B₁, whatever the strengths.
    scaled = sparse.csr_array(down @ sparse.diags_array(root))
    return np.asarray(rest + root * least_gradient(scaled, change))


def _phi(down: sparse.csr_array, strengths: Floats | None, state: Arrays) -> Floats:
    if "phi" in state:  # It is the first state.
        return state["phi"]
    phi = _whole_phi(down, strengths, state[_REST_OF_PHI], state[_WHOLE_PSI])
    # With strengths, ψ is not periodic in φ.
    return wrapped(phi) if strengths is None else phi


class NodeLinkDynamics(Dynamics):
    model: NodeLink

    def __init__(
        self, model: NodeLink, K: AnyComplex, frequencies: Mapping[str, object], carry_phi: bool
    ) -> None:
        self.model, self.complex, self._carry_phi = model, K, carry_phi and model.has_phi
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
        derived = {} if self._up is None else {"chi": functools.partial(_chi, self._up)}
        if self._carry_phi and self._down is not None:
            derived["phi"] = functools.partial(_phi, self._down, S)
        self.derived = derived

        links = {"link_frequencies": self._omega_links}
        if self._down is None:
            links = {"projected_frequencies": self._omega_hat}
        given = {"node_frequencies": omega, **links}
        self.natural_frequencies = {key: values for key, values in given.items() if len(values)}
        exists = {
            "theta": model.has_theta,
            "psi": model.has_phi,
            "chi": self.arrangement.wiring.chi.size > 0,
            "phi": model.has_phi and model.can_carry_phi(K),
        }
        self.followed = tuple(name for name in exists if exists[name])

    def _check_simplices(self) -> None:
        name, order = self.model.name, self.model.order
        if self.model.has_phi and not self.complex.count(order):
            remedy = "use kuramoto" if order == 1 else "fill its cliques, or lower the order"
            raise InputError(
                f"{name} has phases on {simplex_name(order)} and this complex has none: {remedy}."
            )
        if self.model.needed_dimension > order and not self.complex.count(order + 1):
            raise InputError(
                f"{name} needs {simplex_name(order + 1)} and this complex has none. "
                f"Fill its cliques (cliques = true), or {self.model.simpler}."
            )

    def _on_nodes(self, given: Mapping[str, object], key: str) -> Floats:
        has_theta = self.model.has_theta
        return one_for_each(self.complex, 0, given, key, self.model.name) if has_theta else _EMPTY

    def _on_links(
        self, given: Mapping[str, object], key: str, projected: str
    ) -> tuple[Floats, Floats]:
        """Give values on the simplices that carry φ, and their projection one dimension down.

        The complete graph is given only the projection, under the key `projected`.
        """
        if not self.model.has_phi:
            return _EMPTY, _EMPTY
        signal = on_simplices(
            self.complex, self.model.order, given, (key, projected), self.model.name
        )
        return (_EMPTY, signal) if self._down is None else (signal, self._down @ signal)

    def start(self, phases: Mapping[str, object]) -> Arrays:
        phi, psi = self._on_links(phases, "phi", "psi")
        u = _EMPTY if self._up is None else phi
        state = {"theta": self._on_nodes(phases, "theta"), "psi": psi, "_u": u}
        if "phi" in self.followed:
            state |= {_WHOLE_PSI: psi, _REST_OF_PHI: phi}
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
        if not fits or (self._carry_phi and _REST_OF_PHI not in state):
            raise InputError(FOREIGN_STATE)
        return self.arrangement.arranged(*signals)

    def _signals(self, y: Floats, start: Arrays, time: float) -> tuple[Floats, Floats, Floats]:
        """θ, ψ and u at some time after `start`, not wrapped."""
        theta, psi = np.empty_like(start["theta"]), np.empty_like(start["psi"])
        # y leaves out the links that are in no triangle, where u rotates freely.
        u = _EMPTY if self._up is None else start["_u"] + time * self._omega_links
        self.arrangement.fill(y, theta, psi, u)
        if self.model.has_phi and self.model.order == 1:
            psi -= self._rounding_drift(psi - start["psi"] - time * self._omega_hat)
        return theta, psi, u

    def _whole_turns(self, psi: Floats, u: Floats, start: Arrays, time: float) -> Arrays:
        """Bring up to date the two arrays from which φ is worked out."""
        moved = time * self._omega_links if self._up is None else u - start["_u"]
        whole_psi = start[_WHOLE_PSI] + (psi - start["psi"])
        return {_WHOLE_PSI: whole_psi, _REST_OF_PHI: start[_REST_OF_PHI] + moved}

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        theta, psi, u = self._signals(y, start, dwell)
        state = {"theta": wrapped(theta), "psi": wrapped(psi), "_u": wrapped(u)}
        if _REST_OF_PHI in start:
            state |= self._whole_turns(psi, u, start, dwell)
        return state

    def path(self, name: str, y: Floats, times: Floats, start: Arrays) -> Floats:
        if name in ("theta", "psi"):
            at = 0 if name == "theta" else 1
            block, members = self.arrangement.blocks[at], self.arrangement.members[at]
            return in_radians(y, block.start + np.argsort(members))
        assert self._down is not None
        rows = []
        for row, time in zip(y, times, strict=True):
            _, psi, u = self._signals(row, start, time)
            if name == "chi" and self._up is not None:
                rows.append(self._up.T @ u)
            else:
                whole = self._whole_turns(psi, u, start, time)
                rest, whole_psi = whole[_REST_OF_PHI], whole[_WHOLE_PSI]
                rows.append(_whole_phi(self._down, self._strengths, rest, whole_psi))
        return np.array(rows)

    def _rounding_drift(self, change: Floats) -> Floats:
        """The part of a change in ψ that breaks the conservation of its sum on each component."""
        w = self.arrangement.wiring
        if isinstance(self.complex, CompleteGraph) or w.mean_field:
            k = w.degrees[w.psi.start :][: len(change)]
            return np.asarray(k * (change.sum() / k.sum()))
        part = component_labels(self.complex)
        return np.asarray((np.bincount(part, change) / np.bincount(part))[part])
