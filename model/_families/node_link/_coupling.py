"""The coupling terms of these models: all of dy/dt but the natural frequencies.

The kernel's variables are y = (θ, ψ, u, means), each block padded to whole lanes:

    dθ/dt = ω - σ g₀ (sin θ · A cos θ - cos θ · A sin θ)
    dψ/dt = Bω̃ - σ g↓ (k sin ψ - A sin ψ)
    du/dt = ω̃ - σ g↑ B₊ sin χ                          χ = B₊ᵀu

B and B₊ are the boundary matrices below and above φ. For φ on links, A is the adjacency matrix in
both lines and k the degree; in general BBᵀ = k - A. The first line needs one sine and cosine a node
in place of one sine a link. u is φ without its gradient part, which χ does not see; it lives only
on the simplices that have one above them. `means` integrates the order parameters over time.

With strengths S, A and k are weighted, and the last line is divided by S. A lag a on the nodes
turns (sin θ, cos θ) outside the sums by a. A lag b on the links replaces B₊ sin χ by
cos b B₊ sin χ + sin b |B₊| cos χ, whose second part has a divergence and so moves ψ too.
"""

import math
from typing import NamedTuple

from ..._arrays import Floats, Reals
from ..._simd._compile import inlined, subroutine
from ..._simd._lanes import Lanes, load, store, zeros
from ..._simd._sincos import sincos
from ..._simd._sliced import (
    Block,
    Sliced,
    packed_product,
    product,
    store_packed,
    weighted_packed_product,
)
from ..._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, own_rows, post, summed

# The places in the last block: R0, R_down and R_up, their squared distances from `Scratch.centres`,
# the degree-weighted R0 and R_down, and the drive and its product with time.
PLAIN, SQUARED, WEIGHTED, DRIVE = 0, 3, 6, 8
PLACES = {"R0_hat": WEIGHTED, "R_down_hat": WEIGHTED + 1}

# (θ, ψ) and u meet only in two numbers: R_up, and the "drive", the part of g↑ that is not R_up.
# So either can be evaluated alone, with the other's number given as a straight line in time.
WHOLE, LOWER, UPPER = 0, 1, 2


class Variation(NamedTuple):
    """What weights and lags add to the wiring. Where they are off, its arrays are empty."""

    node_lag: float
    link_lag: float
    # In a mean field, the share of a node's own phase that the equations leave out.
    own_share: float
    strengths: Reals  # the weighted k, aligned with ψ
    inverses: Reals  # 1/S, aligned with u
    unsigned: Sliced  # |B₊|
    leak: Sliced  # B|B₊|


class Wiring(NamedTuple):
    """A system's constant arrays."""

    part: int
    theta: Block
    psi: Block
    u: Block
    chi: Block  # not a part of y
    degrees: Reals  # k, aligned with θ and ψ in y
    mean_field: bool  # A = kkᵀ/Σk
    psi_on_nodes: bool
    neighbours: Sliced  # A on the nodes, for packed tables
    faces: Sliced  # A for a ψ that is not on the nodes
    curl: Sliced  # B₊ᵀ
    cofaces: Sliced  # B₊
    powers: Floats  # (term, order parameter)
    radii: Floats  # the largest eigenvalue of each term's Laplacian
    variation: Variation


class Scratch(NamedTuple):
    """What an evaluation writes besides its result."""

    sines: Reals  # aligned with θ and ψ in y
    cosines: Reals
    sin_chi: Reals
    cos_chi: Reals  # only with a lag on the links
    table: Reals  # sin θ, cos θ, sin ψ, 0 for each node
    fields: Reals  # of the hubs, as `_hubs` describes them
    gains: Floats
    outside: Floats  # the other part's number at t = 0, and its slope
    centres: Floats  # near the order parameters, so that their variances do not cancel


@inlined
def _phasors(
    team: Team, block: Block, turns: Reals, degrees: Reals, sines: Reals, cosines: Reals
) -> tuple[float, float, float]:
    """Fill in sines and cosines. Give R, and the degree-weighted means of sine and cosine."""
    if not block.size:
        return 0.0, 0.0, 0.0
    for first in own_pieces(team, block.start, block.stop):
        s = c = ks = kc = k_sum = zeros(turns)
        for i in lanes_of(first, block.stop):
            sine, cosine = sincos(load(turns, i))
            store(sines, i, sine)
            store(cosines, i, cosine)
            k = load(degrees, i)
            s, c, ks, kc, k_sum = s + sine, c + cosine, ks + k * sine, kc + k * cosine, k_sum + k
        for which, lanes in enumerate((s, c, ks, kc, k_sum)):
            post(team, first - block.start, which, lanes)
    length = block.stop - block.start
    sine_sum, cosine_sum, weighted_sine, weighted_cosine, weight = summed(team, length)
    # The padding has the phase 0 and the degree 0.
    R = _length(sine_sum, cosine_sum - (length - block.size)) / block.size
    weight = weight if weight else 1.0
    return R, weighted_sine / weight, weighted_cosine / weight


@inlined
def _curl_phasors(team: Team, chi: Block, curl: Sliced, u: Reals, sin_chi: Reals) -> float:
    """Fill in sin χ, and give R_up."""
    if not chi.size:
        return 0.0
    for first in own_pieces(team, 0, chi.stop):
        s = c = zeros(u)
        for i in lanes_of(first, chi.stop):
            sine, cosine = sincos(product(curl, u, i))
            store(sin_chi, i, sine)
            s, c = s + sine, c + cosine
        post(team, first, 0, s)
        post(team, first, 1, c)
    sums = summed(team, chi.stop)
    return _length(sums[0], sums[1] - (chi.stop - chi.size)) / chi.size


@inlined
def _length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@inlined
def _power(R: float, power: float) -> float:
    return 1.0 if power == 0 else R if power == 1 else math.pow(R, power)


@inlined
def _pack(team: Team, w: Wiring, s: Scratch) -> int:
    """Fill the table that neighbours read, and give the padded number of its nodes."""
    has_psi = w.psi_on_nodes
    stop = w.theta.stop if w.theta.size else w.psi.stop if has_psi else 0
    for i in own_lanes(team, 0, stop):
        # A signal that does not exist is stood in for by the other, and its sums are ignored.
        sin_psi = load(s.sines, i + (w.psi.start if has_psi else 0))
        store_packed(s.table, i, load(s.sines, i), load(s.cosines, i), sin_psi)
    meet(team)
    return stop


@inlined
def _through_links(team: Team, w: Wiring, s: Scratch, node: float, down: float, out: Reals) -> None:
    """The terms of θ, and of a ψ on the nodes, in one pass over the neighbours."""
    has_theta, has_psi = w.theta.size > 0, w.psi_on_nodes
    for i in own_rows(team, w.neighbours, _pack(team, w, s)):
        sin_sum, cos_sum, psi_sum, _ = packed_product(w.neighbours, s.table, i)
        if has_theta:
            store(out, i, node * (load(s.cosines, i) * sin_sum - load(s.sines, i) * cos_sum))
        if has_psi:
            j = w.psi.start + i
            store(out, j, down * (psi_sum - load(w.degrees, j) * load(s.sines, j)))
        if i < s.fields.shape[1]:
            k = load(w.degrees, i)
            fields = node * sin_sum, node * cos_sum, down * psi_sum, down * k, node * k
            for row, field in enumerate(fields):
                store(s.fields[row], i, field)


@inlined
def _lagged_pull(
    s: Scratch, i: int, sin_sum: Lanes, cos_sum: Lanes, cos_lag: float, sin_lag: float
) -> Lanes:
    """Σⱼ sin(θⱼ - θᵢ - a), from the sums of sin θⱼ and cos θⱼ."""
    sine, cosine = load(s.sines, i), load(s.cosines, i)
    across, along = cosine * sin_sum - sine * cos_sum, cosine * cos_sum + sine * sin_sum
    return cos_lag * across - sin_lag * along


@subroutine
def _through_varied_links(
    team: Team, w: Wiring, s: Scratch, node: float, down: float, out: Reals
) -> None:
    """`_through_links` with weights, or with a lag on the nodes."""
    v = w.variation
    cos_lag, sin_lag = node * math.cos(v.node_lag), node * math.sin(v.node_lag)
    is_weighted = len(w.neighbours.entries) > 0
    k = v.strengths if is_weighted else w.degrees[w.psi.start :]
    for i in own_rows(team, w.neighbours, _pack(team, w, s)):
        if is_weighted:
            sin_sum, cos_sum, psi_sum, _ = weighted_packed_product(w.neighbours, s.table, i)
        else:
            sin_sum, cos_sum, psi_sum, _ = packed_product(w.neighbours, s.table, i)
        if w.theta.size:
            store(out, i, _lagged_pull(s, i, sin_sum, cos_sum, cos_lag, sin_lag))
        if w.psi_on_nodes:
            j = w.psi.start + i
            store(out, j, down * (psi_sum - load(k, i) * load(s.sines, j)))


@subroutine
def _lag_mean_field(
    team: Team, w: Wiring, s: Scratch, node: float, sin_mean: float, cos_mean: float, out: Reals
) -> None:
    """The term of θ in a mean field with a lag."""
    cos_lag, sin_lag = node * math.cos(w.variation.node_lag), node * math.sin(w.variation.node_lag)
    for i in own_lanes(team, w.theta.start, w.theta.stop):
        pull = _lagged_pull(s, i, sin_mean, cos_mean, cos_lag, sin_lag)
        store(out, i, load(w.degrees, i) * (pull + w.variation.own_share * sin_lag))


@subroutine
def _vary_upper(team: Team, w: Wiring, s: Scratch, up: float, turns: Reals, out: Reals) -> None:
    """Change the triangles' term, which is in `out`, for a lag on the links and for weights."""
    v, u = w.variation, out[w.u.start :]
    meet(team)
    if v.link_lag:
        for i in own_lanes(team, 0, w.chi.stop):
            store(s.cos_chi, i, sincos(product(w.curl, turns[w.u.start :], i))[1])
        meet(team)
        cos_lag, push = math.cos(v.link_lag), -up * math.sin(v.link_lag)
        for i in own_lanes(team, 0, w.u.stop - w.u.start):
            store(u, i, cos_lag * load(u, i) + push * product(v.unsigned, s.cos_chi, i))
        for i in own_lanes(team, w.psi.start, w.psi.stop):
            store(out, i, load(out, i) + push * product(v.leak, s.cos_chi, i - w.psi.start))
    # Each thread gets the same lanes of u as above, if any.
    for i in own_lanes(team, 0, min(len(v.inverses), w.u.stop - w.u.start)):
        store(u, i, load(u, i) * load(v.inverses, i))


@inlined
def _set_gains(
    w: Wiring, s: Scratch, t: float, R0: float, R_down: float, R_up: float, means: Reals
) -> None:
    outside = max(0.0, s.outside[0] + s.outside[1] * t)
    R_up = outside if w.part == LOWER else R_up
    for term, R in enumerate((R0, R_down, R_up)):
        means[PLAIN + term] = R
        means[SQUARED + term] = (R - s.centres[term]) * (R - s.centres[term])
        drive = _power(R0, w.powers[term, 0]) * _power(R_down, w.powers[term, 1])
        drive = outside if w.part == UPPER else drive
        s.gains[term] = drive * _power(R_up, w.powers[term, 2])
    if w.part == LOWER:
        means[DRIVE], means[DRIVE + 1] = drive, drive * t


@subroutine
def _evaluate(
    team: Team, w: Wiring, s: Scratch, sigma: float, t: float, turns: Reals, out: Reals
) -> None:
    """Evaluate at the phases `turns`. Phases in `out` change in turns per unit of time."""
    R0, sin_theta, cos_theta = _phasors(team, w.theta, turns, w.degrees, s.sines, s.cosines)
    R_down, sin_psi, cos_psi = _phasors(team, w.psi, turns, w.degrees, s.sines, s.cosines)
    R_up = _curl_phasors(team, w.chi, w.curl, turns[w.u.start :], s.sin_chi)

    means = out[w.u.stop :]
    _set_gains(w, s, t, R0, R_down, R_up, means)
    means[WEIGHTED] = _length(sin_theta, cos_theta)
    means[WEIGHTED + 1] = _length(sin_psi, cos_psi)

    scale = sigma / (2 * math.pi)
    node, down, up = scale * s.gains[0], scale * s.gains[1], scale * s.gains[2]
    if w.mean_field:
        for i in own_lanes(team, w.theta.start, w.theta.stop):
            pull = load(s.cosines, i) * sin_theta - load(s.sines, i) * cos_theta
            store(out, i, node * load(w.degrees, i) * pull)
        for i in own_lanes(team, w.psi.start, w.psi.stop):
            store(out, i, down * load(w.degrees, i) * (sin_psi - load(s.sines, i)))
        if w.variation.node_lag:
            _lag_mean_field(team, w, s, node, sin_theta, cos_theta, out)
        meet(team)
        return
    if w.variation.node_lag or len(w.neighbours.entries):
        _through_varied_links(team, w, s, node, down, out)
    else:
        _through_links(team, w, s, node, down, out)
    if not w.psi_on_nodes:
        sines = s.sines[w.psi.start :]
        for i in own_lanes(team, w.psi.start, w.psi.stop):
            own = load(w.degrees, i) * load(s.sines, i)
            store(out, i, down * (product(w.faces, sines, i - w.psi.start) - own))
    for i in own_rows(team, w.cofaces, w.u.stop - w.u.start):
        store(out, w.u.start + i, -up * product(w.cofaces, s.sin_chi, i))
    if w.variation.link_lag or len(w.variation.inverses):
        _vary_upper(team, w, s, up, turns, out)
    meet(team)


@subroutine
def _order_parameters(team: Team, w: Wiring, s: Scratch, turns: Reals, out: Floats) -> None:
    """Write those order parameters that this part of the system has."""
    for place, block in enumerate((w.theta, w.psi)):
        if block.size:
            out[place] = _phasors(team, block, turns, w.degrees, s.sines, s.cosines)[0]
    if w.chi.size:
        out[2] = _curl_phasors(team, w.chi, w.curl, turns[w.u.start :], s.sin_chi)


class Coupling(NamedTuple):
    """The right-hand side, as the steppers call it."""

    wiring: Wiring
    scratch: Scratch

    def evaluate(self, team: Team, sigma: float, t: float, turns: Reals, out: Reals) -> None:
        _evaluate(team, self.wiring, self.scratch, sigma, t, turns, out)

    def order_parameters(self, team: Team, turns: Reals, out: Floats) -> None:
        _order_parameters(team, self.wiring, self.scratch, turns, out)

    def decay_rate(self, sigma: float) -> float:
        """The Jacobian of each block is its Laplacian times the gain, with cosines as weights."""
        gains, radii = self.scratch.gains, self.wiring.radii
        return abs(sigma) * float(
            max(gains[0] * radii[0], gains[1] * radii[1], gains[2] * radii[2])
        )

    def anchor(self, team: Team, y: Floats) -> None:
        """The equations are periodic, so whole turns do not matter."""
