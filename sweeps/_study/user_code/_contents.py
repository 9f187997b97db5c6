"""Hash all that decides what a user's function does, and write it out for people.

The walk starts at the function. Each function and class of the user's that it meets gets a section:
its code, and a line for each value that it refers to. A value's hash is made from the hashes of
the values in it, and a function or class among those stands there by the name of its section.
"""

import collections
import functools
import hashlib
import inspect
import json
import warnings
from collections.abc import Callable, Iterator, Sized
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from . import _references
from ._code import class_source, read_code
from ._ownership import is_own
from ._parts import HeldValues, Parts, library_name, literal, parts_of

_LONGEST_SHOWN = 80
# How many levels into the members of a set to look, in order to sort them.
_SORTING_DEPTH = 6


@dataclass(frozen=True)
class FunctionContents:
    """What a function consists of."""

    # Of all that decides what the function does.
    sha256: str
    # The source of the user's functions and classes, and a line for each value that they refer to.
    # It differs whenever the hash does.
    text: str
    # What the hash cannot see, such as "SETTINGS.handle (a lock)".
    unhashed: tuple[str, ...]


def contents_of(function: Callable[..., Any]) -> FunctionContents:
    """Hash a function with the user's code and the values that it refers to, however deeply."""
    with warnings.catch_warnings(action="ignore"):  # those of compiling and of libraries' objects
        walk = _Walk(function)
        text = _text(walk.sections)
    hashed = [
        [section.name, section.canonical, [(name, value.sha256) for name, value in section.values]]
        for section in walk.sections
    ]
    return FunctionContents(_sha256(hashed), text, tuple(dict.fromkeys(walk.unhashed)))


def own_modules(function: Callable[..., Any]) -> set[str]:
    """Name the user's own modules that a pickle of the function needs."""
    with warnings.catch_warnings(action="ignore"):
        return _Walk(function, whole_modules=True).modules


def _sha256(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


class _Hashed(NamedTuple):
    """A value's hash, and the words that stand for it in the text."""

    sha256: str
    text: str


def _hashed(kind: str, held: list[tuple[str, _Hashed]], summary: str = "") -> _Hashed:
    """Hash a value from its parts. Show it in full if it is short, and else by its hash."""
    sha256 = _sha256([kind, [(step, item.sha256) for step, item in held]])
    items = [f"{step.lstrip('.')}={item.text}" if step else item.text for step, item in held]
    text = f"{kind}({', '.join(items)})" if held else kind
    if len(text) > _LONGEST_SHOWN:
        text = f"{summary or kind}, {sha256[:8]}…"
    return _Hashed(sha256, text)


@dataclass(frozen=True)
class _Section:
    """A function or class of the user's, with the values that it refers to."""

    name: str
    definition: Any
    canonical: str
    source: str
    values: list[tuple[str, _Hashed]]


@dataclass
class _Visit:
    """A value whose parts are being hashed."""

    step: str  # the way to it from the value that holds it
    value: Any
    parts: Parts
    waiting: Iterator[tuple[str, Any]]
    done: list[tuple[str, _Hashed]] = field(default_factory=list)


class _Walk:
    """Visit all that a function refers to.

    A pickle holds all of a module of which the function takes one member. `whole_modules` visits
    the other members too.
    """

    def __init__(self, function: Callable[..., Any], *, whole_modules: bool = False) -> None:
        self.sections: list[_Section] = []
        self.unhashed: list[str] = []
        self.modules: set[str] = set()
        self._whole_modules = whole_modules
        self._read_code = functools.cache(read_code)
        # These go by id. `_taken_apart` keeps the values alive, so that no id is used again.
        self._taken_apart: dict[int, tuple[Any, Parts]] = {}
        self._known: dict[int, _Hashed] = {}
        self._outlines: dict[tuple[int, int], str] = {}
        self._cycles: dict[int, int] = {}
        self._names: collections.Counter[str] = collections.Counter()
        self._waiting: collections.deque[tuple[str, Any]] = collections.deque()

        # The function that a study names counts by its source even if it is installed.
        start = inspect.unwrap(function) if library_name(function) else function
        if isinstance(start, FunctionType) and (library_name(function) or self._defines(start)):
            self._reference(start)
        else:
            values = [("function", self._hash("function", function))]
            self.sections.append(_Section("", None, "", "", values))
        while self._waiting:
            self._add_section(*self._waiting.popleft())

    def _reference(self, definition: Any) -> _Hashed:
        """Give a function or class a name of its own, and let it wait for its section."""
        is_class = isinstance(definition, type)
        name = definition.__qualname__ if is_class else definition.__code__.co_qualname
        name = f"{'class' if is_class else 'function'} {name.rpartition('<locals>.')[2]}"
        self._names[name] += 1
        if self._names[name] > 1:
            name += f" ({self._names[name]})"
        self._waiting.append((name, definition))
        self._known[id(definition)] = _Hashed(_sha256(name), name)
        return self._known[id(definition)]

    def _add_section(self, name: str, definition: Any) -> None:
        parts, source = self._definition_parts(definition), ""
        if isinstance(definition, FunctionType):
            code = self._read_code(definition.__code__)
            source = code.text
            if _references.is_definition(definition):
                self.unhashed += _references.out_of_sight(definition.__code__, code)
            if self._whole_modules:
                for module in _references.modules_used_by(definition, code):
                    self._hash(module.__name__, module)
        values = [(step, self._hash(step, value)) for step, value in parts.held]
        self.sections.append(_Section(name, definition, parts.kind, source, values))

    def _definition_parts(self, definition: Any) -> Parts:
        if isinstance(definition, type):
            return Parts("class", _references.members_of(definition))
        code = self._read_code(definition.__code__)
        return Parts(code.canonical, _references.used_by(definition, code))

    def _parts(self, value: Any) -> Parts:
        """Take any value apart, once."""
        if id(value) not in self._taken_apart:
            try:
                parts = self._take_apart(value)
            except Exception:  # an object's own methods may raise anything
                name = type(value).__name__
                article = "an" if name[0].lower() in "aeio" else "a"
                parts = Parts(f"{name}, not hashed", unseen=f"{article} {name}")
            self._taken_apart[id(value)] = value, parts
        return self._taken_apart[id(value)][1]

    def _take_apart(self, value: Any) -> Parts:
        if (text := literal(value)) is not None:
            size = f" of length {len(value)}" if isinstance(value, Sized) else ""
            return Parts(text, summary=type(value).__name__ + size)
        if isinstance(value, ModuleType):
            self._note_modules(value.__name__)
            return _references.module_parts(value)
        if callable(value) and not self._defines(value) and (name := library_name(value)):
            return _references.by_name(name, getattr(value, "__module__", None))
        if self._defines(value):
            return self._definition_parts(value)
        if isinstance(value, type):  # one that is built into Python without a name, as NoneType
            return Parts(value.__name__)
        if isinstance(value, FunctionType):
            self._note_modules(value.__module__)
            return _references.library_closure(value, self._read_code(value.__code__))
        return parts_of(value)

    def _defines(self, value: Any) -> bool:
        """Whether a value gets a section. If so, note the module that it comes from."""
        if not _references.is_definition(value):
            return False
        self._note_modules(_references.home_of(value), value.__module__)
        return True

    def _note_modules(self, *names: str | None) -> None:
        self.modules.update(name for name in names if name and is_own(name))

    def _hash(self, name: str, value: Any) -> _Hashed:
        """Hash a value. This keeps its own stack, as data may be deeper than Python recurses."""
        outermost = _Visit("", None, Parts(""), iter([(name, value)]))
        stack = [outermost]
        unfinished: set[int] = set()
        while not outermost.done:
            visit = stack[-1]
            if (following := next(visit.waiting, None)) is None:
                stack.pop()
                unfinished.remove(id(visit.value))
                stack[-1].done.append((visit.step, self._finish(visit)))
                continue
            step, item = following
            if id(item) in self._known:
                visit.done.append((step, self._known[id(item)]))
            elif id(item) in unfinished:  # it holds itself
                number = self._cycles.setdefault(id(item), len(self._cycles) + 1)
                visit.done.append((step, _hashed(f"back to cycle {number}", [])))
            elif self._defines(item):
                visit.done.append((step, self._reference(item)))
            else:
                parts = self._in_order(self._parts(item))
                stack.append(_Visit(step, item, parts, iter(parts.held)))
                unfinished.add(id(item))
                if parts.unseen:
                    self.unhashed.append(f"{''.join(v.step for v in stack)} ({parts.unseen})")
        return outermost.done[0][1]

    def _finish(self, visit: _Visit) -> _Hashed:
        kind = visit.parts.kind
        if id(visit.value) in self._cycles:
            kind = f"cycle {self._cycles[id(visit.value)]}: {kind}"
        self._known[id(visit.value)] = _hashed(kind, visit.done, visit.parts.summary)
        return self._known[id(visit.value)]

    def _in_order(self, parts: Parts) -> Parts:
        """Put the members of a set in an order that is the same in every process."""
        if not parts.is_set or self._whole_modules:
            return parts
        members = {self._outline(item, _SORTING_DEPTH): (step, item) for step, item in parts.held}
        if len(members) < len(parts.held):
            kind = f"set of {len(parts.held)} objects, not hashed"
            return Parts(kind, unseen="a set of objects that are too alike to be put in order")
        held: HeldValues = [members[outline] for outline in sorted(members)]
        return Parts(parts.kind, held)

    def _outline(self, value: Any, depth: int) -> str:
        """Hash the first levels of a value, in a way that does not depend on what was visited."""
        if (id(value), depth) not in self._outlines:
            parts = self._parts(value)
            held = parts.held if depth else []
            inner = sorted((step, self._outline(item, depth - 1)) for step, item in held)
            name = value.__name__ if isinstance(value, type | FunctionType) else ""
            self._outlines[id(value), depth] = _sha256([name, parts.kind, inner])
        return self._outlines[id(value), depth]


def _text(sections: list[_Section]) -> str:
    """Write out the sections. A method that its class's source shows is not shown again."""
    files = collections.defaultdict(set)
    for section in sections:
        if isinstance(function := section.definition, FunctionType):
            files[_references.home_of(function)].add(function.__code__.co_filename)
    blocks, shown = [], {}
    for section in sections:
        source, definition = section.source, section.definition
        if isinstance(definition, type):
            places = {*files[definition.__module__], _references.class_file(definition) or ""}
            source = class_source(definition.__name__, places) or ""
            shown[definition.__qualname__] = source.split()
        elif definition is not None:
            of_class = shown.get(definition.__code__.co_qualname.rpartition(".")[0], [])
            if f" {' '.join(source.split())} " in f" {' '.join(of_class)} ":
                source = ""
        lines = [source] if source else []
        lines += [f"{name} = {value.text}" for name, value in section.values]
        blocks.append("\n".join([f"# {section.name}", *lines] if section.name else lines))
    return "\n\n".join(blocks) + "\n"
