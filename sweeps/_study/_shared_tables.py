"""The tables that all of a study's networks share."""

import collections
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ._validation import Schema, Whole, as_list, parse, shown

# Far above any real study, so that a slip of the finger is refused before it fills the memory.
MAX_SEEDS = 10_000_000
MAX_SAMPLES = 10_000_000


def distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        repeated = collections.Counter(values).most_common(1)[0][0]
        raise ValueError(f"{shown(repeated)} is listed twice. List each value once.")
    return sorted(values)


def _seed_list(value: Any) -> Any:
    if isinstance(value, list):
        return value
    if type(value) not in (int, float) or not 1 <= value <= MAX_SEEDS or value % 1:
        raise ValueError(
            f"This must be a number of seeds from 1 to {MAX_SEEDS:,}, or a list of seeds, "
            f"not {shown(value)}."
        )
    return list(range(int(value)))


SOME = Field(min_length=1)
_Size = Annotated[Whole, Field(ge=1, le=2**31 - 1)]
_Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
_Sizes = Annotated[list[_Size], SOME, BeforeValidator(as_list), AfterValidator(distinct)]


class Sizes(Schema):
    sizes: _Sizes | None = None


class Top(Sizes):
    seeds: Annotated[list[_Seed], SOME, BeforeValidator(_seed_list), AfterValidator(distinct)]
    sigma: dict[str, Any] | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    networks: dict[str, Any]
    record: dict[str, Any] = Field(default_factory=dict)
    cluster: dict[str, Any] | None = None


class Record(Schema):
    series: Annotated[Whole, Field(ge=0)] = 0
    phases: bool = False
    measures: Annotated[list[Any], BeforeValidator(as_list)] = Field(default_factory=list)
    # Short for that name among the measures.
    lyapunov: bool = False


def shared_tables(keys: Mapping[str, Any]) -> Top:
    """Check the top level of a study, and its [record]."""
    top = parse(Top, keys, "")
    parse(Record, top.record, "record")
    return top
