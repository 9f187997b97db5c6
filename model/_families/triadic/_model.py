"""The model of Skardal and Arenas (2019, 2020): node phases that are coupled through simplices.

Each coupling K adds to dθᵢ/dt the sum of sin(a·(θᵢ, θⱼ, …) - lag) over the ordered tuples that make
a q-simplex with i, times K / (q! ⟨k_q⟩). ⟨k_q⟩ is the mean number of q-simplices at a node.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ..._inputs import one_of, real
from ..._topology._complex import Complex
from ..._topology._faces import simplex_name
from .._family import R0, AnyComplex, BadKey, OrderParameter, Signal
from ..terms._equations import Equations, Term
from ..terms._model import Stated

# The factors a of each coupling, with that of node i first.
_FACTORS = {
    "pairs": (-1, 1),
    "triads": (-1, 2, -1),
    "symmetric_triads": (-2, 1, 1),
    "tetrads": (-1, 1, 1, -1),
}
_EXAMPLE = 'couplings = { pairs = "sigma", triads = 4 }'


@dataclass(frozen=True)
class Triadic(Stated):
    """θ on the nodes. Each coupling is a number or "sigma", and 0 if it is left out."""

    couplings: dict[str, Any] | None = None
    node_lag: float = 0.0
    node_noise: float = 0.0

    NAMES = ("triadic",)
    ORDER_PARAMETERS = (
        R0,
        OrderParameter(
            "R2", "R_2", "order parameter of 2θ, averaged over time", "theta", is_awaited=False
        ),
    )
    PHASES: ClassVar = {"theta": "node"}

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "couplings", checked_couplings(self.couplings))
        except InputError as error:
            raise BadKey(str(error), "couplings") from None
        self._check_number("node_lag")
        self._check_number("node_noise", least=0)

    @property
    def _active(self) -> dict[str, Any]:
        return {name: K for name, K in (self.couplings or {}).items() if K}

    def equations(self, K: AnyComplex) -> Equations:
        terms, nodes = [], sparse.eye_array(K.nodes)
        for name, coupling in self._active.items():
            size, gain = (1.0, {"sigma": 1}) if coupling == "sigma" else (coupling, {})
            own, *others = factors = _FACTORS[name]
            if isinstance(K, Complex):
                P, Q = _on_simplices(K, factors, is_odd=not self.node_lag)
                terms.append(Term(size * P, Q, self.node_lag, gain))
                continue
            # On the complete graph, a sum over exp(i a θⱼ) is the order parameter of a·θ.
            means = [("R2" if abs(a) == 2 else "R0", np.sign(a)) for a in others]
            gain |= {R: sum(which == R for which, _ in means) for R in ("R0", "R2")}
            angles = {R: sum(sign for which, sign in means if which == R) for R in ("R0", "R2")}
            terms.append(Term(size * nodes, own * nodes, self.node_lag, gain, angles=angles))
        measured = {"R0": nodes, "R2": 2 * nodes}
        return Equations({"theta": 0}, measured, terms, noise={"theta": self.node_noise})

    @property
    def signals(self) -> tuple[Signal, ...]:
        return (Signal("theta", 0, "node_frequencies"),)

    @property
    def is_noisy(self) -> bool:
        return bool(self.node_noise)

    @property
    def has_sigma(self) -> bool:
        return "sigma" in self._active.values()

    @property
    def needed_dimension(self) -> int:
        return max([1, *(len(_FACTORS[name]) - 1 for name in self._active)])

    @property
    def simpler(self) -> str:
        return "leave those simplices out of couplings"

    def check(self, *, complete: bool) -> None:
        """Any couplings go together, on any network."""

    def cost(self, nodes: int, links: float) -> float:
        is_complete = links > nodes * (nodes - 1) / 2 - 1
        return 8 * nodes + (0 if is_complete else 4 * links * self.needed_dimension**2)


def checked_couplings(given: object) -> dict[str, Any]:
    """Give all four couplings, each as a float or "sigma"."""
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"triadic needs a table of couplings, such as {_EXAMPLE}.")
    couplings: dict[str, Any] = dict.fromkeys(_FACTORS, 0.0)
    for name, K in given.items():
        if isinstance(K, str) and K != "sigma":
            raise InputError(f'The coupling {name} must be a number or "sigma", not {K!r}.')
        couplings[one_of(name, _FACTORS, "coupling")] = K if K == "sigma" else real(name, K)
    return couplings


def _on_simplices(K: Complex, factors: tuple[int, ...], *, is_odd: bool) -> tuple[Any, Any]:
    """Give P and Q of one coupling. Tuples that have the same sine share a row of Q.

    Without a lag the sine `is_odd`, and then those with opposite arguments share one too.
    """
    width = len(factors)
    if not len(simplices := K.simplices(width - 1)):
        raise InputError(
            f"These couplings need {simplex_name(width - 1)} and this complex has none. Fill its "
            "cliques (cliques = true), or leave those simplices out of couplings."
        )
    # For each argument, in the order of a simplex's nodes, how often each of them gets its sine.
    pulls: dict[tuple[int, ...], Any] = defaultdict(lambda: np.zeros(width))
    for order in itertools.permutations(range(width)):
        argument = np.array(factors)[np.argsort(order)]
        sign = -1 if is_odd and argument[0] < 0 else 1
        pulls[tuple(sign * argument)][order[0]] += sign

    def for_each_simplex(rows: Any) -> sparse.csr_array:
        starts = np.arange(0, simplices.size + 1, width)
        parts = [(np.tile(row, len(simplices)), simplices.ravel(), starts) for row in rows]
        return sparse.vstack([sparse.csr_array(part, (len(simplices), K.nodes)) for part in parts])

    mean_degree = simplices.size / K.nodes
    P = for_each_simplex(pulls.values()).T / (math.factorial(width - 1) * mean_degree)
    return P, for_each_simplex(pulls)
