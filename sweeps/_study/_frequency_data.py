"""Frequencies given as data: a list in the study, or a file."""

import hashlib
import math

import numpy as np

from ...model import InputError
from ...model._internal import read_frequencies, simplex_name
from .._chain._frequencies import check_count
from .._spec._recipe import Frequencies
from ._input_files import Inputs
from ._model_table import Data
from ._sources import Source


def _check_counts(given: int, source: Source, dimension: int) -> None:
    """The counts of a random network's links are known only to its chains, which check them."""
    network = source.network
    if network.fixed is not None:
        check_count(given, network.fixed.count(dimension), dimension)
    elif network.kind in ("configuration", "poisson", "scale_free") and dimension > 0:
        raise InputError(
            f"The number of {simplex_name(dimension)} of a {network.kind} network changes with "
            "the seed. Use a distribution, or a network from a file."
        )
    elif network.kind not in ("networkx", "python") and not any(
        network.options.get(key) for key in ("largest_component", "line_graph")
    ):
        # An NGF starts as one d-simplex, and each further node is joined to d others.
        d = network.parameters.get("dimension", 0)
        for N in source.sizes:
            count = math.comb(d + 1, dimension + 1) + (N - d - 1) * math.comb(d, dimension)
            check_count(given, count, dimension)


def frequencies_from(
    table: Data, source: Source, dimension: int, inputs: Inputs
) -> tuple[Frequencies, str]:
    """The frequencies in the order of the network's simplices, and their SHA-256."""
    if table.path is None:
        values = np.array(table.values)
    else:
        content = inputs.read(table.path)
        try:
            values = read_frequencies(content, source.network.fixed, dimension)
        except InputError as error:
            raise InputError(f"{table.path}: {error}") from None
    _check_counts(len(values), source, dimension)
    sha256 = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return Frequencies("data", {"values": values}), sha256
