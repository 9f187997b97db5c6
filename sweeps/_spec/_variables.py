"""The variables that a store keeps of a chain."""

from typing import NamedTuple

from ...model._internal import Model

CELL = ("network", "N", "seed")
_HOLD = ("network", "N", "sigma", "direction", "seed")
_END = ("network", "N", "direction", "seed")

# One number for each chain, whatever its model, with its description if the name needs one.
FACTS = {
    "nodes": "number of nodes built",
    "links": "",
    "triangles": "",
    "components": "number of connected components",
    "degree_mean": "",
    "degree_square_mean": "",
    "degree_max": "",
    "evaluations": "evaluations of the equations",
    "seconds": "time spent on the chain",
    "made_by": "index into the attribute `environments` of the versions that made the chain",
}

# All that a store of format 1 can hold, since its manifest has no list. This never changes.
FORMAT_1 = (
    *("R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat"),
    *("nodes", "links", "triangles", "components", "evaluations", "seconds"),
    *("degree_mean", "degree_square_mean", "degree_max"),
    *("R0_series", "R_down_series", "R_up_series", "theta", "psi", "phi"),
)


class Variable(NamedTuple):
    """A float for each chain, or an array. A recording has one more dimension, after `seed`."""

    name: str
    dims: tuple[str, ...]
    description: str = ""


# Only a store with a label that has `turn = "jump"` has this.
CEILING = Variable("ceiling", CELL, "the σ at which the grid's end made the chain turn, if it did")


def variables_of(family: type[Model], *, series: bool, phases: bool) -> list[Variable]:
    """The variables of a family's chains, with the recordings that are asked for."""
    variables = [Variable(q.name, _HOLD, q.description) for q in family.quantities()]
    variables += [Variable(name, CELL, description) for name, description in FACTS.items()]
    for R in family.ORDER_PARAMETERS if series else ():
        variables.append(
            Variable(f"{R.name}_series", (*_HOLD, "time"), f"{R.name} within each hold")
        )
    for name, axis in family.PHASES.items() if phases else ():
        variables.append(Variable(name, (*_END, axis)))
    return variables
