"""Look for reasons not to trust the exponents of a collapse.

Exponents that belong to the transition do not depend on which sizes and σ are fitted. So the fit
is repeated with less data, or with a correction, and must move no more than chance allows.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...model._internal import Floats
from ._collapse_misfit import MeanCurves, by_name
from ._fitting import FEWEST_SIZES

FEWEST_POINTS = 5

_WORST_QUALITY = 3
# A parameter drifts if it moves by so many standard deviations of such a move.
_DRIFT = 2.5
# Over less than this ratio of sizes, a correction that fades slowly passes for another exponent.
_LEAST_SPAN = 100


def doubts(curves: MeanCurves, best: Floats, replicates: Floats) -> Iterator[str]:
    """Give a sentence for each check that the fit `best` fails.

    `replicates` are resampled mean curves, over (replicate, size, σ).
    """
    is_corrected = curves.fixed.get("correction_slope") != 0
    remedy = "Select a narrower range of σ" if is_corrected else "Pass correction=True"
    if (quality := curves.misfit(best)) > _WORST_QUALITY:
        yield f"The curves do not collapse: the quality is {quality:.1f}. {remedy}."
        return
    if not is_corrected:
        freed = {name: value for name, value in curves.fixed.items() if name != "correction_slope"}
        if drift := _drift(curves, best, replicates, replace(curves, fixed=freed), np.s_[:, :]):
            yield f"With a correction to scaling, {drift}. {remedy}."
    distance = np.abs(curves.sigma - best[0])
    near = np.s_[:, distance <= max(distance.max() / 2, np.sort(distance)[FEWEST_POINTS - 1])]
    if drift := _drift(curves, best, replicates, curves.part(near), near):
        yield f"Over half the range of σ, {drift}. Select a narrower range."
    if len(curves.N) <= FEWEST_SIZES:
        yield "Three sizes cannot show whether the exponents drift with N. Run more sizes."
    elif drift := _drift(curves, best, replicates, curves.part(np.s_[1:, :]), np.s_[1:, :]):
        yield f"Without N = {curves.N[0]:.0f}, {drift}. Leave out small sizes, and run larger ones."
    if (span := curves.N[-1] / curves.N[0]) < _LEAST_SPAN:
        yield (
            f"The sizes span a factor of only {span:.3g}, over which a slow correction passes for "
            f"another exponent. Run sizes up to {_LEAST_SPAN * curves.N[0]:.0f}."
        )


def _drift(
    curves: MeanCurves, best: Floats, replicates: Floats, other: MeanCurves, index: Any
) -> str:
    """Say how the fit moves from `curves` to `other`, or give "" if chance can explain it.

    `index` picks the sizes and σ of `other`. Both fits see the same replicates, as they share data.
    """
    if {"sigma_c", "one_over_nu"} <= {*curves.fixed} and {"beta", "beta_over_nu"} & {*curves.fixed}:
        return ""
    moved = other.refined(best)
    by_chance = other.responses(moved, replicates[:, *index]) - curves.responses(best, replicates)
    # The slope of the correction, which is last, may move as it likes.
    if (np.abs(moved - best) <= np.maximum(_DRIFT * by_chance.std(axis=0), 1e-3))[:-1].all():
        return ""
    before, after = by_name(best), by_name(moved)
    moves = [
        f"{symbol} goes from {before[name]:.{digits}f} to {after[name]:.{digits}f}"
        for name, symbol, digits in (("sigma_c", "σ_c", 3), ("nu", "ν", 2), ("beta", "β", 2))
        if after[name].round(digits) != before[name].round(digits)
    ]
    return ", ".join(moves)
