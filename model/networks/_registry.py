"""The generated kinds of network, by the name that a study gives them."""

from . import _complete, _configuration, _networkx, _ngf, _poisson, _scale_free

GENERATORS = {
    module.GENERATOR.build.__name__: module.GENERATOR
    for module in (_ngf, _configuration, _poisson, _scale_free, _complete, _networkx)
}
