"""The families of models. To add one, subclass `_family.Model` and list it in `FAMILIES`."""

from typing import Any

from .._inputs import one_of
from ._family import Model, with_deviations
from .dirac._model import Dirac
from .node_link._model import NodeLink
from .terms._model import Own
from .triadic._model import Triadic

FAMILIES: tuple[type[Model], ...] = (NodeLink, Triadic, Dirac, Own)
FAMILY_OF = {name: family for family in FAMILIES for name in family.NAMES}

# What any built-in family measures, by name and in the order of its declaration.
ORDER_PARAMETERS = {R.name: R for family in FAMILIES for R in family.ORDER_PARAMETERS}
_OTHER_MEANS = [q for family in FAMILIES for q in family.OTHER_MEANS]
QUANTITIES = {q.name: q for q in (*with_deviations(ORDER_PARAMETERS.values()), *_OTHER_MEANS)}


def model_named(name: str, /, **keys: Any) -> Model:
    """Make the model of this name, whatever its family."""
    family = FAMILY_OF[one_of(name, FAMILY_OF, "model")]
    if family is Own:
        return Own(name, keys.pop("function", None), keys)
    for key in keys:
        one_of(key, [*family.defaults(), "node_frequencies", "link_frequencies"], f"key of {name}")
    return family(name, **keys)
