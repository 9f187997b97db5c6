"""All that `sweeps` uses of `model` besides its public names. None of it is promised to users."""

# ruff: noqa: F401

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._arrays import Floats
from ._families import FAMILIES, FAMILY_OF, ORDER_PARAMETERS, QUANTITIES, model_named
from ._families._family import AnyComplex, BadKey, Model
from ._families.node_link._model import NodeLink
from ._families.terms._model import FIRST_OF_OWN, Own
from ._files._bytes import decode
from ._files._connectomes import CONNECTOMES, examine_connectome
from ._files._context import listed, naming
from ._files._frequencies import read_frequencies
from ._files._read import Reading, examine
from ._files._stack_file import StackFile
from ._inputs import expanded, finite_array, one_of, suggestion
from ._measures._built_in import BUILT_IN_MEASURES
from ._measures._lyapunov import LYAPUNOV
from ._measures._measure import Measure
from ._measures._request import measures_from, refuse_taken_names
from ._system._hold import Hold, check_protocol, under
from ._system._state import phases_of, without_phi
from ._system._system import dynamics_of
from ._threads import processor_time
from ._topology._complex import tables_of, weights_of
from ._topology._faces import simplex_name
from .networks._generator import apply_options
from .networks._networkx import networkx_function, networkx_generators
from .networks._registry import GENERATORS

if TYPE_CHECKING:
    import xarray as xr


def curves_for(definition: Mapping[str, Any], sigma: Floats, N: int) -> "xr.Dataset | None":
    """`theory._scope.curves_for`. It is imported on first use, as workers need no xarray."""
    from .theory import _scope

    return _scope.curves_for(definition, sigma, N)
