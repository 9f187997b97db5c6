"""All that `sweeps` uses of `model` besides its public names. None of it is promised to users."""

# ruff: noqa: F401

from ._arrays import Floats
from ._families import ORDER_PARAMETERS, QUANTITIES
from ._families.node_link._model import MODELS, Gains
from ._files._bytes import decode
from ._files._connectomes import examine_connectome
from ._files._context import listed, naming
from ._files._frequencies import read_frequencies
from ._files._read import Reading, examine
from ._inputs import expanded
from ._system._hold import Hold, check_protocol
from ._topology._complex import tables_of
from ._topology._faces import simplex_name
from .networks._kinds import check
from .networks._networkx import networkx_function
from .networks._options import apply_options
