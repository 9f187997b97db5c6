"""Take apart functions, classes and modules: the user's own by contents, a library's by name."""

import contextlib
import dataclasses
import enum
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ._code import FunctionCode, imports_in
from ._ownership import is_library, is_own
from ._parts import HeldValues, Parts, attributes, library_name

# The ways to reach a value by a name that is known only when the function runs.
_LOOKUPS = {
    "globals",
    "eval",
    "exec",
    "__import__",
    "import_module",
    "importlib.import_module",
    "sys.modules",
}
# The modules that write methods into a user's class. The methods differ between Pythons.
_WRITE_METHODS = ("collections", "dataclasses", "enum", "typing")


def home_of(value: Any) -> str | None:
    """The name of the module that a function, class or module comes from."""
    if isinstance(value, FunctionType):
        # A decorator copies `__module__` to its wrapper, but the globals stay the decorator's.
        return value.__globals__.get("__name__")
    return value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)


def is_definition(value: Any) -> bool:
    """Whether a value is a function or class that counts by its contents, and not by name."""
    if isinstance(value, FunctionType):
        return is_own(home_of(value))
    # A class that cannot be imported was made for the user, as by `make_dataclass`.
    return isinstance(value, type) and value.__module__ != "builtins" and not library_name(value)


def by_name(name: str, module: str | None) -> Parts:
    """What stands for a library's function, class or module."""
    if module is None or is_library(module):
        return Parts(name)
    return Parts(name, unseen="compiled code of your own")


def module_parts(module: ModuleType) -> Parts:
    """Take apart a module that is used as a whole, so that any of its members may be read."""
    if not is_own(module.__name__):
        return by_name(f"module {module.__name__}", module.__name__)
    if module.__name__ == "__main__":
        return Parts("module", unseen="the whole script or notebook")
    return Parts("module", attributes(vars(module)))


def library_closure(function: FunctionType, code: FunctionCode) -> Parts:
    """Take apart a function that a library has made, such as a decorator's wrapper."""
    members = vars(function)
    if "__argmap__" in members:  # networkx replaces such a wrapper's code at the first call
        names = ("__argmap__", "__wrapped__")
        return Parts("networkx wrapper", [(f".{name}", members[name]) for name in names])
    if home_of(function) == "functools" and "registry" in members:  # its closure holds a cache
        return Parts("functools.singledispatch", [(".registry", members["registry"])])
    name = f"{str(home_of(function)).partition('.')[0]}.{function.__code__.co_qualname}"
    held = [(f".{step}", value) for step, value in used_by(function, code)]
    if function.__code__.co_name == "<lambda>" or function.__code__.co_filename.startswith("<"):
        held.append((".code", code.canonical))  # the name does not tell which code it is
    return Parts(name, held)


def used_by(function: FunctionType, code: FunctionCode) -> HeldValues:
    """The values that a function refers to. A library's globals are left out."""
    scope = dict(function.__globals__) if is_own(home_of(function)) else {}
    for name in ("__name__", "__file__", "__doc__"):  # these depend on how the file was loaded
        scope.pop(name, None)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty cell
            scope[name] = cell.cell_contents
    used = {}
    for name, *rest in code.variables:
        if name in scope:
            value = scope[name]
            # Of `helpers.degree`, only `degree` counts, and not the rest of the module.
            while rest and _is_own_module(value) and rest[0] in vars(value):
                name, value = f"{name}.{rest[0]}", vars(value)[rest.pop(0)]
            used[name] = value
    positional = function.__code__.co_varnames[: function.__code__.co_argcount]
    defaults = dict(zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False))
    defaults |= function.__kwdefaults__ or {}
    return [
        *((name, defaults[name]) for name in sorted(defaults)),
        *((name, used[name]) for name in sorted(used)),
        *attributes(vars(function), function.__code__.co_name),
    ]


def modules_used_by(function: FunctionType, code: FunctionCode) -> list[ModuleType]:
    """The user's own modules that a function names, even if it takes only one member of them."""
    roots = frozenset(chain[:1] for chain in code.variables)
    held = used_by(function, dataclasses.replace(code, variables=roots))
    return [value for _, value in held if _is_own_module(value)]


def _is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and is_own(value.__name__)


def out_of_sight(running: CodeType, code: FunctionCode) -> Iterator[str]:
    """Name what a user's function reaches in ways that cannot be followed without running it."""
    for module in imports_in(running):
        if module.startswith(".") or not is_library(module.partition(".")[0]):
            yield f"{module} (a module that is imported inside {running.co_name})"
    spellings = {".".join(chain[:length]) for chain in code.variables for length in (1, 2)}
    for lookup in sorted(spellings & _LOOKUPS):
        yield f"{lookup} (whatever {running.co_name} reaches through it)"


def class_file(kind: type) -> str | None:
    return getattr(sys.modules.get(kind.__module__), "__file__", None)


def members_of(kind: type) -> HeldValues:
    """The bases, constants and methods of a class, without those that Python has generated."""
    members = {name: value for name, value in vars(kind).items() if not _is_generated(name, value)}
    if issubclass(kind, enum.Enum):
        # Names such as `_member_map_` are the enum's records, unless they are methods.
        members = {
            name: value
            for name, value in members.items()
            if not (name.startswith("_") and name.endswith("_")) or _python_function(value)
        }
        members |= {name: member.value for name, member in kind.__members__.items()}
        members["__members__"] = list(kind.__members__)
    if dataclasses.is_dataclass(kind):
        options = inspect.getattr_static(kind, "__dataclass_params__")
        members["__options__"] = f"eq={options.eq}, order={options.order}, frozen={options.frozen}"
        members["__fields__"] = [field.name for field in dataclasses.fields(kind)]
        for field in dataclasses.fields(kind):
            if field.default is not dataclasses.MISSING:
                members.setdefault(field.name, field.default)  # with slots, it is only here
            if field.default_factory is not dataclasses.MISSING:
                members[f"{field.name}.default_factory"] = field.default_factory
    if kind.__bases__ != (object,):
        members["__bases__"] = kind.__bases__
    if type(kind) is not type:
        members["__class__"] = type(kind)
    return attributes(members, kind.__name__)


def _python_function(member: Any) -> FunctionType | None:
    """The function behind a method of any sort, if there is one."""
    if isinstance(member, staticmethod | classmethod):
        member = member.__func__
    return member if isinstance(member, FunctionType) else None


def _is_generated(name: str, member: Any) -> bool:
    """Whether Python, attrs or pydantic made a class's member from its fields."""
    if name.startswith("__pydantic_"):
        return name != "__pydantic_fields__"
    if inspect.ismemberdescriptor(member) or type(member).__name__ == "_tuplegetter":
        return True
    if not name.startswith("_") or not (function := _python_function(member)):
        return False
    inner = _python_function(inspect.unwrap(function)) or function
    home = str(home_of(inner))
    return (
        home in _WRITE_METHODS
        or home.startswith("namedtuple_")
        or inner.__code__.co_qualname.startswith("__create_fn__")  # a dataclass's
        or inner.__code__.co_filename.startswith("<attrs generated")
    )
