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
_TOP = re.compile(r"(?:[ \t]*(?:%.*)?\n)*+")


def lacks_banner(text: str, suffix: str, context: ReadContext) -> bool:
    """Recognise Matrix Market without its banner, from a first line that counts the rest.

    That line is `n n entries`. Under the suffix .mtx the matrix may be oblong or dense, and a
    square one is claimed even if entries are missing.
    """
    top = _TOP.match(text)
    sizes = _SIZES.match(text, top.end() if top else 0)
    if sizes is None or context.layout not in (None, "matrix", "incidence"):
        return False
    height, width, is_named = int(sizes[1]), int(sizes[2]), suffix == ".mtx"
    if not (is_named or (height == width and sizes[3])):
        return False
    declared = int(sizes[3] or height * width)
    context.check_count(lines := text.count("\n", sizes.end()), "lines")
    if not is_named and not declared <= lines <= 1.1 * declared + 10:
        return False  # Long lists of links leave here, unparsed.
    rows = [line.split() for line in re.findall(r"(?m)^[ \t]*[^%\s].*", text[sizes.end() :])]
    widths = set(map(len, rows))
    if sizes[3] is None:
        return widths == {1} and len(rows) == declared
    within = all(
        word.isdecimal() and len(word) < 30 and 1 <= int(word) <= size
        for row in rows
        for word, size in zip(row, (height, width), strict=False)
    )
    if is_named:
        return within and (len(rows) == declared or (height == width and len(rows) < declared))
    fits = within and len(rows) == declared and widths in ({2}, {3})
    is_matrix = declared == 2 and widths == {3}  # Three rows of three.
    if fits and not is_matrix and widths == {3}:
        context.doubts.append(
            "It was read as Matrix Market, because its first line counts the rest. "
            'Set format = "mtx", or "edges" if that line is a link.'
        )
    return fits and not is_matrix


def read_market(text: str, context: ReadContext) -> ParsedNetwork:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if "matrixmarket" not in "".join(banner):
        banner = []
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
