"""Check one table of a study with pydantic, and put what is wrong in the study's own terms."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from ...model import InputError
from ...model._internal import FAMILIES, LYAPUNOV, suggestion

# Where the keys belong that are most often put in the wrong table.
_HOMES = {
    **dict.fromkeys(("sizes", "seeds"), "at the top of the study, above the first [table]"),
    **dict.fromkeys(
        ("dwell", "average", "tolerance", "directions", "initial", "turn", "burn_in"), "in [sigma]"
    ),
    "sampling": 'in a table of frequencies, as in node_frequencies = { sampling = "quantiles" }',
    **dict.fromkeys(
        ["node_frequencies", "link_frequencies", *(key for f in FAMILIES for key in f.defaults())],
        "in [model], or in a network's model = { ... }",
    ),
    **dict.fromkeys(("kind", "cliques", "shuffle"), "in a network's table, [networks.LABEL]"),
    **dict.fromkeys(("series", "phases", "measures", LYAPUNOV.name), "in [record]"),
    "sigma": "at the top level, as a table [sigma] with stop and step",
    "networks": "at the top level, as one table [networks.LABEL] for each network",
}

# What other packages and papers call our words.
_SYNONYMS = {
    "gaussian": ("normal", "norm", "gauss"),
    "lorentzian": ("cauchy", "lorentz"),
    "mean": ("mu", "loc", "center", "centre"),
    "std": ("sigma", "sd", "stdev", "stddev", "scale"),
    "half_width": ("gamma", "delta", "hwhm"),
    "quantiles": ("regular", "deterministic"),
    "log": ("logarithmic", "geometric"),
    "burn_in": ("transient", "warmup", "warm_up"),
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


def as_list(value: Any) -> list[Any]:
    """Give a list as it is, and anything else as a list of one."""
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
    """Refuse any bad input that is found within as a fault of the key at `place`."""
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


def _advice(word: Any, known: list[str], likeness: float) -> str:
    """Name the known word that means the same or is spelt nearly the same, or else all of them."""
    meant = [name for name in known if str(word).lower() in _SYNONYMS.get(name, ())]
    return f"Here it is called '{meant[0]}'." if meant else suggestion(word, known, likeness)


def unknown_key(place: str, key: str, known: Iterable[str]) -> Refusal:
    """The refusal of a key that its table does not have."""
    advice = _advice(key, list(known), likeness=0.6)
    # A table of frequencies has no key of another table by mistake, but one of another notation.
    if key in _HOMES and not place.endswith("_frequencies"):
        advice = f"It belongs {_HOMES[key]}."
    return Refusal(dotted(place, key), f"Unknown key. {advice}")


def choose(value: Any, known: Iterable[str], place: str) -> str:
    """Check that a value is one of the known words."""
    known = list(known)
    if value is None:
        raise Refusal(place, f"This key is missing. Choose from: {', '.join(known)}.")
    if value not in known:
        raise Refusal(place, f"{shown(value)} is not known. {_advice(value, known, likeness=0.85)}")
    return str(value)


def defaults_in(schema: type[Schema]) -> dict[str, Any]:
    """The default of each key of a table that has one."""
    optional = (
        (key, field) for key, field in schema.model_fields.items() if not field.is_required()
    )
    return {key: field.get_default(call_default_factory=True) for key, field in optional}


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
