"""Check one table of a study with pydantic, and put what is wrong in the study's own terms."""

import contextlib
import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from ...model import InputError

# Where the keys belong that are most often put in the wrong table.
_HOMES = {
    **dict.fromkeys(("sizes", "seeds"), "at the top of the study, above the first [table]"),
    **dict.fromkeys(("dwell", "average", "tolerance", "directions", "initial"), "in [sigma]"),
    **dict.fromkeys(
        ("node_frequencies", "link_frequencies", "gains", "order", "annealed"),
        "in [model], or in a network's model = { ... }",
    ),
    **dict.fromkeys(("kind", "cliques", "shuffle"), "in a network's table, [networks.LABEL]"),
    **dict.fromkeys(("series", "phases"), "in [record]"),
    "sigma": "at the top level, as a table [sigma] with stop and step",
    "networks": "at the top level, as one table [networks.LABEL] for each network",
}

_EXPECTED = {
    "bool_type": "true or false, without quotes",
    "dict_type": "a table",
    "float_type": "a number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "int_type": "a whole number",
    "less_than_equal": "at most {le:,}",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "too_short": "a list of at least one value",
}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def listed(value: Any) -> list[Any]:
    """A list as it is, anything else as a list of one."""
    return value if isinstance(value, list) else [value]


Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Schema(pydantic.BaseModel):
    """A table with known keys. Nothing is coerced: "5" is no number, and 1 is not true."""

    model_config = pydantic.ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


T = TypeVar("T", bound=Schema)


class Refusal(InputError):
    """Bad input at a dotted key of a study."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(place, reason)
        self.place, self.reason = place, reason

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}" if self.place else self.reason


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Give a place to the bad input found within."""
    try:
        yield
    except Refusal:
        raise
    except (InputError, OSError) as error:
        raise Refusal(place, str(error)) from None


def dotted(place: str, key: str) -> str:
    """The place of a key within a table, as TOML spells it."""
    spelled = key if re.fullmatch(r"[\w-]+", key) else json.dumps(key, ensure_ascii=False)
    return f"{place}.{spelled}" if place else spelled


def shown(value: Any) -> str:
    """A value as the study spells it, cut short if it is long."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: Any, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or failing that all of them."""
    folded = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(str(word).lower(), folded, n=1):
        return f"Did you mean '{folded[nearest[0]]}'?"
    return f"Choose from: {', '.join(folded.values())}."


def unknown_key(place: str, key: str, known: Iterable[str]) -> Refusal:
    remedy = f"It belongs {_HOMES[key]}." if key in _HOMES else suggestion(key, known)
    return Refusal(dotted(place, key), f"Unknown key. {remedy}")


def choose(value: Any, known: Iterable[str], place: str) -> str:
    """One of the known words."""
    known = list(known)
    if value is None:
        raise Refusal(place, f"This key is missing. Choose from: {', '.join(known)}.")
    if value not in known:
        raise Refusal(place, f"{shown(value)} is not known. {suggestion(value, known)}")
    return str(value)


def as_table(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Refusal(place, f"This must be a table, as in [{place}], not {shown(value)}.")
    return value


def _reason(error: Mapping[str, Any]) -> str:
    if error["type"] == "missing":
        return f"This key is missing. Add it {_HOMES.get(error['loc'][0], 'to this table')}."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    value = error["input"]
    expected = _EXPECTED.get(error["type"], "").format(**error.get("ctx", {}))
    if not expected:
        return f"{error['msg']}, not {shown(value)}."
    quoted = isinstance(value, str) and error["type"] in ("int_type", "float_type")
    return f"This must be {expected}{' without quotes' * quoted}, not {shown(value)}."


def parse(schema: type[T], table: Any, place: str) -> T:
    """The table, checked and with its defaults filled in."""
    # A misspelt key also makes one missing, and is the better thing to report.
    for key in as_table(table, place):
        if key not in schema.model_fields and schema.model_config["extra"] == "forbid":
            raise unknown_key(place, key, schema.model_fields)
    try:
        return schema.model_validate(table)
    except pydantic.ValidationError as errors:
        error = errors.errors()[0]
        where = dotted(place, str(error["loc"][0])) if error["loc"] else place
        raise Refusal(where, _reason(error)) from None
