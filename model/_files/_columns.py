"""Which columns of a list hold its nodes."""

import re
from collections.abc import Sequence

from .._errors import InputError
from ._cells import counts_rows, is_fraction, is_number, is_whole
from ._headings import ends, is_index, is_weight, may_be_time, stem
from ._request import Request, listed
from ._table import Table

_ARROWS = {"->", "--", "-", "<->", "→", "=>", ":", "to"}
_SAMPLE = 1000

_Pair = tuple[int, int]


def with_index_heading(header: list[str] | None, body: Table, request: Request) -> list[str] | None:
    """Headings that stand over their columns: R writes none for its row names."""
    if header is None:
        return _commented(body, request)
    if len(header) != body.width - 1:
        return header
    first, second = body.column(0), body.column(1)
    if len(set(first)) < len(first) or not all(map(str.isdigit, first)):
        return header
    if body.width > 2 and is_number(second[0]) != is_number(body.column(2)[0]):
        return header
    likely = counts_rows(first) and len(set(second)) < len(second)
    if not likely and any(map(is_number, second)) and not request.columns:
        request.doubts.append(
            "There is one heading too few, so the first column was taken as row numbers. "
            "If it holds nodes, set columns = [0, 1]."
        )
    return ["", *header]


def _commented(body: Table, request: Request) -> list[str] | None:
    """Headings in a comment, where SNAP and `numpy.savetxt` put them."""
    wanted = {column for column in request.columns or () if isinstance(column, str)}
    for comment in reversed(body.comments):
        text = comment.lstrip("#%/ \t")
        for words in (re.split(r"\s*[,;\t|]\s*", text), text.split()):
            known = (
                wanted <= set(words)
                if wanted
                else ends(words) or is_weight(words[-1] if words else "")
            )
            if known and len(words) == body.width:
                request.notes.append(f"headings: the comment {comment!r}")
                return words
    return None


def chosen(header: Sequence[str] | None, body: Table, request: Request) -> list[int]:
    """The positions of the columns that were asked for."""
    positions = []
    for column in request.columns or ():
        if isinstance(column, str):
            folded = [heading.casefold() for heading in header or ()]
            if header is not None and column in header:
                column = header.index(column)
            elif folded.count(column.casefold()) == 1:
                column = folded.index(column.casefold())
            else:
                has = f"The headings are {listed(header, 12)}" if header else "It has no headings"
                raise InputError(
                    f"There is no column {column!r}. {has}; columns also takes positions from 0."
                )
        if column >= max(body.width, len(header or ())):
            raise InputError(
                f"There is no column {column}: columns counts from 0 to {body.width - 1} here."
            )
        positions.append(int(column))
    return positions


def index_columns(header: Sequence[str], body: Table, request: Request) -> int:
    """How many columns at the left only number the rows, as pandas and R write them."""
    count = 0
    while count < body.width - 2 and count < len(header) and is_index(header[count]):
        cells = body.column(count)
        if (
            header[count]
            and len(set(cells)) < len(cells)
            and "unnamed" not in header[count].lower()
        ):
            break
        count += 1
    if count:
        request.notes.append("row numbers skipped")
    return count


def link_columns(
    header: Sequence[str] | None, body: Table, request: Request
) -> tuple[int, int, bool]:
    """The source's and the target's column, and whether the headings said so."""
    sample = body[:_SAMPLE]
    if header is not None:
        named = ends(header)
        if named and not may_be_time(header[named[0]]):
            return *named, True
        first = index_columns(header, body, request)
        if pairs := [named] if named else _twins(header, sample):
            return *_likeliest(pairs, first, header, sample, request), True
    else:
        first = int(_is_numbered(body, request))
    usable = [
        at
        for at in range(first, body.width)
        if not set(sample.column(at)) <= {"", *_ARROWS}
        and not (header is not None and at < len(header) and is_weight(header[at]))
    ]
    if len(usable) < 2:
        raise InputError(
            f"It has only one column of nodes, as on {body.where(0)}, and a link needs two. "
            "Separate them by commas, semicolons, tabs or spaces."
        )
    if len(usable) == 3:  # The weight may stand first.
        whole = [at for at in usable if not any(map(is_fraction, sample.column(at)))]
        usable = whole if len(whole) == 2 else usable
    return usable[0], usable[1], False


def _twins(header: Sequence[str], body: Table) -> list[_Pair]:
    """The pairs of columns such as "Neuron 1" and "Neuron 2" that have no third."""
    stems = [stem(heading) for heading in header[: min(body.width, 100)]]
    pairs = [
        (at, stems.index(name, at + 1))
        for at, name in enumerate(stems)
        if name is not None and stems.count(name) == 2 and stems.index(name) == at
    ]
    return [pair for pair in pairs if pair == (0, 1) or not _has_fractions(pair, body)]


def _entries(pair: _Pair, body: Table) -> set[str]:
    return {cell for at in pair for cell in body.column(at) if cell}


def _has_fractions(pair: _Pair, body: Table) -> bool:
    return any(map(is_fraction, _entries(pair, body)))


def _likeliest(
    pairs: Sequence[_Pair], first: int, header: Sequence[str], body: Table, request: Request
) -> _Pair:
    """Of pairs whose headings may as well mean times or layers, the first, unless links lead."""
    leading, best = (first, first + 1), pairs[0]
    rival = max(pairs, key=lambda pair: len(_entries(pair, body)))
    if leading[1] < min(best) and not any(is_weight(header[at]) for at in leading):
        sources, targets = (set(body.column(at)) - {""} for at in leading)
        meet = len(sources & targets) > max(1, min(len(sources), len(targets)) / 3)
        if meet and not _has_fractions(leading, body):
            best, rival = leading, best
    if rival != best:
        ours, theirs = (" and ".join(repr(header[at]) for at in pair) for pair in (best, rival))
        request.doubts.append(
            f"The links' ends were read from {ours}, not from {theirs}. Set columns = "
            f"{list(best)} if that is right, or else columns = {list(rival)}."
        )
    return best


def _is_numbered(body: Table, request: Request) -> bool:
    """Whether the first column of a list without headings numbers the rows."""
    if body.width < 3 or len(body) < 3 or not counts_rows(first := body.column(0)):
        return False
    second, third = body.column(1), body.column(2)
    if not any(map(is_number, second)):
        numbered = not any(map(is_number, third))
    elif not all(map(is_whole, third)) or len(set(third)) == 1:
        return False
    else:
        # A weighted path, ring or tree also has one row for each node, but it has no loops.
        loops = [any(map(str.__eq__, second, other)) for other in (first, third)]
        numbered = loops[0] > loops[1] or (len(body) > 9 and len(set(second)) < len(body) / 2)
    if numbered:
        request.doubts.append(
            "The first column counts the rows, so it was skipped. "
            "Set columns = [1, 2] if that is right, or [0, 1] if it holds nodes."
        )
    return numbered
