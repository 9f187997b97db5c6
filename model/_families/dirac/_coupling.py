"""The coupling terms of the Dirac model, in the variables y = (α, β, ψ, means).

With L = 1 - K⁻¹A, which takes the mean of a node's neighbours from its own value:

    θ' = σ (cos α · K⁻¹A sin α - sin α · K⁻¹A cos α)        ψ' = (σ/2) L sin β
    dα/dt = (θ' + zψ')/2        dβ/dt = (z/2) Lθ' - ψ'        dψ/dt = ψ'

These are periodic in α and β, and ψ only follows. It is kept because θ = 2α - zψ.
"""

import math
from typing import NamedTuple

from ..._arrays import Floats, Reals
from ..._simd._compile import inlined, subroutine
from ..._simd._lanes import load, store, zeros
from ..._simd._sincos import sincos
from ..._simd._sliced import Sliced, packed_product, product, store_packed
from ..._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, post, summed


class DiracCoupling(NamedTuple):
    """The right-hand side, as the steppers call it."""

    z: float
    nodes: int
    is_complete: bool
    neighbours: Sliced  # A, for the packed table
    adjacency: Sliced  # A
    inverse_degrees: Reals  # 0 for isolated nodes and the padding
    is_linked: Reals  # 1, but 0 for those
    # What an evaluation writes besides its result.
    sines: Reals  # aligned with α and β in y
    cosines: Reals
    table: Reals
    pull: Reals  # θ'
    centres: Floats

    def evaluate(self, team: Team, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        _evaluate(team, self, sigma, turns, out)

    def order_parameters(self, team: Team, turns: Reals, out: Floats) -> None:
        for at in range(2):
            sines, cosines = _phasors(team, self, turns, at * len(self.pull))
            out[at] = math.hypot(sines, cosines) / self.nodes

    def decay_rate(self, sigma: float) -> float:
        """0, to keep Chebyshev's method away: the rates are complex, and hubs do not raise them."""
        return 0.0

    def anchor(self, team: Team, y: Floats) -> None:
        """The equations are periodic, so whole turns do not matter."""


@inlined
def _phasors(team: Team, c: DiracCoupling, turns: Reals, start: int) -> tuple[float, float]:
    """Fill in the sines and cosines of α or β, and give their sums."""
    stop = start + len(c.pull)
    for first in own_pieces(team, start, stop):
        sines = cosines = zeros(turns)
        for i in lanes_of(first, stop):
            sine, cosine = sincos(load(turns, i))
            store(c.sines, i, sine)
            store(c.cosines, i, cosine)
            sines, cosines = sines + sine, cosines + cosine
        post(team, first - start, 0, sines)
        post(team, first - start, 1, cosines)
    sums = summed(team, len(c.pull))
    return sums[0], sums[1] - (len(c.pull) - c.nodes)  # The padding has the phase 0.


@subroutine
def _evaluate(team: Team, c: DiracCoupling, sigma: float, turns: Reals, out: Reals) -> None:
    n, scale = len(c.pull), sigma / (2 * math.pi)
    sin_alpha, cos_alpha = _phasors(team, c, turns, 0)
    sin_beta, cos_beta = _phasors(team, c, turns, n)
    for at, R in enumerate((math.hypot(sin_alpha, cos_alpha), math.hypot(sin_beta, cos_beta))):
        out[3 * n + at] = R / c.nodes
        out[3 * n + 2 + at] = (R / c.nodes - c.centres[at]) ** 2
    for i in own_lanes(team, 0, 0 if c.is_complete else n):
        store_packed(c.table, i, load(c.sines, i), load(c.cosines, i), load(c.sines, n + i))
    meet(team)
    for i in own_lanes(team, 0, n):
        sine, cosine, of_beta = load(c.sines, i), load(c.cosines, i), load(c.sines, n + i)
        if c.is_complete:
            sin_sum, cos_sum, beta_sum = sin_alpha - sine, cos_alpha - cosine, sin_beta - of_beta
        else:
            sin_sum, cos_sum, beta_sum, _ = packed_product(c.neighbours, c.table, i)
        share = load(c.inverse_degrees, i)
        theta = scale * share * (cosine * sin_sum - sine * cos_sum)
        psi = 0.5 * scale * (load(c.is_linked, i) * of_beta - share * beta_sum)
        store(c.pull, i, theta)
        store(out, i, 0.5 * (theta + c.z * psi))
        store(out, 2 * n + i, psi)
    meet(team)
    for i in own_lanes(team, 0, n):
        theta = load(c.pull, i)
        # On the complete graph, the pulls add up to 0.
        around = 0.0 - theta if c.is_complete else product(c.adjacency, c.pull, i)
        laplacian = theta - load(c.inverse_degrees, i) * around
        store(out, n + i, 0.5 * c.z * laplacian - load(out, 2 * n + i))
    meet(team)
