"""The family's keys, signals and order parameters. Its models are rows of one table of gains."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..._arrays import Floats
from ..._errors import InputError
from ..._inputs import one_of
from ..._topology._complex import Complex
from ..._topology._twins import have_floor
from .._family import R0, AnyComplex, Arrays, BadKey, Model, OrderParameter, Quantity, Signal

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
    weighted: bool = False
    scale_weights: bool = False
    node_lag: float = 0.0
    link_lag: float = 0.0
    node_noise: float = 0.0
    link_noise: float = 0.0

    NAMES = (*_GAINS, "custom")
    DYNAMICS = f"{__package__}._dynamics:NodeLinkDynamics"
    ORDER_PARAMETERS = (
        R0,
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
        for signal, exists in ("node", self.has_theta), ("link", self.has_phi):
            for key, least in (f"{signal}_lag", -math.inf), (f"{signal}_noise", 0):
                self._check_number(key, least)
                if getattr(self, key) and not exists:
                    lack = f"{self.name} has no phases on {signal}s"
                    raise BadKey(f"{lack}. Leave out {key}, or choose another model.", key)
        for key in ("weighted", "scale_weights"):
            if not isinstance(value := getattr(self, key), bool | np.bool_):
                raise BadKey(f"{key} must be true or false, not {value!r}.", key)
        if self.weighted and order != 1:
            raise BadKey("Only links have weights, so they need order = 1.", "weighted")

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
        if name in _GAINS and key.endswith(("_lag", "_noise")):
            return cls(name).has_theta if key.startswith("node") else cls(name).has_phi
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
        return self.order + (self._uses("R_up") or bool(self.link_lag))

    @property
    def is_noisy(self) -> bool:
        return bool(self.node_noise or self.link_noise)

    @property
    def uses_weights(self) -> bool:
        return self.weighted

    def strengths(self, K: AnyComplex) -> Floats | None:
        """The links' strengths as the equations use them, or None if they use none."""
        if not self.weighted:
            return None
        if (S := K.weights) is None:
            raise InputError(
                "weighted = true needs the links' weights, and this network has none. Read a file "
                "that has them (a line graph keeps none), use with_weights, or leave weighted out."
            )
        if lacking := np.count_nonzero(~np.isfinite(S)):
            raise InputError(
                f"{lacking:,} links have no finite weight. Give them one, or leave weighted out."
            )
        # The equation of φ divides by them.
        if (bad := np.count_nonzero(S <= 0)) and (self.has_phi or self.scale_weights):
            what = "scale_weights" if self.scale_weights else f"{self.name} has phases on links and"
            raise InputError(
                f"{what} needs weights above 0, which {bad:,} links lack. Set threshold = 0 to "
                "drop those links, or save the absolute values."
            )
        return S / S.mean() if self.scale_weights and len(S) else S

    @property
    def simpler(self) -> str:
        if self.link_lag and not self._uses("R_up"):
            return "leave out link_lag"
        named = {"NLT": "use NL", "explosive": "use higher-order"}
        without_up = named.get(self.name, "take R_up out of the gains")
        return "lower the order" if self.order > 1 else without_up

    def check(self, *, complete: bool) -> None:
        order = self.order
        if self.scale_weights and not self.weighted:
            raise InputError("scale_weights acts only with weighted = true. Set that too.")
        if order != 1 and not self.has_phi:
            raise InputError(f"{self.name} has phases on nodes only. Leave out order = {order}.")
        if not (self.annealed or complete):
            return
        where = "the complete graph" if complete else "an annealed network"
        if order != 1:
            raise InputError(f"order = {order} needs simplices that {where} lacks. Use order = 1.")
        if self.needed_dimension > 1:
            raise InputError(f"{self.name} needs triangles and {where} has none: {self.simpler}.")
        if self.weighted:
            raise InputError(f"All links of {where} are alike. Leave out weighted.")

    def follows(self, name: str, *, complete: bool) -> bool:
        # An annealed network has no links of its own either.
        return super().follows(name, complete=complete or self.annealed)

    def can_carry_phi(self, K: AnyComplex) -> bool:
        return isinstance(K, Complex) and not self.annealed

    def cost(self, nodes: int, links: float) -> float:
        return 4 * nodes + (0 if self.annealed else 2 * links)

    def doubts(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        return (*self._identical_nodes(K, frequencies), *self._idle_faces(K))

    def _identical_nodes(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        if not self.has_theta or self.node_noise or self.weighted:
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
