"""The local model of Calmon, Krishnagopal and Bianconi (2023): its keys and order parameters."""

from dataclasses import dataclass
from typing import ClassVar

from ..._topology._complex import Complex
from .._family import AnyComplex, Arrays, Model, OrderParameter, Signal

_MEANING = "order parameter of {}, averaged over time"


@dataclass(frozen=True)
class Dirac(Model):
    """θ on the nodes and φ on the links, each of which lags behind the other by `z`."""

    z: float = 1.0

    NAMES = ("dirac",)
    DYNAMICS = f"{__package__}._dynamics:DiracDynamics"
    ORDER_PARAMETERS = (
        OrderParameter("R_alpha", r"R_\alpha", _MEANING.format("α"), "theta", is_default=True),
        OrderParameter("R_beta", r"R_\beta", _MEANING.format("β"), "phi", has_threshold=False),
    )
    PHASES: ClassVar = {"theta": "node", "psi": "face", "phi": "simplex"}

    def __post_init__(self) -> None:
        self._check_number("z")

    @property
    def signals(self) -> tuple[Signal, ...]:
        return Signal("theta", 0, "node_frequencies"), Signal("phi", 1, "link_frequencies")

    @property
    def needed_dimension(self) -> int:
        return 1

    @property
    def simpler(self) -> str:
        return "use kuramoto"

    def check(self, *, complete: bool) -> None:
        """Any z will do, on any network."""

    def can_carry_phi(self, K: AnyComplex) -> bool:
        return isinstance(K, Complex)

    def cost(self, nodes: int, links: float) -> float:
        return 6 * nodes + 4 * min(links, 50 * nodes)

    def doubts(self, K: AnyComplex, frequencies: Arrays) -> tuple[str, ...]:
        floor = (
            "Isolated nodes keep β = 0, which puts a floor under R_beta. "
            "Set largest_component = true to drop them."
        )
        return () if K.degrees.all() else (floor,)
