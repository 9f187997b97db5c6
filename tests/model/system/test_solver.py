"""The steppers on equations that are no family's, against a closed form."""

import math
from typing import NamedTuple

import numba
import numpy as np
import pytest

from hodgesweep.model._simd._lanes import WIDTH
from hodgesweep.model._solvers import _solver


class Adler(NamedTuple):
    """dx/dt = ω - σ sin x for WIDTH independent phases. It averages cos x of the first."""

    centres: np.ndarray

    def evaluate(self, team, sigma, t, turns, out):
        for i in range(WIDTH):
            out[i] = -sigma * math.sin(2 * math.pi * turns[i]) / (2 * math.pi)
        out[WIDTH] = math.cos(2 * math.pi * turns[0])

    def order_parameters(self, team, turns, out):
        out[0] = math.cos(2 * math.pi * turns[0])

    def decay_rate(self, sigma):
        return abs(sigma)

    def anchor(self, team, y):
        pass


@pytest.fixture(autouse=True, scope="module")
def _uncached():
    """The shared cache must not come to name a class that only this test can import."""
    with pytest.MonkeyPatch.context() as patch:
        for name in "_evaluate", "_advance":
            patch.setattr(_solver, name, numba.njit(getattr(_solver, name).py_func))
        yield


def solved(omega, sigma, time, *, work=10**6):
    frequencies = np.append(omega, np.zeros(WIDTH)) / (2 * np.pi)
    weights, centres = np.array([(2 * np.pi) ** 2 / WIDTH]), np.zeros(1)

    def start():
        is_variable = np.arange(2 * WIDTH) < WIDTH
        problem = _solver.Problem(
            Adler(centres), frequencies, weights, centres, WIDTH, np.float64, is_variable
        )
        return _solver.Solver(problem, np.zeros(2 * WIDTH), sigma, tolerance=1e-9, window=time)

    solver = start()
    while solver.t < time:
        solver.advance(time, work)
        saved, solver = solver.save(), start()
        solver.restore(saved)
    return solver


def test_slipping_phases_follow_the_closed_form():
    omega = np.linspace(1.5, 4, WIDTH)
    beat, time = np.sqrt(omega**2 - 1), 7.0
    tangent = (1 + beat * np.tan(beat * time / 2 - np.arctan(1 / beat))) / omega
    solver = solved(omega, 1.0, time)
    np.testing.assert_allclose(
        np.exp(2j * np.pi * solver.y[:WIDTH]), np.exp(2j * np.arctan(tangent)), atol=1e-7
    )
    # As d(ln dx/dt)/dt = -σ cos x, the integral has a closed form too.
    speed = omega[0] - np.sin(2 * np.arctan(tangent[0]))
    assert solver.integrals[0] == pytest.approx(np.log(omega[0] / speed), abs=1e-7)
    assert solved(omega, 1.0, time, work=50).y.tobytes() == solver.y.tobytes()


def test_stiff_phases_lock_at_less_than_the_cost_of_explicit_steps():
    omega, sigma = np.linspace(-900, 900, WIDTH), 1000.0
    solver = solved(omega, sigma, 100.0)
    np.testing.assert_allclose(2 * np.pi * solver.y[:WIDTH], np.arcsin(omega / sigma), atol=1e-8)
    assert solver.evaluations < 7 * 100 * sigma / 3.98 / 10
