"""Delimited text, such as CSV: find its separator, quoting and comments, and split it."""

import bisect
import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import methodcaller

from ..._errors import InputError
from .._cells import Table, is_number, value
from .._context import ReadContext
from .._long_text import LongText, NotClean
from .._network import ParsedNetwork
from ..tables._interpret import interpret

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SPACES, _GAPS = " ", "  "
_NAMES = {**_SEPARATORS, _SPACES: "spaces", _GAPS: "runs of spaces"}
_COMMENT = ("#", "%", "//", '"# ', "```")
# Not comments: "#" as the heading of row numbers, and a spreadsheet's errors, such as #N/A.
_NO_COMMENT = re.compile(r"#[,;]\W*\w|#N/A\b|#[A-Z/0]+[!?]")
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+)')
_HASHTAG = re.compile(r'^(?!#\s)[^\s,;|]+[ \t,;|]+"?#\w', re.MULTILINE)
_BRACKETED = re.compile(r"[(\[{]+(.*[^)\]},])[)\]}]*,?[)\]}]*")
_TWO_GROUPS = re.compile(r"[)\]}][\s,;]*[(\[{]")
_WEIGHT = re.compile(r"""["']weight["']: *(?:np\.\w+\()?([^,})]+)""")
_SAMPLE, _LONG = 300, 50_000
_OTHER_SEPARATORS = "#:~^@!$&*=>"


def read_text(text: str, context: ReadContext) -> ParsedNetwork:
    """Read a table of text. A long list of links is read faster if it is clean."""
    context.check_count(lines := text.count("\n"), "lines")
    if lines > _LONG:
        trial, whole = replace(context, notes=[], doubts=[], weight_doubts=[]), LongText.of(text)
        with contextlib.suppress(NotClean, InputError):
            table, whole.separator = _split(*whole.sample(), trial)
            if (parsed := interpret(replace(table, whole=whole), trial)).format == "edges":
                context.notes.extend(trial.notes)
                context.doubts.extend(trial.doubts)
                context.weight_doubts.extend(trial.weight_doubts)
                return parsed
    return interpret(split_text(text, context), context)


def split_text(text: str, context: ReadContext) -> Table:
    """Split text into rows of cells, leaving out comments and blank lines."""
    context.check_count(text.count("\n"), "lines")
    lines = text.split("\n")
    return _split(lines, range(1, len(lines) + 1), context)[0]


def _split(lines: list[str], places: Sequence[int], context: ReadContext) -> tuple[Table, str]:
    """Split lines that have these numbers in their file. Give the table and the separator."""
    first = next((at for at, line in enumerate(lines) if line.strip() and line[0] not in "#%"), 0)
    if declared := _DECLARED.fullmatch(lines[first].strip(" ")):
        lines[first] = ""
    skipped = bisect.bisect(places, context.skip_rows or 0)
    lines, places = lines[skipped:], places[skipped:]
    separator = context.separator or (declared[1] if declared else None)
    lines, places, comments = _uncommented(lines, places, separator, context)
    lines = _without_python(lines)
    if separator is None:
        separator = _separator(lines, context)
        _refuse_other_separator(lines[:_SAMPLE], separator)
    context.notes.append(f"separated by {_NAMES.get(separator, repr(separator))}")
    if separator == _SPACES:
        rows = [_words(line) for line in lines]
    elif separator == _GAPS:
        rows = [_gapped(line) for line in lines]
    elif len(separator) == 1 and any('"' in line for line in lines):
        rows, places = _quoted(lines, places, separator)
    else:
        rows = [list(map(str.strip, line.split(separator))) for line in lines]
    if "#" not in separator and any(" #" in line or "\t#" in line for line in lines):
        _cut_remarks(rows)
    return Table(rows, places, comments).without_blanks(), separator


def _uncommented(
    lines: list[str], places: Sequence[int], separator: str | None, context: ReadContext
) -> tuple[list[str], Sequence[int], list[str]]:
    """Return the lines that hold data, their line numbers, and the comments above them.

    A line that begins with "#name" is data if such hashtags also stand in the second column.
    """
    marks = tuple(mark for mark in _COMMENT if mark != separator)
    marked = {at for at, line in enumerate(lines) if line.lstrip().startswith(marks)}
    hashtags = bool(marked) and any("#" in line and _HASHTAG.match(line) for line in lines)
    marked = {at for at in marked if not _NO_COMMENT.match(lines[at])}
    marked = {at for at in marked if not (hashtags and re.match(r"#\w", lines[at]))}
    kept = [at for at, line in enumerate(lines) if line and not line.isspace() and at not in marked]
    top = kept[0] if kept else len(lines)
    if marked:
        context.notes.append(f"comment lines skipped: {len(marked):,}")
    if tags := sorted(at for at in marked if at > top and re.match(r"#[^\W\d]", lines[at])):
        context.doubts.append(
            f"Line {places[tags[0]]} ({lines[tags[0]][:50]!r}) and any like it were skipped as "
            "comments. If they begin with a node's name, put that in double quotes."
        )
    comments = [lines[at].strip() for at in sorted(marked) if at < top]
    return [lines[at] for at in kept], [places[at] for at in kept], comments


def _without_python(lines: list[str]) -> list[str]:
    """Rewrite lines of Python's syntax as plain cells, without evaluating them.

    (1, 2)                  becomes   1, 2
    1 2 {'weight': 3}       becomes   1 2 3.0
    """
    top = [line.strip() for line in lines[:_SAMPLE]]
    if all(re.match(r"[(\[{].*[)\]}],?$", line) and not _TWO_GROUPS.search(line) for line in top):
        matches = (_BRACKETED.fullmatch(line.strip()) for line in lines)
        inner = (match[1] if match else line for match, line in zip(matches, lines, strict=True))
        return [re.sub(r"'([^']*)'", r'"\1"', line) for line in inner]
    if all(line.endswith("}") and re.search(r"[\s,;|]\{['\"}]", line) for line in top):
        return [_with_weight(line) for line in lines]
    return lines


def _with_weight(line: str) -> str:
    """Replace the dictionary that networkx writes after a link by the weight in it."""
    link, _, attributes = line.partition("{")
    weight = _WEIGHT.search(attributes)
    # Write 3 as 3.0, since a third column of integers could be taken for nodes.
    return link + (f"{weight[1]}{'.0' * weight[1].isdigit()}" if weight else "")


def _separator(lines: Sequence[str], context: ReadContext) -> str:
    """Choose the separator that gives most lines the same number of cells.

    Spaces are the fallback. Warn if a separator that was passed over stands on many lines.
    """
    sample = lines if len(lines) <= _SAMPLE else [*lines[: _SAMPLE // 2], *lines[-_SAMPLE // 2 :]]
    sample = [re.sub(r"(?<=\d)\s+# .*", "", _QUOTED.sub("q", line[:100_000])) for line in sample]
    spaced = sum(len(line.split()) > 1 for line in sample)
    worded = not any(is_number(word) for line in sample for word in line.split()[:1])
    scores = {}
    for separator in _SEPARATORS:
        divided = [line for line in sample if separator in line.strip().strip(separator)]
        if separator == "," and _decimal_commas(divided):
            continue
        # A separator on few lines counts if the rest are single nodes, not if they have spaces.
        others = spaced - sum(len(line.split()) > 1 for line in divided)
        # A tab may be a stray among spaces, but many tabs between names like "Ann Li" are meant.
        tabbed = separator == "\t"
        phrases = _phrases(divided) if tabbed and worded and len(divided) > 1 else 0
        if divided and (len(divided) >= others or phrases > len(divided)):
            scores[separator] = _evenness(divided, methodcaller("split", separator))
        elif phrases or (not tabbed and len(divided) > max(1, len(sample) / 10)):
            name = "tab" if tabbed else separator
            context.doubts.append(
                f"Only some lines have {_NAMES[separator]}, so they were not taken to separate "
                f'cells. Set separator = "{name}" if they do, or else separator = " ".'
            )
    by_spaces = _evenness(sample, str.split)
    if not scores:
        gapped = by_spaces < len(sample) == _evenness(sample, _gapped)
        return _GAPS if gapped and worded else _SPACES
    best = max(scores, key=scores.__getitem__)
    if best == "\t" and (scores[best] < by_spaces == len(sample) or _joins_numbers(sample)):
        return _SPACES
    return best


def _refuse_other_separator(lines: Sequence[str], chosen: str) -> None:
    """Refuse text in which a sign that is not guessed divides all lines alike, and `chosen` badly.

    It does badly if it leaves the first line whole, or if no cell of many lines recurs.
    """
    rows = [line.split(chosen.strip(" ") or None) for line in lines]
    cells = [cell for row in rows for cell in row]
    if len(rows) < 2 or (len(rows[0]) > 1 and (len(rows) < 4 or len(set(cells)) < len(cells))):
        return
    for sign in _OTHER_SEPARATORS:
        runs = [re.findall(rf"(?<=\S)-?{re.escape(sign)}+(?=\S)", line) for line in lines]
        if runs[0] and all(found == runs[0] for found in runs):
            parts = [part for line in lines for part in line.split(runs[0][0])]
            if len(set(parts)) < len(parts):
                raise InputError(
                    f"Every line has {runs[0][0]!r} equally often. Set separator = "
                    f'"{runs[0][0]}" if that separates the cells, or else separator = "{chosen}".'
                )


def _phrases(lines: Sequence[str]) -> int:
    """Count the cells between tabs that have several words, such as "Ann Li"."""
    return sum(" " in cell.strip() for line in lines for cell in line.split("\t"))


def _evenness(lines: Sequence[str], cells: Callable[[str], list[str]]) -> int:
    """Count the lines that have the commonest number of cells, ignoring lines of one cell."""
    widths = Counter(len(cells(line)) for line in lines)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _decimal_commas(lines: Sequence[str]) -> bool:
    """Tell whether the commas on most lines are inside numbers, as in "1 2 0,5"."""

    def explained(words: list[str]) -> bool:
        commas = [word for word in words if "," in word]
        return len(words) > 1 and all(
            re.search(r"\d,\d", word) and value(word) is not None for word in commas
        )

    return sum(explained(re.split(r"[\s;|]+", line.strip())) for line in lines) > len(lines) / 2


def _joins_numbers(lines: Sequence[str]) -> bool:
    """Tell whether the cells between tabs are several numbers, so that spaces separate too."""
    cells = [re.split(" +", cell.strip()) for line in lines for cell in line.split("\t")]
    joined = [words for words in cells if len(words) > 1]
    return bool(joined) and all(is_number(word) for words in joined for word in words)


def _words(line: str) -> list[str]:
    """Split a line at spaces, except inside double quotes."""
    if '"' not in line:
        return line.split()
    return [bare or re.sub(r'[\\"]"', '"', quoted).strip() for quoted, bare in _WORD.findall(line)]


def _gapped(line: str) -> list[str]:
    """Split a line at runs of two or more spaces, as between aligned columns."""
    return re.split(r"\s{2,}", line.strip())


def _quoted(
    lines: Sequence[str], places: Sequence[int], separator: str
) -> tuple[list[list[str]], list[int]]:
    """Split lines that have quoted cells. Return the rows, and the line on which each begins."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, starts, start = [], [], 0
    try:
        for row in reader:
            if reader.line_num > start + 1:
                # A cell spans lines. Parse it strictly, in case a stray quote swallowed them.
                list(csv.reader(lines[start : reader.line_num], delimiter=separator, strict=True))
            rows.append(list(map(str.strip, row)))
            starts.append(places[start])
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"The quote that opens on line {places[start]} is not closed. Close or remove it."
        ) from error
    return rows, starts


def _cut_remarks(rows: list[list[str]]) -> None:
    """Remove comments from the ends of rows, but leave names such as "Room # 5" and "#physics"."""
    cells = {cell for row in rows for cell in row[:2]}
    for row in rows:
        for at, cell in enumerate(row[1:], 1):
            if "#" not in cell:
                continue
            before, mark, _ = cell.partition(" #")
            if cell.split()[0] == "#" or (cell[0] == "#" and at > 1 and cell not in cells):
                row[at:] = []
                break
            if mark and (is_number(before := before.strip()) or before in cells):
                row[at:] = [before]
                break
