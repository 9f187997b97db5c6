"""Read a long, clean edge list at the speed of pandas' parser.

What the text means is decided as for any other, but on a sample of its lines. If all lines then
prove as plain as those, their columns are read at once, with no Python object for each cell.
"""

import io
import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats, Integers
from ._cells import Table, sampled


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
        self, body: Table, source: int, target: int, weight: int | None
    ) -> tuple[list[list[str]], Integers, Floats | None]:
        """Read all lines from the first row of `body` to its last.

        Give the distinct sources and targets, each link as two positions in those lists joined,
        and the weights.
        """
        import pandas as pd

        first, last, lines = body.places[0], body.places[-1], len(self.starts) - 1
        content = self.data[self.starts[first - 1] : self.starts[last]]
        # Beyond these, a line that the sample has left out could be the first or the last.
        if first > 900 or last <= lines - 90 or not self._is_plain(content, body):
            raise NotClean
        types = {source: "O", target: "O"} | ({} if weight is None else {weight: "f8"})
        # Before 3.1, pandas rounds a number's last digit its own way unless it is told not to.
        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if self.separator == " " else self.separator,
                header=None,
                usecols=list(types),
                dtype=types,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
                **{} if is_exact else {"float_precision": "round_trip"},
            )
        except ValueError:
            raise NotClean from None
        ends = [pd.factorize(frame[at]) for at in (source, target)]
        labels = [list(map(str.strip, distinct)) for _, distinct in ends]
        if not all(map(all, labels)) or body.heading(source) in labels[0]:
            raise NotClean
        codes = np.column_stack([at for at, _ in ends]) + np.array([0, len(labels[0])])
        return labels, codes, None if weight is None else frame[weight].to_numpy()

    def _is_plain(self, content: bytes, body: Table) -> bool:
        """Tell whether each line has the body's width, and no comment, bracket or stray quote."""
        if len(self.separator.encode()) > 1 or len(body.widths) > 1:
            return False
        # Python splits at more kinds of space than pandas does.
        may_have_others = self.separator == " " and not content.isascii()
        if may_have_others and re.search(r"[^\S \t\n]", content.decode(errors="surrogatepass")):
            return False
        gap = re.escape(self.separator.encode())
        gap, others = (
            (rb"[ \t]++", rb"\s\x1c-\x1f") if self.separator == " " else (gap, gap + b"\n")
        )
        cell = rb'(?:[^%s"#{}]++|"[^"\\#{}\n]++")' % others
        pad = rb"[ \t]*+" if self.separator == " " else rb" *+"
        line = rb"%s(?![%%(\[]|//|```)%s(?:%s%s){%d}%s\n" % (
            pad,
            cell,
            gap,
            cell,
            body.width - 1,
            pad,
        )
        return re.fullmatch(rb"(?:%s)*+" % line, content) is not None
