"""Keys and equations that make no sense get one message, before any hold."""

import numpy as np
import pytest

from hodgesweep import model
from hodgesweep.model import Equations, Term

PATH = model.Complex.from_simplices([(0, 1), (1, 2)])
B, EYE = PATH.boundary(1), np.eye(3)
FREQUENCIES = {"node_frequencies": np.zeros(3), "link_frequencies": np.zeros(2)}


@pytest.mark.parametrize(
    ("K", "name", "keys", "message"),
    [
        (PATH, "NL", {"weighted": True}, "this network has none"),
        (PATH.with_weights([1, -1]), "NL", {"weighted": True}, "above 0, which 1 links lack"),
        (PATH.with_weights([1, 2]), "NL", {"weighted": True, "annealed": True}, "are alike"),
        (PATH.with_weights([1, 2]), "NL", {"weighted": True, "order": 2}, "order = 1"),
        (PATH, "NL", {"weighted": "yes"}, "true or false"),
        (PATH, "NL", {"scale_weights": True}, "only with weighted"),
        (PATH, "NL", {"link_lag": 0.1}, "needs triangles.*leave out link_lag"),
        (PATH, "kuramoto", {"link_noise": 0.1}, "no phases on links"),
        (PATH, "higher-order", {"node_lag": 0.1}, "no phases on nodes"),
        (PATH, "NL", {"node_noise": -1}, "0 or more"),
        (PATH, "NL", {"node_lag": np.nan}, "finite"),
        (PATH, "triadic", {}, "needs a table of couplings"),
        (PATH, "triadic", {"couplings": {"triad": 1}}, "Did you mean 'triads'"),
        (PATH, "triadic", {"couplings": {"pairs": "σ"}}, 'number or "sigma"'),
        (PATH, "triadic", {"couplings": {"triads": 1}}, "need triangles"),
        (PATH, "dirac", {"node_noise": 1}, "no key of dirac"),
        (PATH, "python", {"function": "mine.py:f"}, "needs function="),
        (PATH, "python", {"function": lambda K: None}, "must return model.Equations"),
    ],
)
def test_bad_keys(K, name, keys, message):
    with pytest.raises(model.InputError, match=message):
        model.System(K, name, **FREQUENCIES, **keys)


def kuramoto(**changes):
    keys = {"phases": {"theta": 0}, "order_parameters": {"R0": EYE}, "terms": [Term(-B, B.T)]}
    return Equations(**keys | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Term(B, B), r"shape \(3, 2\) and its Q \(3, 2\)"),
        (lambda: Term(B * np.nan, B.T), "P must hold finite"),
        (lambda: Term(B, B.T * 1j), "Q must hold real"),
        (lambda: Term(B, B.T, [1, 2, 3]), "each of the 2 rows"),
        (lambda: Term(B, B.T, gain="sigma"), "must be a dict"),
        (lambda: Term(B, B.T, gain={"sigma": 0.5}), "whole number"),
        (lambda: Term(B, B.T, gain={"R0": -1}), "diverges"),
        (lambda: Term(B, B.T, angles={"R0": 0.5}), "whole numbers"),
        (lambda: kuramoto(terms=[Term(B, B.T, gain={"R1": 1})]), "no order parameter 'R1'"),
        (lambda: kuramoto(terms=[Term(B.T, B)]), r"terms\[0\].*x has 3 entries"),
        (lambda: kuramoto(order_parameters={"R0": np.eye(2)}), "matrix of R0"),
        (lambda: kuramoto(order_parameters={"R0": np.ones(3)}), "must be a matrix"),
        (lambda: kuramoto(order_parameters={"state": EYE}), "cannot name"),
        (lambda: kuramoto(order_parameters={"R": EYE, "r": EYE}), "more than case"),
        (lambda: kuramoto(order_parameters={}), "1 to 8"),
        (lambda: kuramoto(phases={"theta": 0, "chi": 2}), "triangles and this complex has none"),
        (lambda: kuramoto(noise={"thetas": 1}), "Did you mean 'theta'"),
        (lambda: kuramoto(function=np.sin), "either terms"),
        (lambda: kuramoto(terms=[], function=lambda x, *_: x[:2]), "each of the 3 entries"),
        (lambda: kuramoto(terms=[], function=lambda x, *_: x * np.nan), "NaN"),
    ],
)
def test_bad_equations(make, message):
    with pytest.raises(model.InputError, match=message):
        model.System(PATH, make(), **FREQUENCIES).state(np.zeros(3))


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_what_a_function_raises_in_a_hold_reaches_the_caller(error):
    def function(x, sigma, omega):
        if x[0] > 1:
            raise error
        return np.ones(3)

    system = model.System(PATH, kuramoto(terms=[], function=function), **FREQUENCIES)
    with pytest.raises(error):
        system.hold(system.state(np.zeros(3)), 1.0)


def test_further_variables_start_where_they_are_told_and_are_never_wrapped():
    def falling(x, sigma, omega):
        return np.concatenate([x[3:], np.full(3, sigma)])

    equations = kuramoto(terms=[], function=falling, variables={"speed": np.ones(3)})
    system = model.System(PATH, equations, **FREQUENCIES)
    end = system.hold(system.state(np.zeros(3)), 2.0).state
    assert (end.theta[0], end.speed[0]) == pytest.approx((110, 21))
    assert system.hold(system.state(np.zeros(3), speed=[0, 0, 0]), 2.0).state.speed[
        0
    ] == pytest.approx(20)
    with pytest.raises(model.InputError, match="Did you mean 'speed'"):
        system.state(np.zeros(3), speeds=np.zeros(3))
