"""Read what headings say of their columns, and find the columns that hold a list's nodes."""

import re
from collections.abc import Sequence

from ..._errors import InputError
from .._cells import Table, counts_rows, is_fraction, is_number, is_whole
from .._context import ReadContext, listed

_SOURCES = r"source|src|from|pre|presynaptic|origin|sender|sending|parent|start|ego|tail|citing"
_TARGETS = (
    r"target|tgt|trg|dst|dest|to|post|postsynaptic|destination|receiver|receiving|recipient"
    r"|child|end|alter|head|cited"
)
_NOUNS = r"(node|vertex|neuron|cell|gene|protein|region|user|name|label|id|idx|index|root|pt)*"
_SOURCE = re.compile(rf"{_NOUNS}({_SOURCES}){_NOUNS}")
_TARGET = re.compile(rf"{_NOUNS}({_TARGETS}){_NOUNS}")
_SERIAL = re.compile(r"(.*?[^\W\d])[\s_.]*(\d+)|(.+)[\s_.]([A-Za-z])|(.*[a-z])([A-Z])")
_WEIGHT = re.compile(r"(edge|link)?(weights?|w|wt|value|strength|count|score|synapses|nbr)")
_INDEX = re.compile(r"|unnamed0|index|idx|(edge|link|row)?(id|no|nr|num|number)|row|level0")
_ARROWS = {"->", "--", "-", "<->", "→", "=>", ":", "to"}
_SAMPLE = 1000

_ColumnPair = tuple[int, int]


def heading_key(heading: str) -> str:
    """Reduce a heading to its lower-case letters and digits: "Source ID" gives "sourceid"."""
    return re.sub(r"[\W_]", "", heading.lower())


def link_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """Find the columns whose headings mean a source and a target, such as "pre" and "post"."""
    keys = [heading_key(heading) for heading in header[:100]]
    sources = [at for at, key in enumerate(keys) if _SOURCE.fullmatch(key)]
    targets = [at for at, key in enumerate(keys) if _TARGET.fullmatch(key)]
    if not sources or not targets:
        return None
    # "start" and "end" may be times, so any other source or target is preferred.
    return (
        min(sources, key=lambda at: keys[at] == "start"),
        min(targets, key=lambda at: keys[at] == "end"),
    )


def stem(heading: str) -> str | None:
    """Strip the number or letter from a heading: "Neuron 1" gives "neuron", and "geneA" "gene".

    Return None if it ends in neither.
    """
    match = _SERIAL.fullmatch(heading) if len(heading) < 100 else None
    return heading_key(match[1] or match[3] or match[5]) if match else None


def is_series(headings: Sequence[str]) -> bool:
    """Tell whether headings only count their columns, as "v1, v2, v3" or "a, b, c" do."""
    stems = {stem(heading) for heading in headings}
    letters = all(len(heading) == 1 and heading not in "wtn" for heading in headings)
    return letters or counts_rows(headings) or (len(stems) == 1 and None not in stems)


def is_weight(heading: str) -> bool:
    return _WEIGHT.fullmatch(heading_key(heading)) is not None


def aligned_header(body: Table, context: ReadContext) -> Sequence[str]:
    """Give headings that stand over the right columns, taken from a comment if need be.

    R writes no heading for its row names, so an empty one is put in front:

        from  to
        1     Ann  Bo
    """
    if not (header := body.header):
        return _header_in_comment(body, context)
    if len(header) != body.width - 1:
        return header
    first, second = body.column(0), body.column(1)
    if len(set(first)) < len(first) or not all(map(str.isdigit, first)):
        return header
    if body.width > 2 and is_number(second[0]) != is_number(body.column(2)[0]):
        return header
    likely = counts_rows(first) and len(set(second)) < len(second)
    if not likely and any(map(is_number, second)) and not context.columns:
        context.doubts.append(
            "There is one heading too few, so the first column was taken as row numbers. "
            "If it holds nodes, set columns = [0, 1]."
        )
    return ["", *header]


def _header_in_comment(body: Table, context: ReadContext) -> list[str]:
    """Find headings in a comment above the rows, where SNAP and `numpy.savetxt` put them."""
    wanted = {column for column in context.columns or () if isinstance(column, str)}
    for comment in reversed(body.comments):
        text = comment.lstrip("#%/ \t")
        for words in (re.split(r"\s*[,;\t|]\s*", text), text.split()):
            if len(words) != body.width:
                continue
            if wanted <= set(words) if wanted else link_ends(words) or is_weight(words[-1]):
                context.notes.append(f"headings: the comment {comment!r}")
                return words
    return []


def chosen_columns(body: Table, context: ReadContext) -> list[int]:
    """Translate the `columns` option into positions. A heading may differ in case."""
    header, positions = body.header, []
    for column in context.columns or ():
        if isinstance(column, str):
            folded = [heading.casefold() for heading in header]
            if column in header:
                column = header.index(column)
            elif folded.count(column.casefold()) == 1:
                column = folded.index(column.casefold())
            else:
                has = f"The headings are {listed(header, 12)}" if header else "It has no headings"
                raise InputError(
                    f"There is no column {column!r}. {has}; columns also takes positions from 0."
                )
        if column >= max(body.width, len(header)):
            raise InputError(
                f"There is no column {column}: columns counts from 0 to {body.width - 1} here."
            )
        positions.append(int(column))
    return positions


def index_columns(body: Table, context: ReadContext) -> int:
    """Count the columns at the left that only number the rows, as pandas and R write them."""
    count = 0
    for heading in body.header[: max(body.width - 2, 0)]:
        if not _INDEX.fullmatch(heading_key(heading)):
            break
        cells = body.column(count)
        if heading and "unnamed" not in heading.lower() and len(set(cells)) < len(cells):
            break
        count += 1
    if count:
        context.notes.append("row numbers skipped")
    return count


def link_columns(body: Table, context: ReadContext) -> tuple[int, int, bool]:
    """Choose the source's and the target's column, and say whether headings identified them.

    Headings such as "source" and "target" come first, then pairs such as "node1" and "node2".
    Failing those, take the first two columns that hold no row numbers, arrows or weights.
    """
    sample = body[:_SAMPLE]
    if header := body.header:
        named = link_ends(header)
        # "start" and "from" may also say when a link began, so they need a second look.
        if named and heading_key(header[named[0]]) not in ("start", "from"):
            return *named, True
        first = index_columns(body, context)
        if pairs := [named] if named else _paired_columns(sample):
            return *_choose_pair(pairs, first, sample, context), True
    else:
        first = int(_is_numbered(body, context))
    usable = [
        at
        for at in range(first, body.width)
        if not set(sample.column(at)) <= {"", *_ARROWS} and not is_weight(body.heading(at))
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


def _paired_columns(body: Table) -> list[_ColumnPair]:
    """Find the pairs of headings with one stem, such as "Neuron 1" and "Neuron 2".

    Three such headings make no pair. Nor do columns of fractions, unless they are the first two.
    """
    stems = [stem(heading) for heading in body.header[: min(body.width, 100)]]
    pairs = [
        (at, stems.index(name, at + 1))
        for at, name in enumerate(stems)
        if name is not None and stems.count(name) == 2 and stems.index(name) == at
    ]
    return [pair for pair in pairs if pair == (0, 1) or not _has_fractions(pair, body)]


def _has_fractions(pair: _ColumnPair, body: Table) -> bool:
    return any(map(is_fraction, _cells_in(pair, body)))


def _cells_in(pair: _ColumnPair, body: Table) -> set[str]:
    return {cell for at in pair for cell in body.column(at) if cell}


def _choose_pair(
    pairs: Sequence[_ColumnPair], first: int, body: Table, context: ReadContext
) -> _ColumnPair:
    """Choose the two columns that hold the links, when paired headings may mean something else.

    Take the first of `pairs`, unless the two columns from `first` on stand before it and share
    many names. Here those are the links, and "from" and "to" are years:

        Person  Friend  from  to
        Ann     Bo      2001  2020
        Bo      Ann     2003  2020

    Warn whenever another pair was a serious rival.
    """
    leading, best = (first, first + 1), pairs[0]
    rival = max(pairs, key=lambda pair: len(_cells_in(pair, body)))
    if leading[1] < min(best) and not any(is_weight(body.header[at]) for at in leading):
        sources, targets = (set(body.column(at)) - {""} for at in leading)
        meet = len(sources & targets) > max(1, min(len(sources), len(targets)) / 3)
        if meet and not _has_fractions(leading, body):
            best, rival = leading, best
    if rival != best:
        ours, theirs = (f"{body.header[a]!r} and {body.header[b]!r}" for a, b in (best, rival))
        context.doubts.append(
            f"The links' ends were read from {ours}, not from {theirs}. Set columns = "
            f"{list(best)} if that is right, or else columns = {list(rival)}."
        )
    return best


def _is_numbered(body: Table, context: ReadContext) -> bool:
    """Tell whether the first column of a list without headings numbers the rows, and warn if so.

    1  Ann  Bo
    2  Bo   Cy
    3  Cy   Ann
    """
    if body.width < 3 or len(body) < 3 or not counts_rows(first := body.column(0)):
        return False
    second, third = body.column(1), body.column(2)
    if not any(map(is_number, second)):
        numbered = not any(map(is_number, third))
    elif not all(map(is_whole, third)) or len(set(third)) == 1:
        return False
    else:
        # In a weighted path, ring or tree the sources count up too, but make no self-loops.
        loops = [any(map(str.__eq__, second, other)) for other in (first, third)]
        numbered = loops[0] > loops[1] or (len(body) > 9 and len(set(second)) < len(body) / 2)
    if numbered:
        context.doubts.append(
            "The first column counts the rows, so it was skipped. "
            "Set columns = [1, 2] if that is right, or [0, 1] if it holds nodes."
        )
    return numbered
