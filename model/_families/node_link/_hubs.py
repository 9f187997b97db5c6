"""Keep the hubs of a large network from setting the step of all its nodes.

A node of degree k relaxes at the rate σgk, and its ψ may slip about as fast. But it feels its
neighbours only through a few sums, its *fields*, which change no faster than ordinary nodes move:

    dθ/dt = ω + p cos θ - q sin θ          dψ/dt = ω̂ + p - q sin ψ

**In a Runge–Kutta step** each hub that is too fast solves this equation of its own in short steps,
with p and q as polynomials in time through the stages so far. The other nodes see its sine only at
the stages. What they thereby miss of its integral shows as the gap between the hub's own end and
the Runge–Kutta sum of its slopes. That gap is spread over the hub's links as a change of φ, so that
the neighbours get their due and Σψ is conserved.

**In a Chebyshev step** the phases are locked, and a hub only follows its neighbours. It keeps the
velocity of its last step, and its response to any other pull is slowed to that of the largest node
that is no hub. That changes neither a steady state nor a steady drift. Slowing the whole velocity
instead would delay the slow motion of whole regions, by an error that no shorter step lessens.

Both errors are estimated, and held to the tolerance like any other.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Reals
from ..._simd._compile import inlined, subroutine
from ..._simd._lanes import WIDTH, Lanes, load, store, zeros
from ..._simd._sincos import sincos
from ..._simd._sliced import Sliced, product
from ..._simd._team import Team, lanes_of, meet, own_lanes, own_pieces, own_rows, post, summed
from ..._solvers._bogacki_shampine import EVALUATIONS, TIMES
from ..._solvers._stepping import Stages, weighted_square

THETA, PSI = 0, 1
# The rows of the fields: p and q of θ, p and q of ψ, and a bound on θ's rate of decay.
FIELDS = 5

# A node takes steps of its own if a whole step lasts for more of its times of decay than this. One
# that only turns fast is left to the whole step, which is exact for free rotation.
_TOO_FAST = 2.5
# An own step lasts for at most so many times of decay, or radians of free rotation.
_OWN_DECAY, _OWN_TURN = 2.0, 0.7
_MOST_OWN_STEPS = 10_000

# For each stage, and then for the end, the stages through whose fields the polynomial is laid.
# Stage 1 is Euler's, so it is left as it is, and serves only for a first slope.
_THROUGH = ((), (), (0, 1), (0, 2), (0, 2, 3), (0, 3, 4), (0, 3, 5), (0, 3, 4, 6))


def _fit(stages: tuple[int, ...]) -> Floats:
    """The weight of each stage's fields (rows) in the coefficients of a cubic in t/h (columns)."""
    weights = np.zeros((EVALUATIONS, 4))
    powers = np.vander(np.take(TIMES, stages), min(len(stages), 4), increasing=True)
    weights[stages, : powers.shape[1]] = np.linalg.pinv(powers).T
    return weights


_FITS = np.array([_fit(stages) if stages else np.zeros((EVALUATIONS, 4)) for stages in _THROUGH])


class NodeHubs(NamedTuple):
    """The nodes of the highest degrees, which come first in the blocks of θ and ψ.

    Arrays with two rows have one for each of these signals.
    """

    size: int  # in whole lanes; 0 for equations without θ and ψ
    starts: tuple[int, int]  # of θ and ψ in y, or -1 for a signal that the model lacks
    links: Sliced  # the hubs' columns of A
    inverse_degrees: Reals
    speeds: Floats  # two rows: each lane's largest natural frequency, in radians
    paces: Reals  # the factor by which a Chebyshev step slows each hub
    excess: Reals  # 1 / pace - 1
    frequencies: Reals  # two rows
    # An error in a hub's ψ is one of 1/k in the φ of its k links. This turns the weight of an
    # ordinary node's error into that of a hub's, when multiplied by 1/k.
    mean_degree: float
    # What a step writes.
    drifts: Reals  # two rows: each hub's mean velocity over the last step
    latest: Reals  # the FIELDS of the last evaluation
    fields: Reals  # those of each stage
    moves: Reals  # two rows for the even stages, and two for the odd: how far each hub has moved
    gaps: Reals  # of ψ, divided by k

    def count(self, h: float) -> int:
        count = 0
        while count < self.size and h * _stiffness(self, count) > _TOO_FAST:
            count += WIDTH
        return count

    def holds(self, at: int, count: int) -> bool:
        return at < count or 0 < self.starts[PSI] <= at < self.starts[PSI] + count

    def note(self, team: Team, stage: int, count: int) -> None:
        if self.size:
            _note(team, self.latest, self.fields[stage], min(count, self.size))

    def place(self, stages: Stages, now: int, h: float, stage: int, count: int) -> None:
        if stage > 1:
            _move(self, stages, now, h, stage, TIMES[stage], count)

    def finish(self, stages: Stages, now: int, h: float, share: float, count: int) -> float:
        return _finish(self, stages, now, h, share, count)

    def note_drifts(self, stages: Stages, now: int, h: float) -> None:
        if self.size:
            _note_drifts(self, stages, now, h)

    def slow_start(self, stages: Stages) -> None:
        _slow_start(self, stages)

    def slowed(self, at: int, change: Lanes) -> Lanes:
        if not self.holds(at, self.size):
            return change
        return change * load(self.paces, at if at < self.size else at - self.starts[PSI])

    def slow_end(self, stages: Stages, now: int, h: float, correction: Reals) -> float:
        return _slow_end(self, stages, now, h, correction)


@inlined
def _stiffness(hubs: NodeHubs, hub: int) -> float:
    """A bound on the rate of decay of this hub and all after it, at the start of the step."""
    return 2 * math.pi * float(max(abs(hubs.fields[0, 3, hub]), abs(hubs.fields[0, 4, hub])))


@subroutine
def _note(team: Team, latest: Reals, fields: Reals, count: int) -> None:
    for i in own_lanes(team, 0, count):
        for row in range(FIELDS):
            store(fields[row], i, load(latest[row], i))
    meet(team)


@inlined
def _cubic(hubs: NodeHubs, stage: int, row: int, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The coefficients of one field of a lane of hubs, as far as this stage can know it."""
    c0 = first = load(hubs.fields[0, row], i)
    c1 = c2 = c3 = zeros(hubs.gaps)
    for earlier in range(1, stage):
        weights = _FITS[stage, earlier]
        if weights[1]:
            change = load(hubs.fields[earlier, row], i) - first
            c0, c1 = c0 + weights[0] * change, c1 + weights[1] * change
            c2, c3 = c2 + weights[2] * change, c3 + weights[3] * change
    return c0, c1, c2, c3


@inlined
def _at(c: tuple[Lanes, Lanes, Lanes, Lanes], x: float) -> Lanes:
    return c[0] + x * (c[1] + x * (c[2] + x * c[3]))


@inlined
def _velocity(signal: int, omega: Lanes, p: Lanes, q: Lanes, turns: Lanes) -> Lanes:
    sine, cosine = sincos(turns)
    return omega + (p * cosine if signal == THETA else p) - q * sine


@inlined
def _own_steps(
    hubs: NodeHubs, stages: Stages, now: int, h: float, stage: int, end: float, signal: int, i: int
) -> Lanes:
    """How far a lane of hubs moves in the first share `end` of the step, by classical RK4."""
    at = hubs.starts[signal] + i
    rate = _stiffness(hubs, i) / _OWN_DECAY + hubs.speeds[signal, i // WIDTH] / _OWN_TURN
    steps = 1 + int(h * end * rate if h * end * rate < _MOST_OWN_STEPS else _MOST_OWN_STEPS)
    p, q = _cubic(hubs, stage, 2 * signal, i), _cubic(hubs, stage, 2 * signal + 1, i)
    start, moved = load(stages.wrapped[now], at), zeros(hubs.gaps)
    omega = load(hubs.frequencies[signal], i)
    dx = end / steps
    dt = h * dx
    for step in range(steps):
        x, y = step * dx, start + moved
        p_half, q_half = _at(p, x + dx / 2), _at(q, x + dx / 2)
        k1 = _velocity(signal, omega, _at(p, x), _at(q, x), y)
        k2 = _velocity(signal, omega, p_half, q_half, y + dt / 2 * k1)
        k3 = _velocity(signal, omega, p_half, q_half, y + dt / 2 * k2)
        k4 = _velocity(signal, omega, _at(p, x + dx), _at(q, x + dx), y + dt * k3)
        moved += dt / 6 * (k1 + 2.0 * (k2 + k3) + k4)
    return moved


@subroutine
def _move(
    hubs: NodeHubs, stages: Stages, now: int, h: float, stage: int, end: float, count: int
) -> None:
    """Write into a row of `moves` how far the hubs move up to `end`, as this stage can know it."""
    team, moves = stages.team, hubs.moves[stage % 2]
    # The threads take turns, since the first lanes take the most steps.
    for i in range(team.rank * WIDTH, count, team.size * WIDTH):
        for signal in THETA, PSI:
            if hubs.starts[signal] >= 0:
                moved = _own_steps(hubs, stages, now, h, stage, end, signal, i)
                store(moves[signal], i, moved)
                if stage < EVALUATIONS:
                    at = hubs.starts[signal] + i
                    store(stages.turns, at, load(stages.wrapped[now], at) + moved)
    meet(team)


@subroutine
def _finish(hubs: NodeHubs, stages: Stages, now: int, h: float, end: float, count: int) -> float:
    """End the hubs' step. Their error is how far the last stage, which had to guess, was off."""
    team, correction = stages.team, stages.turns
    _move(hubs, stages, now, h, EVALUATIONS, end, count)
    guessed, moves = hubs.moves[1 - EVALUATIONS % 2], hubs.moves[EVALUATIONS % 2]
    for first in own_pieces(team, 0, hubs.size):
        squares = zeros(correction)
        for i in lanes_of(first, hubs.size):
            store(hubs.gaps, i, 0.0)
            for signal in THETA, PSI:
                if i < count and hubs.starts[signal] >= 0:
                    at, moved = hubs.starts[signal] + i, load(moves[signal], i)
                    own = moved - end * h * load(stages.velocity, at)
                    error = moved - load(guessed[signal], i)
                    square = weighted_square(stages, at, error)
                    if signal == PSI:
                        share = load(hubs.inverse_degrees, i)
                        store(hubs.gaps, i, share * (own - load(correction, at)))
                        square *= hubs.mean_degree * share
                    store(correction, at, own)
                    squares += square
        post(team, first, 0, squares)
    error = math.sqrt(summed(team, hubs.size)[0])
    if hubs.starts[PSI] >= 0:
        for i in own_rows(team, hubs.links, WIDTH * (len(hubs.links.starts) - 1)):
            at = hubs.starts[PSI] + i
            store(correction, at, load(correction, at) - product(hubs.links, hubs.gaps, i))
        meet(team)
    return error


@subroutine
def _note_drifts(hubs: NodeHubs, stages: Stages, now: int, h: float) -> None:
    for i in own_lanes(stages.team, 0, hubs.size):
        for signal in THETA, PSI:
            if hubs.starts[signal] >= 0:
                at = hubs.starts[signal] + i
                moved = load(stages.y[1 - now], at) - load(stages.y[now], at)
                store(hubs.drifts[signal], i, 1 / h * moved)
    meet(stages.team)


@subroutine
def _slow_start(hubs: NodeHubs, stages: Stages) -> None:
    for i in own_lanes(stages.team, 0, hubs.size):
        for signal in THETA, PSI:
            if hubs.starts[signal] >= 0:
                at, drift = hubs.starts[signal] + i, load(hubs.drifts[signal], i)
                slowed = load(hubs.paces, i) * (load(stages.velocity, at) - drift)
                store(stages.velocity, at, drift + slowed)
    meet(stages.team)


@subroutine
def _slow_end(hubs: NodeHubs, stages: Stages, now: int, h: float, correction: Reals) -> float:
    """A slowed hub has ignored a part of the pull on it, which its k neighbours then lack."""
    team = stages.team
    for at in own_lanes(team, 0, len(correction)):
        store(stages.turns, at, load(correction, at))
    meet(team)
    for first in own_pieces(team, 0, hubs.size):
        squares = zeros(correction)
        for i in lanes_of(first, hubs.size):
            for signal in THETA, PSI:
                if hubs.starts[signal] >= 0:
                    at = hubs.starts[signal] + i
                    velocity, change = load(stages.velocity, at), load(correction, at)
                    unslowed = load(stages.frequencies, at) + load(stages.slopes[now], at)
                    store(stages.turns, at, change + h * (velocity - unslowed))
                    moved = change + h * (velocity - load(hubs.drifts[signal], i))
                    ignored = moved * load(hubs.excess, i)
                    # What the step is too short to hand on stays with the hub.
                    kept = 1 / (1 + h * _stiffness(hubs, i))
                    share = load(hubs.inverse_degrees, i) + kept * kept
                    squares += share * weighted_square(stages, at, ignored)
        post(team, first, 0, squares)
    return math.sqrt(summed(team, hubs.size)[0])
