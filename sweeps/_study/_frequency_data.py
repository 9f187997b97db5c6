"""Frequencies given as data: a list in the study, or a file."""

import hashlib
import warnings

import numpy as np

from ...model import InputError, InputWarning
from ...model._internal import GENERATORS, read_frequencies, simplex_name
from .._chain._frequencies import check_count
from .._spec._recipe import Frequencies
from ._input_files import Inputs
from ._model_table import DataTable
from ._sources import Source


def _check_counts(given: int, source: Source, dimension: int) -> None:
    """Refuse data of the wrong length, where that can be known. Otherwise each chain checks it."""
    network = source.network
    if network.fixed is not None:
        check_count(given, network.fixed.count(dimension), dimension)
    if network.fixed is not None or network.kind in ("networkx", "python"):
        return
    count = GENERATORS[network.kind].count_simplices
    if dimension > 0 and count is None:
        raise InputError(
            f"The number of {simplex_name(dimension)} of a {network.kind} network changes with "
            "the seed. Use a distribution, or a network from a file."
        )
    if not any(network.options.get(key) for key in ("largest_component", "line_graph")):
        for N in source.sizes:
            check_count(
                given, count(N, of=dimension, **network.parameters) if count else N, dimension
            )


def frequencies_from(
    table: DataTable, source: Source, dimension: int, inputs: Inputs
) -> tuple[Frequencies, str]:
    """The frequencies in the order of the network's simplices, and their SHA-256."""
    options = table.model_dump(exclude={"distribution", "values", "path"}, exclude_none=True)
    if table.path is None:
        if options:
            raise InputError(f"{min(options)} says how to read a file. Give a path, or remove it.")
        values = np.array(table.values)
    else:
        content = inputs.read(table.path)
        try:
            values, doubts = read_frequencies(content, source.network.fixed, dimension, **options)
        except InputError as error:
            raise InputError(f"{table.path}: {error}") from None
        for doubt in doubts:
            warnings.warn(f"{table.path}: {doubt}", InputWarning, stacklevel=1)
    _check_counts(len(values), source, dimension)
    sha256 = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return Frequencies("data", {"values": values}), sha256
