"""Read what headings say of their columns, and find the columns that hold a list's nodes."""

import itertools
import re
from collections.abc import Sequence

from ..._errors import InputError
from .._cells import Table, counts_rows, is_fraction, is_number, is_whole, value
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
_TIME = re.compile(r"t|time(stamp|step)?|date(time)?|year|day|layer(id)?")
_TOP, _MOST_COLUMNS = 500, 100

_Pair = tuple[int, int]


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
        if header := [] if context.header is False else header_in_comment(body, context):
            context.notes.append(f"headings: the comment {' '.join(header)!r}")
        return header
    if len(header) != body.width - 1:
        return header
    first, second = body.column(0), body.column(1)
    if len(set(first)) < len(first) or not all(map(str.isdigit, first)):
        return header
    if body.width > 2 and is_number(second[0]) != is_number(body.column(2)[0]):
        return header
    likely = counts_rows(first[:_TOP]) and len(set(second)) < len(second)
    if not likely and any(map(is_number, second)) and not context.columns:
        context.doubts.append(
            "There is one heading too few, so the first column was taken as row numbers. "
            "Set columns = [1, 2] if that is right, or columns = [0, 1] if it holds nodes."
        )
    return ["", *header]


def header_in_comment(body: Table, context: ReadContext) -> list[str]:
    """Find headings in a comment above the rows, where SNAP and `numpy.savetxt` put them."""
    wanted = {column for column in context.columns or () if isinstance(column, str)}
    for comment in reversed(body.comments):
        text = comment.lstrip("#%/ \t")
        for words in (re.split(r"\s*[,;\t|]\s*", text), text.split()):
            if len(words) != body.width:
                continue
            is_likely = context.header or link_ends(words) or is_weight(words[-1])
            if wanted <= set(words) if wanted else is_likely:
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


def link_columns(body: Table, context: ReadContext) -> tuple[int, int, bool, bool]:
    """Choose the source's and target's column. Say if headings chose, and if a doubt was raised.

    Headings such as "source" and "target" come first, then pairs such as "node1" and "node2".
    Failing those, take the first two columns that hold no row numbers, arrows or weights.
    """
    named = link_ends(body.header)
    # "start" and "from" may also say when a link began, so they need a second look.
    if named and heading_key(body.header[named[0]]) not in ("start", "from"):
        return *named, True, False
    sample = body.sample
    usable = [
        at
        for at in range(index_columns(sample, context), min(body.width, _MOST_COLUMNS))
        if not set(sample.column(at)) <= {"", *_ARROWS} and not is_weight(body.heading(at))
    ]
    whole = [at for at in usable if not any(map(is_fraction, sample[:_TOP].column(at)))]
    stems = [stem(heading) for heading in body.header[: min(body.width, _MOST_COLUMNS)]]
    pairs = [
        (a, b)
        for a, b in itertools.combinations(range(len(stems)), 2)
        if stems[a] is not None and stems[a] == stems[b] and stems.count(stems[a]) == 2
        if b == 1 or {a, b} <= set(whole)
    ]
    if named or pairs:
        chosen, rival = _by_headings(sample, [named] if named else pairs, whole)
    elif len(usable) < 2:
        raise InputError(
            f"It has only one column of nodes, as on {body.where(0)}, and a link needs two. "
            "If another sign stands between them, name it with separator."
        )
    else:  # A weight may stand first.
        chosen, rival = _by_content(sample, whole if len(usable) - 1 == len(whole) == 2 else usable)
    if rival != chosen:
        ours, theirs = (" and ".join(map(body.title, pair)) for pair in (chosen, rival))
        context.doubts.append(
            f"The links' ends were read from {ours}, not from {theirs}. Set columns = "
            f"{list(chosen)} if that is right, or else columns = {list(rival)}."
        )
    return *chosen, bool(named or pairs), rival != chosen


def _by_headings(body: Table, pairs: list[_Pair], whole: Sequence[int]) -> tuple[_Pair, _Pair]:
    """Choose among pairs of headings, and give the strongest rival, or the choice again.

    Times and layers come last. Two columns before the pair win if they share many names:

        Person  Friend  from  to
        Ann     Bo      2001  2020
        Bo      Ann     2003  2020
    """
    chosen = min(pairs, key=lambda pair: _is_time(body.header[pair[0]]))
    if len(whole) > 1 and whole[1] < min(chosen) and _overlap(body, (whole[0], whole[1])) > 0.2:
        return (whole[0], whole[1]), chosen
    return chosen, max(pairs, key=lambda pair: len({*body.column(pair[0]), *body.column(pair[1])}))


def _by_content(body: Table, usable: Sequence[int]) -> tuple[_Pair, _Pair]:
    """Choose two columns by what they hold, and give the strongest rival, or the choice again.

    The first two are taken, unless the first counts the rows or holds times or layers. It does if
    it is in order or shares nothing with the second, while the next two share far more:

        1000  11  12
        1020  12  13
        1020  11  13
    """
    usual, *others = itertools.combinations(usable[:5], 2)
    others = [
        p for p in others if not any(any(map(is_fraction, body[:_TOP].column(at))) for at in p)
    ]
    fit = {p: _overlap(body, p) / (1 + 2 * _has_loops(body, p)) for p in (usual, *others)}
    first, later = body.column(usable[0]), (usable[1], usable[min(2, len(usable) - 1)])
    is_apart = not set(first) & set(body.column(usable[1]))
    rival = max(fit, key=fit.__getitem__)
    is_clear = fit[rival] > max(2 * fit[usual], 0.25) and not _has_loops(body, rival)
    if later in others:
        times = [value(cell) or 0 for cell in first] if is_number(first[0]) else []
        is_ordered = len(set(times)) > 1 and times == sorted(times)
        is_time = (is_ordered and len(body) > 4) or (is_apart and len(set(first)) > 1)
        is_time = (is_time and is_clear and rival == later) or _is_time(body.heading(usable[0]))
        if is_time or _counts(body[:_TOP], usable):
            return later, usual
        if is_ordered and _are_words(body, later):
            return usual, later
    if is_clear and is_apart and _are_words(body, rival):
        return rival, usual  # As in "Ann,knows,Bo".
    return usual, rival if fit[rival] > max(1.5 * fit[usual], 0.02) else usual


def _are_words(body: Table, pair: _Pair) -> bool:
    return not any(is_number(body.column(at)[0]) for at in pair)


def _is_time(heading: str) -> bool:
    return _TIME.fullmatch(stem(heading) or heading_key(heading)) is not None


def _overlap(body: Table, pair: _Pair) -> float:
    """Give the share of two columns' names that stand in both."""
    a, b = (set(body.column(at)) - {""} for at in pair)
    return len(a & b) / max(len(a | b), 1)


def _has_loops(body: Table, pair: _Pair) -> bool:
    """Tell whether two columns are equal in some row, as unrelated numbers are by chance."""
    return any(map(str.__eq__, *map(body.column, pair)))


def _counts(body: Table, usable: Sequence[int]) -> bool:
    """Tell whether the first column only numbers the rows, unlike the sources of a path."""
    first, second, third = map(body.column, usable[:3])
    if body.header or len(body) < 3 or not counts_rows(first) or len(set(third)) == 1:
        return False
    if not any(map(is_number, second)):
        return not any(map(is_number, third))
    is_looped = _has_loops(body, (usable[0], usable[1])) > _has_loops(body, (usable[1], usable[2]))
    repeats = len(body) > 9 and len(set(second)) < len(body) / 2
    return all(map(is_whole, third)) and (is_looped or repeats)
