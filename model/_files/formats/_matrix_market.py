"""Matrix Market, parsed here because SciPy refuses the looser files of the Network Repository."""

import io
import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .._context import ReadContext, parsing
from .._network import ParsedNetwork, from_sparse

_SIZES = re.compile(r"^[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*$", re.MULTILINE)


def read_market(text: str, context: ReadContext) -> ParsedNetwork:
    banner = text.lstrip().partition("\n")[0].lower().split()
    sizes = _SIZES.search(text)
    if sizes is None:
        raise InputError("It has no line with the matrix's sizes. Check that it is complete.")
    shape = int(sizes[1]), int(sizes[2])
    context.check_count(max(shape), "nodes")
    mirrored = any(word.endswith(("symmetric", "hermitian")) for word in banner)
    skew = "skew-symmetric" in banner
    dense = shape[0] * (shape[0] + 1 - 2 * skew) // 2 if mirrored else shape[0] * shape[1]
    declared = dense if sizes[3] is None else int(sizes[3])
    with parsing("Matrix Market"):
        numbers = np.empty((0, 3))
        if (body := text[sizes.end() :]).strip():
            numbers = np.loadtxt(io.StringIO(body), comments="%", ndmin=2)
        if (found := len(numbers)) != declared:
            raise InputError(
                f"It declares {declared:,} entries but has {found:,}. Check that it is complete."
            )
        if sizes[3] is not None:
            rows, columns = numbers[:, :2].T.astype(np.int64) - 1
            numbers = numbers[:, 2:]
        elif mirrored:
            columns, rows = np.triu_indices(shape[0], k=int(skew))
        else:
            columns, rows = np.divmod(np.arange(len(numbers)), shape[0])
        weights = numbers[:, 0] if numbers.shape[1] else np.ones(len(numbers))
        if "complex" in banner:
            weights = np.hypot(*numbers.T)
        if mirrored:
            off = rows != columns
            rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
            weights = np.append(weights, -weights[off] if skew else weights[off])
        matrix = sparse.coo_array((weights, (rows, columns)), shape=shape)
    return replace(from_sparse(matrix, context), format="mtx")
