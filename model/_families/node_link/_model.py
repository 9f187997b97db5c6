"""The models, as rows of one table of gains."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..._errors import InputError
from .._family import Model, OrderParameter, Quantity

ORDER_PARAMETERS = ("R0", "R_down", "R_up")
TERMS = ("node", "down", "up")

GainTable = Mapping[str, Mapping[str, float]]

# Each gain is a product of powers of the order parameters. θ exists if there is a `node` gain, and
# φ if there is a `down` or an `up` gain.
MODELS: Mapping[str, GainTable] = {
    "kuramoto": {"node": {}},
    "higher-order": {"down": {}, "up": {}},
    "explosive": {"down": {"R_up": 1}, "up": {"R_down": 1}},
    "NL": {"node": {"R_down": 1}, "down": {"R0": 1}, "up": {}},
    "NLT": {"node": {"R_down": 1}, "down": {"R0": 1, "R_up": 1}, "up": {"R_down": 1}},
}


def _check_known(word: object, known: Iterable[str], what: str) -> None:
    known = list(known)
    if word not in known:
        folded = {name.lower(): name for name in known}
        near = difflib.get_close_matches(str(word).lower(), folded, n=1)
        hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
        raise InputError(f"There is no {what} {word!r}.{hint} Use one of: {', '.join(known)}.")


def _check_table(gains: object) -> GainTable:
    example = "gains = { node = { R_down = 1 }, down = { R0 = 1 } }"
    if not isinstance(gains, Mapping) or not gains:
        raise InputError(f"The custom model needs a table of gains, such as {example}.")
    for term, powers in gains.items():
        _check_known(term, TERMS, "gain")
        if not isinstance(powers, Mapping):
            raise InputError(f"The {term} gain must be a table of powers, as in {example}.")
        for parameter, power in powers.items():
            _check_known(parameter, ORDER_PARAMETERS, "order parameter")
            is_number = isinstance(power, numbers.Real) and not isinstance(power, bool)
            if not (is_number and 0 <= power < math.inf):
                raise InputError(
                    f"The power of {parameter} in the {term} gain is {power!r}. Use a number from "
                    "0 up: a negative power diverges in the incoherent state."
                )
    return gains


@dataclass(frozen=True)
class Gains:
    """A model: `powers[term][parameter]`, in the order of TERMS and ORDER_PARAMETERS."""

    name: str
    has_theta: bool
    has_phi: bool
    powers: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, name: str, gains: GainTable | None = None) -> Gains:
        """A named model, or "custom" with its own gains."""
        _check_known(name, [*MODELS, "custom"], "model")
        if name != "custom" and gains is not None:
            raise InputError(f'{name} has its own gains. Set name = "custom" to give others.')
        table = _check_table(gains) if name == "custom" else MODELS[name]
        powers = tuple(
            tuple(float(table.get(term, {}).get(parameter, 0)) for parameter in ORDER_PARAMETERS)
            for term in TERMS
        )
        model = cls(name, "node" in table, "down" in table or "up" in table, powers)
        if model._uses("R0") and not model.has_theta:
            raise InputError("The gains use R0, but the nodes have no phases. Add node = {}.")
        if (model._uses("R_down") or model.needs_up) and not model.has_phi:
            raise InputError(
                "The gains use R_down or R_up, but the links have no phases. Add down = {}."
            )
        return model

    def _uses(self, parameter: str) -> bool:
        return any(row[ORDER_PARAMETERS.index(parameter)] for row in self.powers)

    @property
    def needs_up(self) -> bool:
        """Whether R_up is in a gain, so that there must be simplices above those that carry φ."""
        return self._uses("R_up")

    def check(self, *, order: int = 1, annealed: bool = False, complete: bool = False) -> None:
        """Refuse options that this model cannot take, whatever the network."""
        if not isinstance(order, numbers.Integral) or isinstance(order, bool) or order < 1:
            raise InputError(f"order must be a whole number from 1 up, not {order!r}.")
        if order != 1 and not self.has_phi:
            raise InputError(f"{self.name} has phases on nodes only. Leave out order = {order}.")
        if not (annealed or complete):
            return
        where = "the complete graph" if complete else "an annealed network"
        if order != 1:
            raise InputError(f"order = {order} needs simplices that {where} lacks. Use order = 1.")
        if self.needs_up:
            raise InputError(f"{self.name} needs triangles and {where} has none. Use NL.")
        if not complete and self.name == "higher-order":
            raise InputError(
                "higher-order couples links through triangles, which annealing removes. "
                "Leave out annealed, or use NL or kuramoto."
            )


class NodeLink(Model):
    ORDER_PARAMETERS = (
        OrderParameter("R0", "R_0", "order parameter of θ, averaged over time", is_default=True),
        OrderParameter(
            "R_down",
            r"R_1^{\mathrm{down}}",
            "order parameter of ψ, averaged over time",
            is_default=True,
            has_threshold=False,
        ),
        OrderParameter(
            "R_up",
            r"R_1^{\mathrm{up}}",
            "order parameter of χ, averaged over time",
            has_threshold=False,
        ),
    )
    OTHER_MEANS = (
        Quantity("R0_hat", r"\hat{R}_0", "degree-weighted R0"),
        Quantity("R_down_hat", r"\hat{R}_1^{\mathrm{down}}", "degree-weighted R_down"),
    )
