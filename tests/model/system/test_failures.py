"""A hold that cannot go on names the true cause."""

import numpy as np
import pytest

from hodgesweep import model

N = 10
K, OMEGA = model.networks.ngf(N, rng=0), np.linspace(-1, 1, N)


def own(rate, noise=None):
    """Free phases, and two further variables `a` that start at 0.5 and 1 and follow `rate`."""

    def function(x, sigma, omega):
        with np.errstate(all="ignore"):
            return np.append(omega, rate(x[N:], sigma))

    further = {"variables": {"a": [0.5, 1.0]}, "noise": noise or {}}
    equations = model.Equations({"theta": 0}, {"R0": np.eye(N)}, function=function, **further)
    return model.System(K, equations, node_frequencies=OMEGA)


def kuramoto(frequency=1.0, **keys):
    return model.System(K, "kuramoto", node_frequencies=frequency * OMEGA, **keys)


def message(system, sigma=2.0, **settings):
    with pytest.raises(model.IntegrationError) as caught:
        system.hold(system.state(OMEGA, rng=0), sigma, **settings)
    return str(caught.value)


def nan_above_three(a, sigma):
    return np.where(a > 3, np.nan, 1.0)


@pytest.mark.parametrize(
    "settings", [{}, {"samples": 7}, pytest.param({"lyapunov": True}, marks=pytest.mark.slow)]
)
def test_a_nan_is_named_with_its_entry_and_time(settings):
    said = message(own(nan_above_three), **settings)
    assert "at t = 2 of 10: the equations' function gave NaN for the rate of a[1]" in said
    assert "tolerance" not in said
    assert "Lower σ" not in said


def test_a_nan_is_not_blamed_on_the_noise():
    assert "NaN for the rate of a[1]" in message(own(nan_above_three, {"theta": 0.1}))


def test_infinity_at_the_start_is_named():
    said = message(own(lambda a, sigma: a / (2 - sigma)))
    assert "at t = 0 of 10: the equations' function gave infinity for the rate of a[0]" in said


def with_one_nan(rate):
    """Give NaN in one trial stage, as if a step had been too long. Also give the list of calls."""
    calls = []

    def spoilt(a, sigma):
        calls.append(a)
        return a * np.nan if len(calls) == 5 else rate(a)

    return own(spoilt), calls


def test_a_nan_that_a_shorter_step_avoids_is_harmless():
    system, calls = with_one_nan(lambda a: -a)
    held = system.hold(system.state(OMEGA), 2.0, dwell=1.0)
    assert len(calls) > 5
    np.testing.assert_allclose(held.state.a, np.array([0.5, 1.0]) / np.e, atol=1e-4)


def test_a_runaway_variable_is_named_and_not_an_earlier_harmless_nan():
    said = message(with_one_nan(lambda a: a**2)[0])
    assert "at t = 1 of 10" in said
    assert "a[1] has reached" in said
    assert "may grow without bound" in said


@pytest.mark.slow
def test_a_pole_is_blamed_on_the_function():
    said = message(own(lambda a, sigma: 1 / (2 - a)), dwell=1e5)
    assert "too fast, stiff or abrupt there. The fastest entry is a[1], which is 2 " in said


@pytest.mark.parametrize(
    ("keys", "sigma", "remedy"),
    [
        ({"node_noise": 1e12}, 2, "Lower the noise, or"),
        ({"node_noise": 0.1}, 1e12, "Lower σ, or"),
        ({}, 1e30, "Lower σ, or"),
        ({}, 1e300, "Lower σ, or"),
        ({"frequency": 1e12}, 2, "Lower the frequencies, or"),
        ({"frequency": 1e12}, 1e11, "Lower the frequencies and σ together, or"),
    ],
)
def test_only_what_sets_the_step_is_to_be_lowered(keys, sigma, remedy):
    assert remedy in message(kuramoto(**keys), sigma)


def test_a_tolerance_that_is_too_tight_for_noise_is_to_be_loosened():
    said = message(kuramoto(node_noise=1), tolerance=1e-14, dwell=1000)
    assert said.endswith("Shorten the dwell, or loosen the tolerance.")
