"""Which theory describes a given model on a given kind of network, if any does."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from .._arrays import Floats
from .._families import FAMILY_OF
from .._families.node_link._model import NodeLink
from ._curves import annealed, complete_graph, kuramoto
from ._degrees import poisson_degrees, scale_free_degrees
from ._exact import lagged, noisy, triadic

_OF_A_GAUSSIAN = ("mean", "std", "sampling")

# The keys that the curves take into account, or that cannot affect them. Any other key must be off
# or at its default, so that no curve is drawn for a model with a key that it knows nothing of.
_UNDERSTOOD = {
    *("kind", "mean_degree", "gamma", "min_degree", "largest_component", "cliques", "shuffle"),
    *("dwell", "model.name", "model.annealed"),
    *(f"model.{on}_frequencies.{key}" for on in ("node", "link") for key in _OF_A_GAUSSIAN),
}
_REQUIRED = {
    "line_graph": False,
    **{f"model.{on}_frequencies.distribution": "gaussian" for on in ("node", "link")},
    **{f"model.{key}": default for key, default in NodeLink.defaults().items()},
}


def _named_like(definition: Mapping[str, Any]) -> str | None:
    """The name of the model with a theory that has the same gains, if there is one."""
    if FAMILY_OF.get(name := definition.get("model.name", "")) is not NodeLink:
        return None
    gains: dict[str, Any] = {}
    for key, power in definition.items():
        if key.startswith("model.gains."):
            term, *of = key.split(".")[2:]
            gains.setdefault(term, {}).update(dict.fromkeys(of, power))
    given = NodeLink(name, gains or None)
    known = (NodeLink("NL"), NodeLink("kuramoto"))
    return next(
        (m.name for m in known if (m.powers, m.signals) == (given.powers, given.signals)), None
    )


def _exact_curves(definition: Mapping[str, Any], sigma: Floats) -> xr.Dataset | None:
    """The theory for node phases on the complete graph, with a Lorentzian, a lag or noise."""
    model = {k.removeprefix("model."): v for k, v in definition.items() if k.startswith("model.")}
    lag, D = model.pop("node_lag", 0), model.pop("node_noise", 0)
    kind = model.get("node_frequencies.distribution")
    width = model.get("node_frequencies.std", model.get("node_frequencies.half_width", 0))
    couplings = {k.partition(".")[2]: v for k, v in model.items() if k.startswith("couplings.")}
    known = ("name", "gains.", "couplings.", "node_frequencies.")
    is_plain = all(
        k.startswith(known) or _REQUIRED.get(f"model.{k}") == v for k, v in model.items()
    )
    if definition.get("kind") != "complete" or not is_plain:
        return None
    is_kuramoto = _named_like(definition) == "kuramoto"
    if is_kuramoto and D and not lag and kind in ("gaussian", "lorentzian"):
        return noisy(sigma, D, distribution=kind, width=width)
    if kind != "lorentzian" or not width or D:
        return None
    if is_kuramoto:
        return lagged(sigma, lag, half_width=width)
    if model.get("name") == "triadic" and not couplings.get("symmetric_triads"):
        return triadic(sigma, couplings, half_width=width, node_lag=lag)
    return None


def curves_for(definition: Mapping[str, Any], sigma: Floats, N: int) -> xr.Dataset | None:
    """The theory for a label's `definition` in a store, or None if none is known to describe it."""
    if (exact := _exact_curves(definition, sigma)) is not None:
        return exact
    sigma = sigma[sigma >= 0]
    others = {
        k for k in definition.keys() - _UNDERSTOOD if not k.startswith(("model.gains.", "sigma."))
    }
    if any(key not in _REQUIRED or definition[key] != _REQUIRED[key] for key in others):
        return None
    name, kind = _named_like(definition), definition.get("kind")
    node_std = definition.get("model.node_frequencies.std")
    if name is None or kind not in ("complete", "poisson", "scale_free") or not node_std:
        return None

    degrees = None
    if kind == "poisson":
        degrees = poisson_degrees(definition["mean_degree"])
        if definition.get("largest_component"):
            degrees = degrees.where(degrees["degree"] > 0, drop=True)
    elif kind == "scale_free":
        degrees = scale_free_degrees(N, **{key: definition[key] for key in ("gamma", "min_degree")})
    if name == "kuramoto":
        return kuramoto(sigma, network=degrees, node_std=node_std)
    links = {f"link_{key}": definition[f"model.link_frequencies.{key}"] for key in ("mean", "std")}
    if degrees is None:
        return complete_graph(sigma, node_std=node_std, **links)
    return annealed(degrees, sigma, node_std=node_std, **links)
