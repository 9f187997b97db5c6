"""A stack: several networks in one file, such as the subjects of a study. `index` picks one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..._errors import InputError
from .._context import ReadContext, listed
from .._network import ParsedNetwork


@dataclass(frozen=True)
class Stack:
    """The networks of a stack, each of which is read only when it is asked for.

    Attributes
    ----------
    readers
        The function that reads each network, by its place from 0. A place that holds no network,
        such as an empty cell, is left out, and the others keep their numbers.
    """

    readers: Mapping[int, Callable[[ReadContext], ParsedNetwork]]

    @property
    def choices(self) -> str:
        """The values of `index`, in words."""
        last = len(self.readers) - 1
        return f"from 0 to {last}" if max(self.readers) == last else listed(list(self.readers), 12)


# What a format's reader returns.
Contents = ParsedNetwork | Stack


def pick(contents: Contents, context: ReadContext) -> ParsedNetwork:
    """Give the network that `index` names, or the only one."""
    if not isinstance(contents, Stack):
        context.refuse("index", reason="one network, but to a stack of them")
        return contents
    index, count = context.index, len(contents.readers)
    if index is None and count > 1:
        raise InputError(
            f"It holds a stack of {count:,} networks. Choose one with index ({contents.choices}). "
            'In a study, index = "all" takes each in turn.'
        )
    if index is None:
        (index,) = contents.readers
    elif index in contents.readers:
        context.notes.append(f"index {index} of a stack of {count:,}")
    else:
        raise InputError(f"Its stack has no network at index {index}. Choose {contents.choices}.")
    return contents.readers[index](context)
