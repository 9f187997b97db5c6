"""The variables that a store keeps of a chain."""

import enum
from collections.abc import Iterable
from typing import NamedTuple

from ...model import InputError
from ...model._internal import Model
from ._recipe import Recording

CELL = ("network", "N", "seed")
_HOLD = ("network", "N", "sigma", "direction", "seed")
_END = ("network", "N", "direction", "seed")
_RESERVED = (*_HOLD, "time", "node", "face", "simplex", "status", "label", "branch")

# One number for each chain, whatever its model, with its description if the name needs one.
FACTS = {
    "nodes": "number of nodes built",
    "links": "number of links",
    "triangles": "number of triangles",
    "components": "number of connected components",
    "degree_mean": "mean degree",
    "degree_square_mean": "mean square of the degree",
    "degree_max": "largest degree",
    "evaluations": "evaluations of the equations",
    "seconds": "time spent on the chain",
    "made_by": "index into the attribute `environments` of the versions that made the chain",
}

# The facts that every finished chain has had a number for, in every release.
NEVER_NAN = ("nodes", "links", "components", "degree_mean", "evaluations", "seconds")

# All that a store of format 1 can hold, since its manifest has no list. This never changes.
FORMAT_1 = (
    *("R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat"),
    *("nodes", "links", "triangles", "components", "evaluations", "seconds"),
    *("degree_mean", "degree_square_mean", "degree_max"),
    *("R0_series", "R_down_series", "R_up_series", "theta", "psi", "phi"),
)


class Role(enum.StrEnum):
    """What a variable is. Analysis and plots go by this attribute, and not by its name."""

    # Analysis uses it when no variable is named, and a chain that turns waits for it to fall.
    MAIN = "main order parameter"
    ORDER_PARAMETER = "order parameter"
    WEIGHTED = "weighted order parameter"
    DEVIATION = "deviation"
    # Of [record] measures. It may have any range, and further dimensions.
    MEASURE = "measure"
    SERIES = "series"
    PHASES = "phases"
    FACT = "fact"


class Variable(NamedTuple):
    """A float for each chain, or an array. A recording has further dimensions after `seed`."""

    name: str
    dims: tuple[str, ...]
    description: str = ""
    role: str = Role.FACT
    symbol: str = ""  # in LaTeX, without the dollar signs
    # The name of each place along its last dimension, if those have names.
    parts: tuple[str, ...] = ()

    @property
    def is_recording(self) -> bool:
        return self.dims[-1] != "seed"


# Only a store with a label that has `turn = "jump"` has this.
CEILING = Variable("ceiling", CELL, "the σ at which the grid's end made the chain turn, if it did")


def variables_of(model: Model, recording: Recording) -> list[Variable]:
    """The variables of a model's chains, with those of a recording."""
    roles = {mean.name: Role.WEIGHTED for mean in model.OTHER_MEANS}
    for R in model.order_parameters:
        roles[R.name] = Role.MAIN if R.is_default else Role.ORDER_PARAMETER
    variables = [
        Variable(q.name, _HOLD, q.description, roles.get(q.name, Role.DEVIATION), q.symbol)
        for q in model.quantities()
    ]
    variables += [Variable(name, CELL, description) for name, description in FACTS.items()]
    for R in model.order_parameters if recording.series else ():
        description = f"{R.name} within each hold"
        variables.append(Variable(f"{R.name}_series", (*_HOLD, "time"), description, Role.SERIES))
    for name, axis in model.phases.items() if recording.phases else ():
        description = f"{name} at the end of each direction"
        variables.append(Variable(name, (*_END, axis), description, Role.PHASES))
    for m in recording.measures:
        dims = (*_HOLD, *(m.dims or ()))
        variables.append(Variable(m.name, dims, m.description, Role.MEASURE, m.symbol, m.parts))
    return variables


def merged(variables: Iterable[Variable]) -> tuple[Variable, ...]:
    """Keep the first variable of each name. It is a main order parameter if it is for any model."""
    firsts: dict[str, Variable] = {}
    for variable in variables:
        first = firsts.setdefault(variable.name, variable)
        if variable.role == Role.MAIN:
            firsts[variable.name] = first._replace(role=Role.MAIN)
    return tuple(firsts.values())


def refuse_clashes(variables: Iterable[Variable]) -> None:
    """Raise InputError if two variables, or a variable and an axis, would share a folder."""
    variables = list(variables)
    axes = {*_RESERVED, *(dim for variable in variables for dim in variable.dims)}
    met = {name.lower(): Variable(name, ()) for name in sorted(axes)} | {CEILING.name: CEILING}
    named_places = {variable.dims[-1]: variable.parts for variable in variables if variable.parts}
    for variable in variables:
        other = met.setdefault(variable.name.lower(), variable)
        if not _can_be_one(variable, other):
            remedy = "in the equations"
            if Role.MEASURE in (variable.role, other.role):
                remedy = 'or the measure, as in { function = ..., name = "other" }'
            raise InputError(
                f"A store cannot hold the name {variable.name!r} beside its {other.name!r}. "
                f"Rename it {remedy}."
            )
        if variable.role == Role.MEASURE:
            for dim in variable.dims[len(_HOLD) :]:
                if dim in (*_HOLD, "time") or named_places.get(dim, ()) != variable.parts:
                    raise InputError(
                        f"The dimension {dim!r} has a meaning in the store. Give {variable.name} "
                        "other dims."
                    )


def _can_be_one(variable: Variable, other: Variable) -> bool:
    if variable.name != other.name or (variable.role == Role.MEASURE) != (
        other.role == Role.MEASURE
    ):
        return False
    # What a measure's dimensions count is inferred, and another network may suggest other names.
    is_measure = variable.role == Role.MEASURE
    return len(variable.dims) == len(other.dims) if is_measure else variable.dims == other.dims
