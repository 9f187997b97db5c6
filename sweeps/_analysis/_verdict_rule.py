"""Judge one ensemble: the chains of one label and size, by one order parameter."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import xarray as xr

from ._evidence import APART, GENTLE
from ._pace import Pace
from ._roles import has_threshold

# A backward branch shows the transition if it comes from above the one and ends below the other.
_SYNCHRONISED, _INCOHERENT = 0.6, 0.35
# A verdict takes this many chains, or networks so large that one is like the next.
_CHAINS, _SELF_AVERAGING = 3, 1000
# Below this size, finite size rounds a jump too much to call a smooth curve continuous.
_LARGE_ENOUGH = 200
# The least distance between the branches of a discontinuous transition, and the most of a
# continuous one.
_WIDE, _NARROW = 0.4, 0.2
# A step this low hides no jump. Nor does one up to the second height, if it has no more `kink`
# than the square root with which a continuous transition starts.
_LOW_STEP, _HIGH_STEP, _KINK = 0.25, 0.45, 1.4


class Verdict(StrEnum):
    """What `classify` can say."""

    DISCONTINUOUS = "discontinuous"
    CONTINUOUS = "continuous"
    UNDECIDED = "cannot tell"


@dataclass(frozen=True)
class Finding:
    """A verdict, why, and the run that would decide."""

    verdict: Verdict
    reason: str
    next_run: str = ""
    # False if the ensemble missed the transition or is too small, so that it speaks for neither.
    counts: bool = True


def judge(chains: xr.Dataset, name: str, N: int, pace: Pace) -> Finding:
    """Judge the finished chains of one ensemble. They have the `evidence`, and `falls`."""
    if missed := _missed(chains, name):
        return Finding(Verdict.UNDECIDED, *missed, counts=False)
    chains = chains.isel(seed=_shows_transition(chains).to_numpy())
    if chains.sizes["seed"] < _CHAINS and N < _SELF_AVERAGING:
        reason = f"only {chains.sizes['seed']} of the chains show the transition, which is too few"
        return Finding(Verdict.UNDECIDED, reason, "Run more seeds: seeds = 8.", counts=False)
    return _of_typical(chains, name, N, pace)


def _shows_transition(chains: xr.Dataset) -> xr.DataArray:
    # Some order parameters never get low, such as R_down where nodes are isolated.
    fell_to_floor = (chains["start"] == 0) & (chains["lowest"] <= chains["highest"] - _WIDE)
    low = (chains["lowest"] <= _INCOHERENT) | fell_to_floor
    return low & (chains["highest"] >= _SYNCHRONISED) & chains["gap"].notnull()


def _missed(chains: xr.Dataset, name: str) -> tuple[str, str] | None:
    """Say why most chains do not show the transition in both directions, and what to run."""
    count = chains.sizes["seed"]
    if 2 * _shows_transition(chains).sum() > count:
        return None
    if 2 * chains["gap"].isnull().sum() >= count:
        return (
            "only one direction was swept, which cannot tell a jump from a sweep's lag",
            'Sweep both ways: [sigma] directions = ["forward", "backward"].',
        )
    low = int((chains["highest"] < _SYNCHRONISED).sum())
    high = count - low - int(_shows_transition(chains).sum())
    if low >= high:
        stop = float(chains["stop"].max())
        return (
            f"{name} has not reached {_SYNCHRONISED} by σ = {stop:g} in {low} of {count} chains",
            f'Sweep higher: [sigma] stop = {10 * stop or 50:g} with turn = "jump". '
            'That needs a new store, unless this one has turn = "jump" already.',
        )
    start = float(chains["start"].min())
    reason = f"{name} has not fallen by σ = {start:g} in {high} of {count} backward branches"
    if start > 0:
        return reason, "Sweep from lower, in a new store: [sigma] start = 0."
    return reason, (
        "If a fixed coupling holds it up, sweep from lower in a new store: [sigma] start = "
        f"{2 * start - 1:g}. Else see that the frequencies differ, and run a longer [sigma] dwell."
    )


def _of_typical(chains: xr.Dataset, name: str, N: int, pace: Pace) -> Finding:
    """Judge chains that show the transition, by their medians."""
    typical = {str(key): _median(values) for key, values in chains.data_vars.items()}
    gap, step, outlasts = typical["gap"], typical["step"], typical["outlasts"]
    is_gentle = typical["abruptness"] <= GENTLE
    falls = typical["falls"] > 0.5 or typical["abruptness"] > 2 * GENTLE
    count = chains.sizes["seed"]
    fall = f"{int(chains['falls'].sum())} of {count} backward branches jump"
    low, high = (f"{typical[end]:.3g}" for end in ("apart_from", "apart_to"))
    where = f", at σ = {low}" if low == high else f", from σ = {low} to {high}"
    loop = f"the branches of {name} lie up to {gap:.2f} apart{where if gap > APART else ''}"
    if gap >= _WIDE and outlasts > 1 and falls:
        lasts = f"for {outlasts:.3g} times as long as lag could keep them"
        lasts = lasts if pace.is_known else "in a loop too wide for an ordinary sweep's lag"
        return Finding(Verdict.DISCONTINUOUS, f"{loop}, {lasts}, and {fall}")
    larger = f"Add a larger size: sizes = [{N}, {max(4 * N, _SELF_AVERAGING)}]."
    if gap > _NARROW:
        # A real loop that is narrow widens with N.
        next_run = f"{_slower(pace, gap)} {larger}" if falls else _slower(pace, gap)
        return Finding(Verdict.UNDECIDED, f"{loop}, which may be lag, and {fall}", next_run)
    starts_as_root = has_threshold(name) and step <= _HIGH_STEP and typical["kink"] <= _KINK
    if step > _LOW_STEP and not starts_as_root:
        at, width = typical["step_sigma"], typical["step_width"]
        return Finding(
            Verdict.UNDECIDED,
            f"{name} has no loop, but moves by {step:.2f} in one step near σ = {at:.3g}",
            f"Sweep more finely, in a new store: [sigma] step = {width / 4:.1g}.",
        )
    if falls or not is_gentle:
        reason = (
            f"{name} has no loop, but rises more steeply than continuous transitions usually do"
        )
        return Finding(Verdict.UNDECIDED, reason, larger)
    smooth = f"the branches of {name} agree within {gap:.2f}, and no step is above {step:.2f}"
    if N < _LARGE_ENOUGH:
        return Finding(Verdict.UNDECIDED, f"{smooth}, but so few nodes can hide a jump", larger)
    return Finding(Verdict.CONTINUOUS, smooth)


def _median(values: xr.DataArray) -> float:
    known = values.to_numpy().astype(float)[values.notnull().to_numpy()]
    return float(np.median(known)) if known.size else np.nan


def _slower(pace: Pace, gap: float) -> str:
    """Name a dwell at which lag would be gone. It shrinks about as the dwell's square root."""
    factor = float(np.clip((2 * gap / _NARROW) ** 2, 4, 20))
    if pace.dwell is None:
        return f"Sweep about {factor:.0f} times more slowly, with a longer [sigma] dwell."
    slow = float(f"{pace.dwell * factor:.1g}")
    return f"Add a slower sweep: [sigma] dwell = [{pace.dwell:g}, {slow:g}]."
