"""Read a function's code: its source, a form of it to hash, and the names that it uses.

The form to hash is the syntax tree without docstrings and annotations, which is the same in every
version of Python. The file may have been edited since it was imported, so its source is believed
only if it compiles to the code that will run. Otherwise a listing of the bytecode is hashed.
"""

import __future__

import ast
import bisect
import contextlib
import copy
import dis
import functools
import inspect
import itertools
import linecache
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import CodeType
from typing import Any

_FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

# The fields of a syntax tree that hold annotations, or the u of u"text".
_IGNORED_FIELDS = ("annotation", "returns", "type_comment", "type_params", "kind")
_LOADS_A_VARIABLE = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT")


@dataclass(frozen=True)
class FunctionCode:
    """What a function's code says, apart from the values that it refers to."""

    text: str  # the source as written, or else a listing of the bytecode
    canonical: str  # the form to hash
    # The variables that it reads, each with the attributes taken from it: ("np", "linalg", "norm").
    variables: frozenset[tuple[str, ...]]


def read_code(code: CodeType) -> FunctionCode:
    """Read a function from its source if that can be found, and else from its bytecode."""
    variables = frozenset(_variables(code))
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        source = _file_text(code.co_filename)
        if node := _node_of(code, source):
            # Defaults and decorators are left out here. They count by the values that they gave.
            arguments = copy.copy(node.args)
            arguments.defaults, arguments.kw_defaults = [], []
            canonical = type(node).__name__ + _canonical([arguments]) + _canonical(node.body)
            # A variable that stands only in annotations is in the source, but not in that form.
            names = {item.id for item in ast.walk(node) if isinstance(item, ast.Name)}
            unused = {name for name in names if f"Name(id={name!a}," not in canonical}
            used = frozenset(chain for chain in variables if chain[0] not in unused)
            return FunctionCode(_as_written(node, source), canonical, used)
    listing = "\n".join(_listing(code))
    return FunctionCode(f"# Its source was not found. It runs:\n{listing}", listing, variables)


def class_source(name: str, files: Iterable[str]) -> str | None:
    """The source of the class of this name, if these files define exactly one."""
    found: list[str] = []
    for source in map(_file_text, files):
        with contextlib.suppress(SyntaxError, ValueError, RecursionError):
            classes = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.ClassDef)]
            found += [_as_written(node, source) for node in classes if node.name == name]
    return found[0] if len(set(found)) == 1 else None


def imports_in(code: CodeType) -> Iterator[str]:
    """The modules that a function imports in its body. A relative one starts with a dot."""
    for inner in _with_nested(code):
        steps = _instructions(inner)
        for at, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                dots = steps[at - 2].argval
                yield "." * dots + step.argval


def _file_text(file: str) -> str:
    """The present text of a file, or of a notebook's cell. It is empty if there is none."""
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


def _as_written(node: _FunctionNode | ast.ClassDef, source: str) -> str:
    if isinstance(node, ast.Lambda):
        return ast.get_source_segment(source, node) or ""
    first = min(item.lineno for item in [node, *node.decorator_list])
    return textwrap.dedent("\n".join(source.split("\n")[first - 1 : node.end_lineno]))


def _canonical(node: Any) -> str:
    """Write out a syntax tree without what cannot change its effect.

    Empty fields are left out too, since each version of Python adds some.
    """
    if isinstance(node, list):
        return f"[{','.join(_canonical(item) for item in node if not _does_nothing(item))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.AnnAssign) and node.value:
        node = ast.Assign([node.target], node.value)
    if isinstance(node, ast.JoinedStr):  # Python 3.12 puts empty strings into some f-strings
        node = ast.JoinedStr([part for part in node.values if getattr(part, "value", None) != ""])
    fields = [
        f"{name}={_canonical(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED_FIELDS and value is not None and value != []
    ]
    if isinstance(node, ast.ClassDef):  # in a dataclass, the annotated names are the fields
        annotated = [item.target for item in node.body if isinstance(item, ast.AnnAssign)]
        fields.append(_canonical(annotated))
    return f"{type(node).__name__}({','.join(fields)})"


def _does_nothing(node: Any) -> bool:
    """Whether a statement is a docstring, `pass`, or an annotation without a value."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return isinstance(node, ast.Pass) or (isinstance(node, ast.AnnAssign) and node.value is None)


def _node_of(code: CodeType, source: str) -> _FunctionNode | None:
    """Find the definition in `source` that compiles to this code, if there is no doubt of it."""
    flags = code.co_flags & __future__.annotations.compiler_flag
    # IPython compiles each statement of a cell separately, which gives slightly other bytecode.
    for separately in (False, True):
        found = [
            (node, compiled.co_firstlineno)
            for node, compiled in _compiled_functions(source, flags, separately=separately)
            if compiled.co_name == code.co_name and _is_same(compiled, code)
        ]
        nodes = [node for node, line in found if line == code.co_firstlineno]
        nodes = nodes or [node for node, _ in found]  # lines may have been added above it
        if len({_canonical(node) for node in nodes}) == 1:
            return nodes[0]
    return None


@functools.lru_cache(maxsize=16)
def _compiled_functions(
    source: str, flags: int, *, separately: bool
) -> list[tuple[_FunctionNode, CodeType]]:
    """Compile a file without running it, and pair each function's syntax tree with its code."""
    tree = ast.parse(source)
    nodes: dict[Any, _FunctionNode] = {
        (node.lineno, node.end_lineno, node.col_offset, node.end_col_offset): node
        for node in ast.walk(tree)
        if isinstance(node, _FunctionNode)
    }
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    modules = [ast.Module([statement], []) for statement in tree.body] if separately else [tree]
    # The instruction that loads a function's code has the position of its definition.
    return [
        (nodes[step.positions], step.argval)
        for module in modules
        for code in _with_nested(compile(module, "<source>", "exec", flags, dont_inherit=True))
        for step in _instructions(code)
        if isinstance(step.argval, CodeType) and step.positions in nodes
    ]


def _is_same(compiled: CodeType, running: CodeType) -> bool:
    """Whether code that was compiled from the source does what the running code does."""
    if any("@pytest_ar" in inner.co_names for inner in _with_nested(running)):
        # pytest has rewritten its asserts, so only the place and the names can be compared.
        same_line = compiled.co_firstlineno == running.co_firstlineno
        return same_line and set(compiled.co_names) <= set(running.co_names)
    return _listing(compiled) == _listing(running)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _instructions(code: CodeType) -> list[dis.Instruction]:
    """The instructions, without those that depend on layout or that store a class's docstring."""
    kept: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in ("__doc__", "__firstlineno__"):
            kept.pop()  # the instruction that loaded it
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            kept.append(step)
    return kept


def _listing(code: CodeType) -> list[str]:
    """List the bytecode, with no trace of docstrings, line numbers, files or addresses."""
    steps = _instructions(code)
    offsets = [step.offset for step in steps]
    stars = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    counts = (code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount, stars)
    lines = [f"variables {code.co_varnames}, arguments {counts}"]
    for step in steps:
        if step.opcode in dis.hasjrel:
            lines.append(f"{step.opname} to {bisect.bisect_left(offsets, step.argval)}")
        elif step.opcode not in dis.hasconst:
            lines.append(f"{step.opname} {step.argrepr or step.arg}")
        elif isinstance(constant := code.co_consts[step.arg or 0], CodeType):
            lines += [f"    {line}" for line in _listing(constant)]
        elif isinstance(constant, frozenset):
            lines.append(f"{step.opname} set of {sorted(map(repr, constant))}")
        else:
            lines.append(f"{step.opname} {constant!r}")
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        places = [bisect.bisect_left(offsets, at) for at in (entry.start, entry.end, entry.target)]
        lines.append(f"try and except at {places}")
    return lines


def _variables(code: CodeType) -> Iterator[tuple[str, ...]]:
    """Each global or enclosed variable that is read, with the attributes that are taken from it."""
    for inner in _with_nested(code):
        steps = _instructions(inner)
        for at, step in enumerate(steps):
            # The variables that pytest adds start with @.
            if step.opname.startswith(_LOADS_A_VARIABLE) and step.argval.isidentifier():
                following = itertools.takewhile(
                    lambda later: later.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[at + 1 :]
                )
                yield (step.argval, *(later.argval for later in following))
