import numpy as np
import pytest

from hodgesweep.model import InputError
from hodgesweep.sweeps import Study
from hodgesweep.sweeps._chain._leg import run_leg
from hodgesweep.sweeps._study._planning import plan


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study():
    """A small study with some keys replaced. `network` is the table of its one network, "net"."""

    def make(network=None, **keys):
        base = {
            "sizes": [30],
            "seeds": 2,
            "sigma": {"values": [0, 1, 4], "dwell": 2},
            "model": {"name": "NL"},
            "networks": {"net": network or {"kind": "ngf"}},
        }
        return Study(**base | keys)

    return make


@pytest.fixture
def planned(study):
    return lambda network=None, **keys: plan(study(network, **keys))


@pytest.fixture
def recipe(planned):
    return lambda network=None, **keys: planned(network, **keys).variants[0].recipe


@pytest.fixture
def refusal(planned):
    """The message with which a study is refused."""

    def message(network=None, **keys):
        with pytest.raises(InputError) as caught:
            planned(network, **keys)
        assert type(caught.value) is InputError
        return str(caught.value)

    return message


@pytest.fixture
def bits():
    """All of a result but its time, in a form that compares exactly. A recipe is run first."""

    def of(result, N=30, seed=0):
        values = (result if hasattr(result, "values") else run_leg(result, N, seed)).values
        return {name: np.asarray(values[name]).tobytes() for name in values if name != "seconds"}

    return of
