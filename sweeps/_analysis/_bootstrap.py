"""Intervals from replicates that resample the seeds."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from ...model import InputError
from ._assembly import Variables
from ._quantiles import Floats, quantiles

BOUNDS = ["low", "high"]


def check_options(confidence: float, resamples: int) -> None:
    if not (0 < confidence < 1 and resamples >= 0):
        raise InputError("confidence must lie between 0 and 1, and resamples cannot be negative.")


def widening(seeds: Floats, confidence: float) -> Floats:
    """By how much to stretch the replicates of each size's mean about it.

    The plain bootstrap is too narrow for few seeds: it lacks Bessel's factor and Student's tails.
    A trend rests mostly on the outer sizes, so it has about half of all the degrees of freedom.
    """
    tail = (1 + confidence) / 2
    student = stats.t.ppf(tail, (seeds - 1).sum() / 2) / stats.norm.ppf(tail)
    return np.asarray(student * np.sqrt(seeds / (seeds - 1)))


def estimates(fits: Mapping[str, Floats], confidence: float) -> Variables:
    """Each parameter and its percentile interval, from the fits to the data and the replicates."""
    levels = np.array([1 - confidence, 1 + confidence]) / 2
    result: Variables = {}
    for name, values in fits.items():
        result[name] = (), values[0]
        result[f"{name}_interval"] = ("bound",), quantiles(values[1:], levels)
    return result
