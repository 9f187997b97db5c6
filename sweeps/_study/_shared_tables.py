"""The tables that all of a study's networks share."""

import collections
import math
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from .._spec._recipe import DIRECTIONS
from ._validation import NonNegative, Positive, Refusal, Schema, Whole, as_list, choose, shown

# Far above any real study, so that a slip of the finger is refused before it fills the memory.
MAX_SIGMA = 100_000
MAX_SEEDS = 10_000_000
MAX_SAMPLES = 10_000_000

# Couplings are rounded to so many digits, so that 0.1 * 3 is 0.3 and not 0.30000000000000004.
_DIGITS = 14


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        repeated = collections.Counter(values).most_common(1)[0][0]
        raise ValueError(f"{shown(repeated)} is listed twice. List each value once.")
    return sorted(values)


def _seed_list(value: Any) -> Any:
    if isinstance(value, list):
        return value
    if type(value) not in (int, float) or not 1 <= value <= MAX_SEEDS or value % 1:
        raise ValueError(
            f"This must be a number of seeds from 1 to {MAX_SEEDS:,}, or a list of seeds, "
            f"not {shown(value)}."
        )
    return list(range(int(value)))


def _rounded(value: float | Decimal) -> float:
    return float(f"{value:.{_DIGITS}g}") + 0.0  # the sum turns -0.0 into 0.0


_SOME = Field(min_length=1)
_Size = Annotated[Whole, Field(ge=1, le=2**31 - 1)]
_Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
_Coupling = Annotated[NonNegative, AfterValidator(_rounded)]
_Sizes = Annotated[list[_Size], _SOME, BeforeValidator(as_list), AfterValidator(_distinct)]


class Top(Schema):
    sizes: _Sizes | None = None
    seeds: Annotated[list[_Seed], _SOME, BeforeValidator(_seed_list), AfterValidator(_distinct)]
    sigma: dict[str, Any]
    model: dict[str, Any] = Field(default_factory=dict)
    networks: dict[str, Any]
    record: dict[str, Any] = Field(default_factory=dict)
    cluster: dict[str, Any] | None = None


class Record(Schema):
    series: Annotated[Whole, Field(ge=0)] = 0
    phases: bool = False


class Sigma(Schema):
    start: NonNegative | None = None
    stop: NonNegative | None = None
    step: Positive | None = None
    values: Annotated[list[_Coupling], _SOME, AfterValidator(_distinct)] | None = None
    dwell: Annotated[list[Positive], _SOME, BeforeValidator(as_list)] = Field(default=[10.0])
    average: Annotated[float, Field(gt=0, le=1)] = 0.5
    tolerance: Positive = 1e-4
    directions: Annotated[list[str], _SOME, BeforeValidator(as_list)] = Field(default=[*DIRECTIONS])
    initial: str = "random"

    def swept(self) -> tuple[str, ...]:
        """The directions, in the order they are run."""
        chosen = tuple(choose(word, DIRECTIONS, "sigma.directions") for word in self.directions)
        if len(chosen) > 1 and chosen != DIRECTIONS:
            raise Refusal(
                "sigma.directions",
                f"A chain goes up and then down. Write {shown(DIRECTIONS)}, or one of them.",
            )
        return chosen

    def beginning(self) -> str:
        word = self.initial.replace("synchronized", "synchronised")
        return choose(word, ("random", "synchronised"), "sigma.initial")

    def grid(self) -> tuple[float, ...]:
        """The couplings, ascending. Decimal sums make the third step of 0.1 exactly 0.3."""
        if self.values is not None:
            if (self.start, self.stop, self.step) != (None, None, None):
                raise Refusal("sigma", "Give either values, or start, stop and step, not both.")
            _check_length(len(self.values), "sigma.values")
            return tuple(self.values)
        if self.stop is None or self.step is None:
            missing = "sigma.stop" if self.stop is None else "sigma.step"
            raise Refusal(missing, "This key is missing. Give stop and step, or values = [...].")
        start, stop, step = (Decimal(repr(x)) for x in (self.start or 0.0, self.stop, self.step))
        if stop < start:
            raise Refusal(
                "sigma.stop",
                f"The grid from {start} to {stop} is empty. Make stop at least start: "
                "the backward sweep descends by itself.",
            )
        count = math.floor((stop - start) / step + Decimal("1e-9")) + 1
        _check_length(count, "sigma.step")
        grid = tuple(_rounded(start + index * step) for index in range(count))
        if len(set(grid)) < count:
            raise Refusal("sigma.step", "This is too small to tell the couplings apart. Raise it.")
        return grid


def _check_length(count: int, place: str) -> None:
    if count > MAX_SIGMA:
        raise Refusal(place, f"The grid has more than {MAX_SIGMA:,} couplings. Make it coarser.")
