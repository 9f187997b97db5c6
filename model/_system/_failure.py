"""Say why a hold cannot go on, and what would help."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._solvers._solver import Solver

# A rate can be why a hold is too slow only if, multiplied by the dwell, it is above this.
_TOO_FAST = 1e6
# Rates within this factor of the largest are named with it, as lowering that alone helps little.
_COMPARABLE = 1e3


def why_it_fails(solver: "Solver", *, sigma: float, dwell: float, tolerance: float) -> str:
    """Give the message for a hold whose step has become too short for it ever to end."""
    hold, when = f"The hold at σ = {sigma:g}", f"at t = {solver.t:.3g} of {dwell:g}"
    if fault := solver.suspicions.not_finite():
        return f"{hold} cannot go on {when}: {fault}"
    step = f"its step is down to {solver.step:.2g}" if solver.step > 0 else "no step succeeds"
    cause = (
        _too_fast(solver, dwell)
        or solver.suspicions.too_steep(solver.y, solver.velocity)
        or "It would take too many steps. Shorten the dwell, or loosen the tolerance."
    )
    return f"{hold} cannot meet the tolerance {tolerance:g}: {when} {step}. {cause}"


def _too_fast(solver: "Solver", dwell: float) -> str | None:
    """Name whichever of the noise, the frequencies and the coupling force the short step."""
    # Each with its rate, what to call that, and what to lower.
    causes = [
        (solver.noise_rate, "the noise, which scrambles phases at a rate of {:.2g}", "the noise"),
        (solver.top_frequency, "the natural frequencies, which reach {:.2g}", "the frequencies"),
        (solver.coupling_rate, "the coupling, which pulls at a rate of up to {:.2g}", "σ"),
    ]
    # A rate is NaN only after an overflow.
    causes = [(math.inf if math.isnan(rate) else rate, text, knob) for rate, text, knob in causes]
    least = max(_TOO_FAST / dwell, max(rate for rate, _, _ in causes) / _COMPARABLE)
    named = [(text.format(rate), knob) for rate, text, knob in causes if rate >= least]
    if not named:
        return None
    texts, knobs = zip(*named, strict=True)
    together = " together" if len(knobs) > 1 else ""
    return (
        f"The step is set by {', and by '.join(texts)}. "
        f"Lower {' and '.join(knobs)}{together}, or shorten the dwell."
    )
