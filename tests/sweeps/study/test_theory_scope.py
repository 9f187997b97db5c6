"""Theory is drawn only for a label that it is known to describe."""

import numpy as np
import pytest

from hodgesweep.model._internal import curves_for

NL = {"node": {"R_down": 1}, "down": {"R0": 1}}


@pytest.fixture
def theory(planned):
    def of(network=None, later=(), **model):
        (variant,) = planned(network or {"kind": "complete"}, model=model, sizes=[100]).variants
        return curves_for({**variant.definition.values, **dict(later)}, np.r_[4.0], 100)

    return of


@pytest.mark.parametrize(
    "model", [{"name": "NL"}, {"name": "NL", "annealed": True}, {"name": "custom", "gains": NL}]
)
def test_the_gains_decide_and_not_the_name(theory, model):
    assert theory(**model).sigma_c == pytest.approx(2.478, abs=1e-3)


@pytest.mark.parametrize("kind", ["complete", "poisson", "scale_free"])
def test_each_kind_with_a_theory_gets_it(theory, kind):
    assert 0.9 < theory({"kind": kind}, name="kuramoto").R0.item() < 1


@pytest.mark.parametrize(
    "keys",
    [
        {"name": "higher-order"},
        {"name": "custom", "gains": NL | {"node": {"R_down": 2}}},
        {"name": "NL", "node_frequencies": {"distribution": "lorentzian"}},
        {"name": "NL", "node_frequencies": {"std": 0}},
        {"name": "NL", "network": {"kind": "ngf"}},
        {"name": "NL", "network": {"kind": "poisson", "line_graph": True}},
        {"name": "NL", "network": {"kind": "poisson", "cliques": True}, "order": 2},
        {"name": "NL", "later": {"model.a_key_of_a_later_release": 0.3}},
        {"name": "NL", "later": {"model.node_frequencies.skew": 1}},
        {"name": "NL", "later": {"model.name": "a model of a later release"}},
    ],
    ids=str,
)
def test_any_other_label_gets_none(theory, keys):
    assert theory(**keys) is None
