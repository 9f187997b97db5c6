"""The generated kinds of network, by the name that a study gives them."""

import inspect
from collections.abc import Callable
from typing import Any

from .._errors import InputError
from . import _complete, _configuration, _networkx, _ngf, _poisson, _scale_free
from ._options import apply_options

# Each kind's generator, and what refuses its impossible parameters.
_KINDS: dict[str, tuple[Callable[..., object], Callable[..., object]]] = {
    "complete": (_complete.complete, _complete.complete),
    "configuration": (_configuration.configuration, _configuration.check),
    "networkx": (_networkx.networkx, _networkx.check),
    "ngf": (_ngf.ngf, _ngf.check),
    "poisson": (_poisson.poisson, _poisson.check),
    "scale_free": (_scale_free.scale_free, _scale_free.check),
}


def check(kind: str, N: int, **parameters: Any) -> None:
    """Refuse what the generator would refuse, without building the network.

    Parameters that are left out have their defaults. Only `networkx` builds a small trial graph.
    """
    if kind not in _KINDS:
        raise InputError(f"There is no generator {kind!r}. The kinds are: {', '.join(_KINDS)}.")
    generator, check_values = _KINDS[kind]
    try:
        call = inspect.signature(generator).bind(N, **parameters)
    except TypeError as error:
        raise InputError(f"{kind}: {error}.") from error
    call.apply_defaults()
    options = inspect.signature(apply_options).parameters
    check_values(N, **{name: value for name, value in call.kwargs.items() if name not in options})
