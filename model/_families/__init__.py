"""The families of models. To add one, subclass `_family.Model` and list it in `FAMILIES`."""

from typing import Any

from .._inputs import one_of
from ._family import Model
from .node_link._model import NodeLink

FAMILIES: tuple[type[Model], ...] = (NodeLink,)
FAMILY_OF = {name: family for family in FAMILIES for name in family.NAMES}

# What any family measures, by name and in the order of its declaration.
QUANTITIES = {q.name: q for family in FAMILIES for q in family.quantities()}
ORDER_PARAMETERS = {R.name: R for family in FAMILIES for R in family.ORDER_PARAMETERS}


def model_named(name: str, /, **keys: Any) -> Model:
    """Make the model of this name, whatever its family."""
    family = FAMILY_OF[one_of(name, FAMILY_OF, "model")]
    for key in keys:
        one_of(key, [*family.defaults(), "node_frequencies", "link_frequencies"], f"key of {name}")
    return family(name, **keys)
