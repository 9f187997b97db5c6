"""The families of models. To add one, subclass `_family.Model` and list it in `FAMILIES`."""

from .node_link._model import NodeLink

FAMILIES = (NodeLink,)

# What any family measures, by name and in the order of its declaration.
QUANTITIES = {q.name: q for family in FAMILIES for q in family.quantities()}
ORDER_PARAMETERS = {R.name: R for family in FAMILIES for R in family.ORDER_PARAMETERS}
