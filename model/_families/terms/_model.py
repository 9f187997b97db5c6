"""Models that are stated as `Equations`, and among them the user's own."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

from ..._errors import InputError
from .._family import AnyComplex, Model, OrderParameter, Signal
from ._equations import Equations

# A store has one variable for each name, so these keep the axes that the paper's models give them.
_AXES = {"theta": "node", "psi": "face", "phi": "simplex"}
# The description by which analysis knows the order parameter that a user has named first.
FIRST_OF_OWN = "main order parameter, averaged over time"


@dataclass(frozen=True)
class Stated(Model):
    """A family that needs no kernel of its own."""

    DYNAMICS = f"{__package__}._dynamics:TermDynamics"

    @abstractmethod
    def equations(self, K: AnyComplex) -> Equations:
        """The model on one complex."""

    def declared_by(self, equations: Equations) -> Self:
        """The model once it is known what these equations integrate and measure."""
        return self

    def can_carry_phi(self, K: AnyComplex) -> bool:
        return False


class Declaration(NamedTuple):
    """What a user's equations must have in common on every complex."""

    phases: tuple[tuple[str, int], ...] = ()
    order_parameters: tuple[str, ...] = ()
    is_noisy: bool = False


@dataclass(frozen=True)
class Own(Stated):
    """The equations `function(K, **keywords)`. Only a call shows what they declare."""

    function: Any = None
    keywords: Mapping[str, Any] = field(default_factory=dict)
    declaration: Declaration = field(default_factory=Declaration)
    lacks_sigma: bool = False

    NAMES = ("python",)
    ORDER_PARAMETERS = ()
    PHASES: ClassVar = {}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {}

    def equations(self, K: AnyComplex) -> Equations:
        if not callable(self.function):
            raise InputError('The model "python" needs function=, from a complex to its Equations.')
        made = self.function(K, **self.keywords)
        if not isinstance(made, Equations):
            kind = type(made).__name__
            raise InputError(f"The model's function must return model.Equations, not {kind}.")
        return made

    def declared_by(self, equations: Equations) -> Self:
        phases, names = tuple(equations.phases.items()), tuple(equations.order_parameters)
        found = Declaration(phases, names, any(equations.noise.values()))
        if self.declaration.phases and found != self.declaration:
            raise InputError(
                "The model's function gave other phases or order parameters for this network than "
                "for the first. Let it give the same ones for all."
            )
        has_sigma = any(term.gain.get("sigma") for term in equations.terms)
        return replace(self, declaration=found, lacks_sigma=not (has_sigma or equations.function))

    @property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(
            Signal(name, dimension, "link_frequencies" if dimension else "node_frequencies")
            for name, dimension in self.declaration.phases
        )

    @property
    def order_parameters(self) -> tuple[OrderParameter, ...]:
        meaning, signal = "order parameter, averaged over time", self.signals[0].name
        return tuple(
            OrderParameter(
                name,
                "",
                meaning if at else FIRST_OF_OWN,
                signal,
                is_default=not at,
                is_awaited=not at,
            )
            for at, name in enumerate(self.declaration.order_parameters)
        )

    @property
    def phases(self) -> Mapping[str, str]:
        return {
            s.name: _AXES.get(s.name, "simplex" if s.dimension else "node") for s in self.signals
        }

    @property
    def is_noisy(self) -> bool:
        return self.declaration.is_noisy

    @property
    def has_sigma(self) -> bool:
        return not self.lacks_sigma

    @property
    def uses_weights(self) -> bool:
        return True

    @property
    def needed_dimension(self) -> int:
        return max([1, *(signal.dimension for signal in self.signals)])

    @property
    def simpler(self) -> str:
        return "put its phases on lower simplices"

    def check(self, *, complete: bool) -> None:
        if complete and any(signal.dimension for signal in self.signals):
            raise InputError(
                "The complete graph never builds its links, so only its nodes can have phases. "
                'Use kind = "networkx" with generator = "complete_graph".'
            )

    def cost(self, nodes: int, links: float) -> float:
        return 4 * nodes + 4 * min(links, 50 * nodes)
