"""Say whether each label's transition is discontinuous, from all sizes and dwells of its system."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ._evidence import evidence
from ._grid_names import hide_grid, restore_grid
from ._holds import both_branches
from ._levels import REMEDY, doubt_about_levels
from ._pace import Pace, paces
from ._roles import awaited
from ._selection import cells, finite_curves, other_dims, with_dims
from ._transitions import find_jumps
from ._verdict_rule import Finding, Verdict, judge

_ENSEMBLES = ("N", "seed")
_NOTHING = Finding(Verdict.UNDECIDED, "No chain is done.", "Run the study.")


@dataclass(frozen=True)
class _Sweep:
    """What one ensemble shows."""

    N: int
    pace: Pace
    finding: Finding

    @property
    def where(self) -> str:
        dwell = "" if self.pace.dwell is None else f" and dwell {self.pace.dwell:g}"
        return f"N = {self.N:,}{dwell}"

    def betters(self, other: "_Sweep") -> bool:
        """Whether this one is larger or slower than the other, and neither smaller nor faster."""
        own, others = (self.N, self.pace.hold), (other.N, other.pace.hold)
        return own != others and all(np.greater_equal(own, others))


def classify(ds: xr.Dataset | xr.DataArray, variable: str | None = None) -> xr.Dataset:
    """Say whether each label's transition is discontinuous, continuous or not yet decided.

    It is discontinuous if the backward branches jump and the loop lasts longer than a sweep's lag
    can. It is continuous if both directions follow one curve, in steps too low to hide a jump.
    The largest sizes and the slowest sweeps decide, and labels that differ only in their `[sigma]`
    share a verdict.

    Parameters
    ----------
    ds
        A store, or any selection of one. A whole Dataset is best, since its attributes say how
        slowly it was swept.
    variable
        The order parameter to judge. By default all, and one that jumps makes a transition
        discontinuous; of a user's own equations, the first. A measure gets a verdict only if it
        lies between 0 and 1 and rises as an order parameter does.

    Returns
    -------
    Dataset
        Text, over the dimensions of `ds` without `N`, `sigma`, `direction` and `seed`:

        - `verdict`: "discontinuous", "continuous" or "cannot tell".
        - `reason`: what the data show.
        - `next_run`: the run that would decide, or that a size still needs. Else it is empty.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> import xarray as xr
    >>> R0 = xr.DataArray([0.05, 0.05, 0.95], {"sigma": [2.0, 2.1, 2.2]}, name="R0")
    >>> kind = sweeps.classify(R0.assign_coords(N=2000, direction="forward"))
    >>> kind.verdict.item()
    'cannot tell'
    >>> kind.next_run.item()
    'Sweep both ways: [sigma] directions = ["forward", "backward"].'
    """
    hidden = with_dims(hide_grid(ds), "N")
    doubt = doubt_about_levels(hidden, variable)
    judged = {variable: xr.DataArray(True)} if variable else awaited(hidden)
    each = [_measured(hidden, name, counts) for name, counts in judged.items()]
    measured = xr.concat(each, "_variable").compute()
    measured = measured.assign_coords(_variable=list(judged), _pace=paces(hidden).variable)
    inner = (*_ENSEMBLES, "_variable")
    systems: list[object] = []
    sweeps: dict[object, list[_Sweep]] = defaultdict(list)
    for cell in cells(measured, inner):
        pace = cell["_pace"].item()
        # Along a dimension that the labels lack, such as that of a concat, nothing is pooled.
        apart = [d for d in other_dims(measured, inner) if d not in measured["_pace"].dims]
        systems.append((pace.system, *(cell[dim].item() for dim in apart)))
        sweeps[systems[-1]] += _sweeps(cell, pace)
    findings = [_weighed(sweeps[system]) for system in systems]
    if doubt:
        findings = [Finding(Verdict.UNDECIDED, f"{doubt} {REMEDY}")] * len(systems)
    labels = measured["done"].drop_vars("_pace").isel(dict.fromkeys(inner, 0), drop=True)
    labels = labels.transpose(*other_dims(measured, inner))
    texts = {
        key: np.array([str(getattr(finding, key)) for finding in findings], object)
        for key in ("verdict", "reason", "next_run")
    }
    found = {key: labels.copy(data=text.reshape(labels.shape)) for key, text in texts.items()}
    return restore_grid(xr.Dataset(found))


def _measured(ds: xr.Dataset, name: str, counts: xr.DataArray) -> xr.Dataset:
    """Give each chain's `evidence`, whether it is `done`, and whether it `falls` in a jump.

    `counts` tells the labels that are judged by this variable. No chain of the others is `done`.
    """
    # Given both directions, `transitions` would gather the evidence a second time.
    forward, backward = both_branches(finite_curves(ds, name))
    branch = backward.reset_coords(drop=True).rename(name).assign_coords(direction="backward")
    down = find_jumps(branch.to_dataset(), name)["jumped"]
    done = (forward.notnull() | backward.notnull()).any("sigma") & counts
    found = evidence(ds, name).assign(done=done, falls=down.reset_coords(drop=True))
    return with_dims(found, "seed")


def _sweeps(label: xr.Dataset, pace: Pace) -> Iterator[_Sweep]:
    """Judge each size of one label, by all of its order parameters."""
    for size in cells(label, ("seed", "_variable")):
        N = int(size["N"])
        findings = [
            judge(chains.isel(seed=chains["done"].to_numpy()), chains["_variable"].item(), N, pace)
            for chains in cells(size, ("seed",))
            if chains["done"].any()
        ]
        # One that jumps is enough, and to be continuous all must be.
        order = [Verdict.DISCONTINUOUS, Verdict.UNDECIDED, Verdict.CONTINUOUS]
        if findings:
            yield _Sweep(N, pace, min(findings, key=lambda found: order.index(found.verdict)))


def _weighed(sweeps: list[_Sweep]) -> Finding:
    """Give one verdict from all ensembles of a system."""
    if not sweeps:
        return _NOTHING
    sweeps = sorted(sweeps, key=lambda sweep: (sweep.N, sweep.pace.hold), reverse=True)
    counted = [sweep for sweep in sweeps if sweep.finding.counts]
    decided = {s.finding.verdict: s for s in reversed(counted)}
    decided.pop(Verdict.UNDECIDED, None)
    if len(decided) > 1:
        sides = ", but ".join(f"{verdict} at {s.where}" for verdict, s in decided.items())
        larger = f"Add a larger size, with the longest dwell: sizes = [{4 * sweeps[0].N}]."
        return Finding(Verdict.UNDECIDED, f"It looks {sides}.", larger)
    best = [s for s in counted if not any(other.betters(s) for other in counted)] or sweeps
    chosen = next((s for s in best if s.finding.verdict != Verdict.UNDECIDED), best[0])
    finding = replace(chosen.finding, reason=f"At {chosen.where}, {chosen.finding.reason}.")
    if sweeps[0].N > chosen.N and not sweeps[0].finding.counts:
        largest = sweeps[0].finding
        reason = f"{finding.reason} At {sweeps[0].where}, {largest.reason}."
        return replace(finding, reason=reason, next_run=finding.next_run or largest.next_run)
    return finding
