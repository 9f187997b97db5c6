"""Read a long, clean edge list at the speed of pandas' parser.

What the text means is decided as for any other, but on a sample of its lines. If all lines then
prove as plain as those, their columns are read at once, with no Python object for each cell.
"""

import io
import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats, Integers
from ._cells import Table, numbered, sampled
from ._context import ReadContext

_CHUNK = 200_000


class NotClean(Exception):
    """The text must be read line by line."""


@dataclass
class LongText:
    """A text as UTF-8, with the offset at which each line starts and one for its end."""

    data: bytes
    starts: Integers
    # What the sample was split at. " " is any run of spaces and tabs.
    separator: str = field(init=False)

    @classmethod
    def of(cls, text: str) -> "LongText":
        data = text.encode(errors="surrogatepass") + b"\n" * (not text.endswith("\n"))
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
        return cls(data, np.concatenate([[0], ends]))

    def sample(self) -> tuple[list[str], list[int]]:
        """Give some lines from all over the text, and their numbers from 1."""
        chosen = sampled(len(self.starts) - 1)
        lines = [self.data[self.starts[at] : self.starts[at + 1] - 1] for at in chosen]
        return [line.decode(errors="surrogatepass") for line in lines], [at + 1 for at in chosen]

    def has(self, cell: str, times: int) -> bool:
        """Tell whether the text has this cell at least so many times."""
        word, edge = re.escape(cell.encode()), b'[^\\s"%s]' % re.escape(self.separator.encode())
        found = re.finditer(b"%s(?<!%s%s)(?!%s)" % (word, edge, word, edge), self.data)
        return len(list(itertools.islice(found, times))) == times

    def links(
        self, body: Table, ends: tuple[int, int], weight: int | None, context: ReadContext
    ) -> tuple[Sequence[Hashable], Integers, Floats | None]:
        """Read all lines from the first row of `body` to its last, for `from_pairs`."""
        import pandas as pd

        first, last, lines = body.places[0], body.places[-1], len(self.starts) - 1
        content = self.data[self.starts[first - 1] : self.starts[last]]
        is_numbered = self._is_plain(content, body, numbers=ends)
        # Beyond these, a line that the sample has left out could be the first or the last.
        if first > 900 or last <= lines - 90 or not (is_numbered or self._is_plain(content, body)):
            raise NotClean
        types = dict.fromkeys(ends, "i8" if is_numbered else "O")
        types |= {} if weight is None else {weight: "f8"}
        # Before 3.1, pandas rounds a number's last digit its own way unless it is told not to.
        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        chunks = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if self.separator == " " else self.separator,
            header=None,
            usecols=list(types),
            dtype=types,
            na_filter=False,
            skipinitialspace=True,
            chunksize=_CHUNK,
            **{} if is_exact else {"float_precision": "round_trip"},
        )
        # Each label gets the next number when it is first met, so that only one copy of it is kept.
        seen: dict[str, int] = defaultdict(itertools.count().__next__)
        pairs, weights = [], []
        try:
            for chunk in chunks:
                cells = chunk[list(ends)].to_numpy().ravel()
                pairs.append(
                    cells if is_numbered else np.fromiter(map(seen.__getitem__, cells), int)
                )
                weights += [] if weight is None else [chunk[weight].to_numpy()]
        except ValueError:
            raise NotClean from None
        if is_numbered:
            numbers, ids = pd.factorize(np.concatenate(pairs), sort=True)
            names = tuple(ids.tolist())
        else:
            labels = list(map(str.strip, seen))
            if not all(labels) or body.heading(ends[0]) in labels:
                raise NotClean
            names, numbers = numbered(labels, context)
            numbers = numbers[np.concatenate(pairs)]
        return names, numbers.reshape(-1, 2), np.concatenate(weights) if weights else None

    def _is_plain(self, content: bytes, body: Table, numbers: Sequence[int] = ()) -> bool:
        """Tell whether each line has the body's width, and no comment, bracket or stray quote.

        The columns `numbers` must hold only digits, with no leading zero.
        """
        if len(self.separator.encode()) > 1 or len(body.widths) > 1:
            return False
        # Python splits at more kinds of space than pandas does.
        may_have_others = self.separator == " " and not content.isascii()
        if may_have_others and re.search(r"[^\S \t\n]", content.decode(errors="surrogatepass")):
            return False
        if self.separator == " ":
            gap, pad, others = rb"[ \t]++", rb"[ \t]*+", rb"\s\x1c-\x1f"
        else:
            gap, pad = re.escape(self.separator.encode()), rb" *+"
            others = gap + b"\n"
        text, number = rb'(?:[^%s"#{}]++|"[^"\\#{}\n]++")' % others, rb"(?:[1-9]\d{0,17}+|0)"
        cells = gap.join(number if at in numbers else text for at in range(body.width))
        line = rb"%s(?![%%(\[]|//|```)%s%s\n" % (pad, cells, pad)
        return re.fullmatch(rb"(?:%s)*+" % line, content) is not None
