"""The [sigma] table: a label's grid of couplings, and how its chains go through it."""

import functools
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ...model._internal import check_protocol
from .._spec._recipe import DIRECTIONS, Protocol
from ._grids import rounded
from ._shared_tables import SOME, distinct
from ._validation import (
    NonNegative,
    Positive,
    Refusal,
    Schema,
    Whole,
    as_list,
    at,
    choose,
    dotted,
    parse,
    shown,
)

# Far above any real study, so that a slip of the finger is refused before it fills the memory.
MAX_SIGMA = 100_000

_RANGE = ("start", "stop", "step", "count", "spacing")

_Coupling = Annotated[float, AfterValidator(rounded)]


class Sigma(Schema):
    """Its refusals name a key without its table, which `sigma_of` adds."""

    start: float | None = None
    stop: float | None = None
    step: Positive | None = None
    count: Annotated[Whole, Field(ge=2)] | None = None
    spacing: str | None = None
    values: Annotated[list[_Coupling], SOME, AfterValidator(distinct)] | None = None
    dwell: Annotated[list[Positive], SOME, BeforeValidator(as_list)] = Field(default=[10.0])
    average: Annotated[float, Field(gt=0, le=1)] = 0.5
    tolerance: Positive = 1e-4
    directions: Annotated[list[str], SOME, BeforeValidator(as_list)] = Field(default=[*DIRECTIONS])
    initial: str = "random"
    turn: str = "stop"
    burn_in: NonNegative = 0.0

    def protocol(self, dwell: float) -> Protocol:
        """The protocol at one of the dwells."""
        return Protocol(
            sigma=self.grid,
            directions=self._swept(),
            synchronised=self._beginning() == "synchronised",
            dwell=dwell,
            average=self.average,
            tolerance=self.tolerance,
            turns=self.turn == "jump",
            burn_in=self.burn_in,
        )

    def settings(self) -> dict[str, Any]:
        """What decides a result besides the grid and the dwell, under a definition's keys."""
        return {
            "sigma.average": self.average,
            "sigma.tolerance": self.tolerance,
            "sigma.directions": list(self._swept()),
            "sigma.initial": self._beginning(),
            "sigma.turn": self.turn,
            "sigma.burn_in": self.burn_in,
        }

    def check(self) -> None:
        """Refuse words that are not known, and keys that contradict each other."""
        self._beginning(), self.grid
        choose(self.turn, ("stop", "jump"), "turn")
        if self._swept() == ("backward",) and self.turn == "jump":
            raise Refusal(
                "directions",
                'turn = "jump" finds where to turn on the way up, and this sweep only goes down. '
                'Set turn = "stop" beside this key, or sweep both directions.',
            )
        with at(""):
            for dwell in self.dwell:
                check_protocol(dwell=dwell, average=self.average, tolerance=self.tolerance)

    def _swept(self) -> tuple[str, ...]:
        """The directions, in the order they are run."""
        chosen = tuple(choose(word, DIRECTIONS, "directions") for word in self.directions)
        if len(chosen) > 1 and chosen != DIRECTIONS:
            raise Refusal(
                "directions",
                f"A chain goes up and then down. Write {shown(DIRECTIONS)}, or one of them.",
            )
        return chosen

    def _beginning(self) -> str:
        word = self.initial.replace("synchronized", "synchronised")
        return choose(word, ("random", "synchronised"), "initial")

    @functools.cached_property
    def grid(self) -> tuple[float, ...]:
        """The couplings, ascending. Decimal sums make the third step of 0.1 exactly 0.3."""
        if self.values is not None:
            if any(getattr(self, key) is not None for key in _RANGE):
                raise Refusal("", "Give either values, or start, stop and step, not both.")
            _check_length(len(self.values), "values")
            return tuple(self.values)
        if self.stop is None:
            raise Refusal("stop", "This key is missing. Give stop and step, or values = [...].")
        start, stop = Decimal(repr(self.start or 0.0)), Decimal(repr(self.stop))
        if stop < start:
            raise Refusal(
                "stop",
                f"The grid from {start} to {stop} is empty. Make stop at least start: "
                "the backward sweep descends by itself.",
            )
        grid = tuple(map(rounded, self._points(start, stop)))
        if len(set(grid)) < len(grid):
            if self.step is None:
                raise Refusal("count", "So many couplings cannot be told apart. Widen the range.")
            raise Refusal("step", "This is too small to tell the couplings apart. Raise it.")
        return grid

    def _points(self, start: Decimal, stop: Decimal) -> list[Decimal]:
        is_log = choose(self.spacing or "linear", ("linear", "log"), "spacing") == "log"
        if is_log and (self.step is not None or self.count is None):
            reason = "A logarithmic grid has no one step. Give start, stop and count, and no step."
            raise Refusal("spacing", reason)
        if self.count is None:
            if self.step is None:
                raise Refusal("step", "This key is missing. Give step or count, or values = [...].")
            step = Decimal(repr(self.step))
            count = math.floor((stop - start) / step + Decimal("1e-9")) + 1
            _check_length(count, "step")
            return [start + index * step for index in range(count)]
        if self.step is not None:
            raise Refusal("count", "Give either step or count, not both.")
        _check_length(self.count, "count")
        shares = [Decimal(index) / (self.count - 1) for index in range(self.count)]
        if not is_log:
            return [start + share * (stop - start) for share in shares]
        if start <= 0:
            raise Refusal("start", "A logarithmic grid must start above 0, as in start = 0.01.")
        span = (stop / start).ln()
        return [start * (share * span).exp() for share in shares]


def _check_length(count: int, place: str) -> None:
    if count > MAX_SIGMA:
        raise Refusal(place, f"The grid has more than {MAX_SIGMA:,} couplings. Make it coarser.")


def merged(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Merge a label's table into the study's. Its way of giving the grid replaces any other."""
    replaced: list[str] = ["values"] if own.keys() & _RANGE else []
    if "values" in own:
        replaced += _RANGE
    if "step" in own:
        replaced += ["count", "spacing"]
    if "count" in own or own.get("spacing") == "log":
        replaced += ["step"]
    return {key: value for key, value in shared.items() if key not in replaced} | dict(own)


def sigma_of(shared: Mapping[str, Any] | None, own: Mapping[str, Any], network: str) -> Sigma:
    """Check a label's protocol. `own` is its table, and `network` the place of the network's."""
    if shared is None and not own:
        reason = (
            "This key is missing. Add it at the top level, as a table [sigma] with stop and step."
        )
        raise Refusal("sigma", reason)
    parse(Sigma, shared or {}, "sigma")
    try:
        sigma = parse(Sigma, merged(shared or {}, own), "")
        sigma.check()
    except Refusal as refusal:
        table = dotted(network, "sigma") if own else "sigma"
        place = f"{table}.{refusal.place}" if refusal.place else table
        raise Refusal(place, refusal.reason) from None
    return sigma
