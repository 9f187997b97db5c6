"""The family's keys, signals and order parameters. Its models are rows of one table of gains."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._inputs import one_of
from ..._topology._complex import Complex
from ..._topology._twins import have_floor
from .._family import AnyComplex, Arrays, BadKey, Model, OrderParameter, Quantity, Signal

_TERMS = ("node", "down", "up")
_MEANING = "order parameter of {}, averaged over time"

# Each gain is a product of powers of the order parameters. θ exists if there is a `node` gain, and
# φ if there is a `down` or an `up` gain.
_GAINS: Mapping[str, dict[str, Any]] = {
    "kuramoto": {"node": {}},
    "higher-order": {"down": {}, "up": {}},
    "explosive": {"down": {"R_up": 1}, "up": {"R_down": 1}},
    "NL": {"node": {"R_down": 1}, "down": {"R0": 1}, "up": {}},
    "NLT": {"node": {"R_down": 1}, "down": {"R0": 1, "R_up": 1}, "up": {"R_down": 1}},
    "decoupled": {"node": {}, "down": {}, "up": {}},
}


@dataclass(frozen=True)
class NodeLink(Model):
    """θ on the nodes and φ on the links, or on the simplices of dimension `order`."""

    gains: dict[str, Any] | None = None
    order: int = field(default=1, metadata={"ge": 1, "le": 64})
    annealed: bool = False

    NAMES = (*_GAINS, "custom")
    DYNAMICS = f"{__package__}._dynamics:NodeLinkDynamics"
    ORDER_PARAMETERS = (
        OrderParameter("R0", "R_0", _MEANING.format("θ"), "theta", is_default=True),
        OrderParameter(
            "R_down",
            r"R_1^{\mathrm{down}}",
            _MEANING.format("ψ"),
            "phi",
            is_default=True,
            has_threshold=False,
        ),
        OrderParameter(
            "R_up", r"R_1^{\mathrm{up}}", _MEANING.format("χ"), "phi", has_threshold=False
        ),
    )
    OTHER_MEANS = (
        Quantity("R0_hat", r"\hat{R}_0", "degree-weighted R0", "theta"),
        Quantity("R_down_hat", r"\hat{R}_1^{\mathrm{down}}", "degree-weighted R_down", "phi"),
    )
    PHASES: ClassVar = {"theta": "node", "psi": "face", "phi": "simplex"}

    def __post_init__(self) -> None:
        try:
            self._check_gains()
        except InputError as error:
            raise BadKey(str(error), "gains") from None
        order = self.order
        if not isinstance(order, numbers.Integral) or isinstance(order, bool) or order < 1:
            raise BadKey(f"order must be a whole number from 1 up, not {order!r}.", "order")

    def _check_gains(self) -> None:
        example = "gains = { node = { R_down = 1 }, down = { R0 = 1 } }"
        if self.name != "custom" and self.gains is not None:
            raise InputError(f'{self.name} has its own gains. Set name = "custom" to give others.')
        if not isinstance(self._table, Mapping) or not self._table:
            raise InputError(f"The custom model needs a table of gains, such as {example}.")
        for term, powers in self._table.items():
            one_of(term, _TERMS, "gain")
            if not isinstance(powers, Mapping):
                raise InputError(f"The {term} gain must be a table of powers, as in {example}.")
            for name, power in powers.items():
                one_of(name, (R.name for R in self.ORDER_PARAMETERS), "order parameter")
                is_number = isinstance(power, numbers.Real) and not isinstance(power, bool)
                if not (is_number and 0 <= power < math.inf):
                    raise InputError(
                        f"The power of {name} in the {term} gain is {power!r}. Use a number from "
                        "0 up: a negative power diverges in the incoherent state."
                    )
        if self._uses("R0") and not self.has_theta:
            raise InputError("The gains use R0, but the nodes have no phases. Add node = {}.")
        if (self._uses("R_down") or self._uses("R_up")) and not self.has_phi:
            raise InputError(
                "The gains use R_down or R_up, but the links have no phases. Add down = {}."
            )

    @classmethod
    def takes(cls, name: str, key: str) -> bool:
        return name == "custom" if key == "gains" else super().takes(name, key)

    @functools.cached_property
    def _table(self) -> Any:
        return _GAINS.get(self.name, self.gains)

    def _uses(self, name: str) -> bool:
        return any(powers.get(name) for powers in self._table.values())

    @property
    def has_theta(self) -> bool:
        return "node" in self._table

    @property
    def has_phi(self) -> bool:
        return "down" in self._table or "up" in self._table

    @property
    def powers(self) -> list[list[float]]:
        """The power of each order parameter (columns) in the gains node, down and up (rows)."""
        rows = (self._table.get(term, {}) for term in _TERMS)
        return [[float(row.get(R.name, 0)) for R in self.ORDER_PARAMETERS] for row in rows]

    @property
    def signals(self) -> tuple[Signal, ...]:
        theta = Signal("theta", 0, "node_frequencies")
        phi = Signal("phi", self.order, "link_frequencies")
        return (theta,) * self.has_theta + (phi,) * self.has_phi

    @property
    def needed_dimension(self) -> int:
        return self.order + self._uses("R_up")

    @property
    def simpler(self) -> str:
        named = {"NLT": "use NL", "explosive": "use higher-order"}
        without_up = named.get(self.name, "take R_up out of the gains")
        return "lower the order" if self.order > 1 else without_up

    def check(self, *, complete: bool) -> None:
        order = self.order
        if order != 1 and not self.has_phi:
            raise InputError(f"{self.name} has phases on nodes only. Leave out order = {order}.")
        if not (self.annealed or complete):
            return
        where = "the complete graph" if complete else "an annealed network"
        if order != 1:
            raise InputError(f"order = {order} needs simplices that {where} lacks. Use order = 1.")
        if self._uses("R_up"):
            raise InputError(f"{self.name} needs triangles and {where} has none: {self.simpler}.")

    def can_carry_phi(self, K: AnyComplex) -> bool:
        return isinstance(K, Complex) and not self.annealed

    def cost(self, nodes: int, links: float) -> float:
        return 4 * nodes + (0 if self.annealed else 2 * links)

    def doubts(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        return (*self._identical_nodes(K, frequencies), *self._idle_faces(K))

    def _identical_nodes(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        if not self.has_theta:
            return ()
        traits = [frequencies["node_frequencies"], *[K.degrees.astype(float)] * self.annealed]
        if not have_floor(0.3, traits, K if isinstance(K, Complex) and not self.annealed else None):
            return ()
        return (
            "Many nodes have the same frequency and equivalent neighbours. Once in step they can "
            "never part, so R0 stays high on the way down, even at σ = 0. Give their frequencies "
            'a small random spread, for instance with distribution = "python".',
        )

    def _idle_faces(self, K: AnyComplex) -> tuple[str, ...]:
        if not self.has_phi or not isinstance(K, Complex):
            return ()
        if self.order == 1 and not K.degrees.all():
            return (
                "Isolated nodes keep ψ = 0, which puts a floor under R_down. "
                "Set largest_component = true to drop them.",
            )
        if self.order > 1 and not np.diff(K.boundary(self.order).indptr).all():
            return (
                f"Some {self.order - 1}-simplices are in no {self.order}-simplex. They keep ψ = 0, "
                "which puts a floor under R_down.",
            )
        return ()
