"""Choose the network, or the stack of them, among the named arrays of a mat or npz file.

Arrays whose names differ only by a number in brackets are one stack: MATLAB's `runs{1}`, `runs{2}`
are the stack `runs`, and `s(1).A`, `s(2).A` are `s.A`. So are NumPy's `arr_0`, `arr_1`, as `arr`.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .._context import ReadContext, listed
from .._network import ParsedNetwork
from ._arrays import SMALL_ARRAY, from_array, from_table, long_axes
from ._stack import Contents, Stack

_PLACE = re.compile(r"(?<=[{(])[1-9]\d{0,8}(?=[})])|(?<=^arr_)\d{1,9}$")
_WHOLE = re.compile(r"\{:\}|\(:\)|(?<=^arr)_:")
_WIDEST_LIST = 3


def from_variables(variables: Mapping[str, Any], context: ReadContext) -> Contents:
    """Read what `variable` names, or else the only array or stack that could be a network."""
    stacks = _stacks(variables, context)
    name = _only_candidate(variables, stacks, context) if context.variable is None else None
    name = str(context.variable) if name is None else name
    if name in variables:
        context.notes.append(f"variable {name!r}")
        return from_array(variables[name], context)
    if members := stacks.get(name) or stacks.get(_WHOLE.sub("", name)):
        read = functools.partial(_member, variables)
        return Stack({at: functools.partial(read, key) for at, key in members.items()})
    raise InputError(
        f"There is no variable {name!r}. Choose from {listed([*stacks, *variables], 12)}."
    )


def _member(variables: Mapping[str, Any], name: str, context: ReadContext) -> ParsedNetwork:
    context.notes.append(f"variable {name!r}")
    return from_table(variables[name], context)


def _memberships(name: str) -> Iterator[tuple[str, int]]:
    """Yield each stack that an array belongs to, with the array's place in it from 0.

    `runs{2}` gives ("runs", 1), and `s(2).runs{3}` gives ("s(:).runs{3}", 1), ("s(2).runs{:}", 2).
    """
    places = list(_PLACE.finditer(name))
    for place in places:
        stack = f"{name[: place.start()]}:{name[place.end() :]}"
        first = 0 if place.end() == len(name) else 1
        yield stack if places[1:] else _WHOLE.sub("", stack), int(place[0]) - first


def _stacks(variables: Mapping[str, Any], context: ReadContext) -> dict[str, dict[int, str]]:
    """Give the names of each stack's members by their places. Beside matrices, no other counts."""
    stacks: dict[str, dict[int, str]] = defaultdict(dict)
    for name, array in variables.items():
        for stack, at in _memberships(name) if _is_table(array) else ():
            stacks[stack][at] = name
    for stack, members in stacks.items() if context.layout in (None, "matrix") else ():
        squares = {at: name for at, name in members.items() if _is_square(variables[name])}
        if any(long_axes(variables[name])[0] > SMALL_ARRAY for name in squares.values()):
            stacks[stack] = squares
    return {name: members for name, members in stacks.items() if name not in variables}


def _only_candidate(
    variables: Mapping[str, Any], stacks: Mapping[str, Mapping[int, str]], context: ReadContext
) -> str:
    """Name the one array or stack that could be meant. Square arrays come before oblong ones."""
    candidates: dict[str, list[Any]] = {}
    for name, array in variables.items():
        homes = [stack for stack, _ in _memberships(name) if stack in stacks]
        if homes and _is_table(array):
            home = max(homes, key=lambda stack: len(stacks[stack]))
            if home not in candidates:
                candidates[home] = [variables[member] for member in stacks[home].values()]
        elif _is_table(array) or _is_square(array):
            candidates[name] = [array]
    stacked = [n for n, arrays in candidates.items() if arrays[1:] or not _is_table(arrays[0])]
    likely = list(candidates)
    if context.layout in (None, "matrix"):
        likely = [name for name in likely if _is_likely(candidates[name])] or likely
    if context.index is not None:
        likely = [name for name in likely if name in stacked] or likely
    if len(likely) > 1:
        among = listed([name for name in likely if name in stacked])
        more = f", and from a stack ({among}) one network with index" if among else ""
        raise InputError(f"It holds {listed(likely, 12)}. Choose one with variable{more}.")
    if not likely and (deep := [n for n, array in variables.items() if long_axes(array)[2:]]):
        return deep[0]  # Reading it says what is wrong with its shape.
    if not likely:
        raise InputError(
            f"It holds no matrix or list of links among [{listed(list(variables), 12)}]. "
            "Save one as a two-dimensional array."
        )
    (name,) = likely
    is_small = name not in stacked and candidates[name][0].shape[0] <= SMALL_ARRAY
    if is_small and len(candidates) > 1:
        context.doubts.append(
            f"Of {listed(list(candidates))}, {name!r} was read. Set variable to choose."
        )
    return name


def _is_likely(arrays: list[Any]) -> bool:
    """Tell whether there are square matrices among some arrays, or several lists of links."""
    return any(map(_is_square, arrays)) or (len(arrays) > 1 and all(map(_is_list, arrays)))


def _is_table(array: Any) -> bool:
    """Tell whether an array has rows and columns, unlike a scalar, a vector or a stack."""
    if array.dtype.names:
        return bool(array.ndim == 1)
    return len(long_axes(array)) == 2 and 0 not in array.shape


def _is_square(array: Any) -> bool:
    """Tell whether two axes have one length, as in a matrix or a stack of matrices."""
    if array.dtype.names:
        return bool(array.ndim == 1)  # Named columns are as sure a sign of a network.
    axes = long_axes(array)
    return len(set(axes)) < len(axes) and 0 not in array.shape


def _is_list(array: Any) -> bool:
    """Tell whether an array is narrow and begins with whole numbers, as a list of links does."""
    if sparse.issparse(array) or array.dtype.kind not in "iuf":
        return False
    ends = array.squeeze()[:, :2]
    return min(long_axes(array)) <= _WIDEST_LIST and np.array_equal(ends, ends.round())
