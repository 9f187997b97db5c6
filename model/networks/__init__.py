"""Network generators, under the names and keywords that a study file uses.

All but `complete` take these options, and apply them in this order:

- `line_graph`: replace the network by the graph of its links.
- `largest_component`: keep only the component with the most nodes.
- `cliques`: make every clique a simplex.
- `shuffle`: put the nodes in random order, which reorients the links.

`max_simplices` bounds the simplices of each dimension, and `rng` is a seed or a NumPy generator.
"""

from ._complete import complete
from ._configuration import configuration
from ._connectome import connectome
from ._networkx import networkx
from ._ngf import ngf
from ._poisson import poisson
from ._scale_free import scale_free

__all__ = ["complete", "configuration", "connectome", "networkx", "ngf", "poisson", "scale_free"]
