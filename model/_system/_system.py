"""A model on a complex, with its natural frequencies."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Floats
from .._errors import InputError
from .._families.node_link._model import Gains, GainTable
from .._families.node_link._wiring import Layout, mean_field_layout, network_layout
from .._inputs import finite_array
from .._topology._complete import CompleteGraph
from .._topology._complex import Complex, component_labels
from .._topology._faces import simplex_name
from ._hold import Hold
from ._state import Held, State, wrapped

_EMPTY = np.empty(0)


class System:
    """The equations of one model on one complex.

    Parameters
    ----------
    K
        The complex, or the complete graph.
    name
        "kuramoto", "higher-order", "explosive", "NL", "NLT", or "custom" with `gains`.
    node_frequencies, link_frequencies
        ω on the nodes, and ω̃ on the simplices that carry φ. One that the model lacks is ignored.
    projected_frequencies
        ω̂ = B₁ω̃ on the nodes, which the complete graph takes in place of `link_frequencies`.
    gains
        Powers of the order parameters, such as `{"node": {"R_down": 1}, "down": {"R0": 1}}`.
    order
        The dimension of the simplices that carry φ.
    annealed
        Replace the adjacency matrix by kᵢkⱼ/Σk.
    carry_phi
        Give states a `phi`. This costs a linear solve for each hold and changes no other result.
    """

    _layout: Layout
    _frequencies: Floats

    def __init__(
        self,
        K: Complex | CompleteGraph,
        name: str,
        *,
        node_frequencies: ArrayLike | None = None,
        link_frequencies: ArrayLike | None = None,
        projected_frequencies: ArrayLike | None = None,
        gains: GainTable | None = None,
        order: int = 1,
        annealed: bool = False,
        carry_phi: bool = False,
    ) -> None:
        if not isinstance(K, Complex | CompleteGraph):
            raise InputError(
                f"A System needs a Complex, not a {type(K).__name__}. "
                "Make one with Complex.from_networkx, Complex.from_simplices or model.read."
            )
        self._K: Complex | CompleteGraph = K
        self._order, self._gains = order, Gains.of(name, gains)
        mean_field = annealed or isinstance(K, CompleteGraph)
        self._gains.check(order=order, annealed=annealed, complete=isinstance(K, CompleteGraph))
        self._check_simplices()
        self._carry_phi = carry_phi and self._gains.has_phi
        if self._carry_phi and mean_field:
            raise InputError(
                "Annealed networks and the complete graph have no φ to carry: use psi."
            )

        self._down: sparse.csr_array | None = None
        self._up: sparse.csr_array | None = None
        if isinstance(K, CompleteGraph):
            # σ/(N-1) times a sum over all nodes is σ times N/(N-1) times their mean.
            self._layout = mean_field_layout(self._gains, np.full(K.nodes, K.nodes / (K.nodes - 1)))
        else:
            B1 = K.boundary(1)
            if self._gains.has_phi:
                self._down = B1 if order == 1 else K.boundary(order)
                if not annealed and K.count(order + 1):
                    self._up = K.boundary(order + 1)
            self._layout = (
                mean_field_layout(self._gains, K.degrees.astype(np.float64))
                if annealed
                else network_layout(self._gains, B1, self._down, self._up)
            )

        omega = self._on_nodes(node_frequencies, "node_frequencies")
        self._omega_links, self._omega_hat = self._on_links(
            (link_frequencies, "link_frequencies"), (projected_frequencies, "projected_frequencies")
        )
        self._frequencies = self._layout.arranged(omega, self._omega_hat, self._omega_links)

    def _check_simplices(self) -> None:
        name, order = self._gains.name, self._order
        if not self._K.nodes:
            raise InputError("The complex has no nodes. Give it some.")
        if self._gains.has_phi and not self._K.count(order):
            remedy = "use kuramoto" if order == 1 else "fill its cliques, or lower the order"
            raise InputError(
                f"{name} has phases on {simplex_name(order)} and this complex has none: {remedy}."
            )
        if self._gains.needs_up and not self._K.count(order + 1):
            raise InputError(
                f"{name} needs {simplex_name(order + 1)} and this complex has none. "
                "Fill its cliques (cliques = true), or use NL."
            )

    def _checked(self, values: ArrayLike | None, name: str, dimension: int) -> Floats:
        count = self._K.count(dimension)
        wanted = f"one finite number for each of the {count} {simplex_name(dimension)}"
        if values is None:
            raise InputError(f"{self._gains.name} needs {name}: {wanted}.")
        array = finite_array(name, values).copy()
        if array.shape != (count,):
            raise InputError(f"{name} has the shape {array.shape}. Give {wanted}.")
        return array

    def _on_nodes(self, values: ArrayLike | None, name: str) -> Floats:
        return self._checked(values, name, 0) if self._gains.has_theta else _EMPTY

    def _on_links(
        self, whole: tuple[ArrayLike | None, str], projected: tuple[ArrayLike | None, str]
    ) -> tuple[Floats, Floats]:
        """A signal where φ lives and its projection, from whichever this network takes."""
        if not self._gains.has_phi:
            return _EMPTY, _EMPTY
        if self._down is None:
            if whole[0] is not None:
                raise InputError(
                    f"The complete graph has no arrays over links. Give {projected[1]}, on the "
                    f"nodes, in place of {whole[1]}."
                )
            return _EMPTY, self._checked(*projected, 0)
        if projected[0] is not None:
            raise InputError(f"Only the complete graph takes {projected[1]}. Give {whole[1]}.")
        signal = self._checked(*whole, self._order)
        return signal, self._down @ signal

    def state(
        self,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        *,
        psi: ArrayLike | None = None,
    ) -> State:
        """A state from θ and φ in radians; on the complete graph, from θ and ψ."""
        links, projected = self._on_links((phi, "phi"), (psi, "psi"))
        return self._state(self._on_nodes(theta, "theta"), projected, links, links)

    def _state(self, theta: Floats, psi: Floats, u: Floats, phi: Floats | None) -> State:
        u = _EMPTY if self._up is None else u
        return State(theta, psi, u, phi if self._carry_phi else None, self._up)

    def hold(
        self,
        state: State,
        sigma: float,
        *,
        dwell: float = 10.0,
        average: float = 0.5,
        tolerance: float = 1e-4,
        samples: int = 0,
    ) -> Held:
        """Integrate for the time `dwell` at the coupling σ, and average over its last fraction.

        `tolerance` bounds each step's estimated root-mean-square error in radians. `samples`
        records R(t) at that many even times, and changes no other result. Raises IntegrationError
        if the tolerance cannot be met.
        """
        hold = Hold(
            self, state, sigma, dwell=dwell, average=average, tolerance=tolerance, samples=samples
        )
        while not hold.advance():
            pass
        return hold.result()

    def _start_from(self, state: State) -> Floats:
        """The kernel's y for a state."""
        if not isinstance(state, State):
            raise InputError(
                "hold takes a State: system.state(theta, phi), or an earlier held.state."
            )
        theta, psi, _ = self._layout.blocks
        links = 0 if self._up is None else self._up.shape[0]
        fits = (len(state._theta), len(state._psi), len(state._u)) == (theta.size, psi.size, links)
        if not fits or (self._carry_phi and state._phi is None):
            raise InputError("This state is from another kind of system. Use this one's state().")
        return self._layout.arranged(state._theta, state._psi, state._u)

    def _end_at(self, y: Floats, start: State, dwell: float) -> State:
        """The state for the kernel's y, a time `dwell` after `start`."""
        theta, psi = np.empty_like(start._theta), np.empty_like(start._psi)
        u = _EMPTY if self._up is None else start._u + dwell * self._omega_links
        self._layout.fill(y, theta, psi, u)
        if self._gains.has_phi and self._order == 1:
            psi -= self._rounding_drift(psi - start._psi - dwell * self._omega_hat)
        phi = None
        if self._carry_phi and start._phi is not None and self._down is not None:
            from scipy.sparse.linalg import lsqr

            # The down term adds a gradient to φ: the one of least norm that explains ψ's change.
            rest = dwell * self._omega_links if self._up is None else u - start._u
            change = psi - start._psi - self._down @ rest
            precisely = {"atol": 1e-14, "btol": 1e-14, "conlim": 0, "iter_lim": 100 * len(psi)}
            gradient = lsqr(self._down, change, **precisely)[0]
            phi = wrapped(start._phi + rest + gradient)
        return self._state(wrapped(theta), wrapped(psi), wrapped(u), phi)

    def _rounding_drift(self, change: Floats) -> Floats:
        """The part of a change in ψ that breaks the conservation of its sum on each component."""
        if isinstance(self._K, CompleteGraph) or self._layout.wiring.mean_field:
            k = self._layout.wiring.degrees[self._layout.wiring.psi.start :][: len(change)]
            return np.asarray(k * (change.sum() / k.sum()))
        part = component_labels(self._K)
        return np.asarray((np.bincount(part, change) / np.bincount(part))[part])

    def __repr__(self) -> str:
        return f"<System: {self._gains.name} on {self._K!r}>"
