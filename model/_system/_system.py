"""A model on a complex, with its natural frequencies."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Seed
from .._errors import InputError
from .._families import model_named
from .._families._family import Dynamics, Model
from .._families.terms._equations import Equations
from .._inputs import one_of, whole
from .._measures._lyapunov import LYAPUNOV
from .._measures._request import measures_from, refuse_taken_names
from .._topology._complete import CompleteGraph
from .._topology._complex import Complex
from ._hold import Hold
from ._state import STREAM, Held, State


class System:
    """The equations of one model on one complex.

    Parameters
    ----------
    K
        The complex, or the complete graph.
    name
        The model: "kuramoto", "higher-order", "explosive", "NL", "NLT", "decoupled", "custom" with
        `gains`, "triadic" with `couplings`, or "dirac". Or your own `Equations`, or "python" with
        the `function` that makes them and its keywords.
    node_frequencies
        ω, one for each node. A model without θ ignores them.
    link_frequencies
        ω̃, one for each simplex that carries φ. A model without φ ignores them.
    projected_frequencies
        ω̂ = B₁ω̃ on the nodes, which the complete graph takes in place of `link_frequencies`.
    carry_phi
        Give states a `phi`, at the cost of a linear solve. It changes no other result.
    **keys
        The other keys of a study's `[model]`. `gains` has the powers of the order parameters in a
        custom model, such as `{"node": {"R_down": 1}, "down": {"R0": 1}}`. `order=1` is the
        dimension of the simplices that carry φ. `annealed=True` replaces the adjacency matrix by
        kᵢkⱼ/Σk. `weighted=True` uses `K.weights`, with `scale_weights=True` divided by their mean.
        `node_lag` and `link_lag` are in radians, and `node_noise` and `link_noise` are constants
        of diffusion. `triadic` takes `couplings={"pairs": "sigma", "triads": 4}`, and `dirac` `z`.

    Examples
    --------
    Two oscillators whose frequencies differ by 1 lock with a lag of arcsin(1 / 2σ):

    >>> from hodgesweep import model
    >>> pair = model.Complex.from_simplices([(0, 1)])
    >>> system = model.System(pair, "kuramoto", node_frequencies=[1, 2])
    >>> held = system.hold(system.state([0, 0]), sigma=1.0)
    >>> round(held.R0, 3)  # cos(15°)
    0.966
    """

    def __init__(
        self,
        K: Complex | CompleteGraph,
        name: str | Equations,
        *,
        node_frequencies: ArrayLike | None = None,
        link_frequencies: ArrayLike | None = None,
        projected_frequencies: ArrayLike | None = None,
        carry_phi: bool = False,
        **keys: Any,
    ) -> None:
        if not isinstance(K, Complex | CompleteGraph):
            raise InputError(
                f"A System needs a Complex, not a {type(K).__name__}. "
                "Make one with Complex.from_networkx, Complex.from_simplices or model.read."
            )
        model = _model_of(name, keys)
        model.check(complete=isinstance(K, CompleteGraph))
        if not K.nodes:
            raise InputError("The complex has no nodes. Give it some.")
        frequencies = {
            "node_frequencies": node_frequencies,
            "link_frequencies": link_frequencies,
            "projected_frequencies": projected_frequencies,
        }
        self._K = K
        self._dynamics: Dynamics
        self._dynamics = pkgutil.resolve_name(model.DYNAMICS)(model, K, frequencies, carry_phi)

    def state(
        self,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        *,
        psi: ArrayLike | None = None,
        rng: Seed = None,
        **others: ArrayLike,
    ) -> State:
        """Make a state to start from. Phases of a signal that the model lacks are ignored.

        Parameters
        ----------
        theta
            θ in radians, one for each node.
        phi
            φ in radians, one for each simplex that carries it.
        psi
            ψ = B₁φ on the nodes, which the complete graph takes in place of `phi`.
        rng
            A seed or a NumPy generator for the noise, if the model has any. The state carries the
            stream, so a hold from one state always gives the same result. By default, fresh
            randomness.
        **others
            The other phases of your own `Equations`, and any of their further variables.

        Returns
        -------
        State
            A copy of these phases, for `hold`.
        """
        arrays = dict(self._dynamics.start({"theta": theta, "phi": phi, "psi": psi, **others}))
        for name in others:
            one_of(name, ["theta", "phi", "psi", *(k for k in arrays if k[0] != "_")], "signal")
        if self._dynamics.model.is_noisy:
            words = np.floor(np.random.default_rng(rng).random(4) * 2**32)
            arrays[STREAM] = np.append(words, 0)
        return State(arrays, self._dynamics.derived)

    def hold(
        self,
        state: State,
        sigma: float,
        *,
        dwell: float = 10.0,
        average: float = 0.5,
        tolerance: float = 1e-4,
        samples: int = 0,
        lyapunov: bool = False,
        threads: int = 1,
        measures: Iterable[str | Callable[..., Any] | Mapping[str, Any]] = (),
    ) -> Held:
        """Integrate at one coupling, and average the order parameters over the end of that time.

        Parameters
        ----------
        state
            The phases to start from: `system.state(...)`, or the `state` of an earlier hold.
        sigma
            The coupling σ.
        dwell
            The time to integrate for.
        average
            The last fraction of the dwell, over which the means are taken.
        tolerance
            The bound on each step's estimated root-mean-square error, in radians.
        samples
            Record the order parameters at this many even times. It changes no other result.
        lyapunov
            Short for "lyapunov" among the `measures`.
        threads
            The most threads to use. They change no bit of the result. Small networks, and models
            with noise, use one.
        measures
            What else to take from the averaged part of the hold. Each is the name of a built-in
            measure, a function of a `Window`, or a dict such as `{"function": f, "samples": 100}`.
            They change no other result.

        Returns
        -------
        Held
            The means, each measure under its name, and the state at the end.

        Raises
        ------
        IntegrationError
            If the tolerance cannot be met, or your own function gives NaN or infinity where no
            shorter step avoids it.
        """
        threads = whole("threads", threads, least=1)
        settings = {"dwell": dwell, "average": average, "tolerance": tolerance}
        asked, model = measures_from(measures), self._dynamics.model
        if lyapunov and LYAPUNOV not in asked:
            asked.append(LYAPUNOV)
        refuse_taken_names(asked, model)
        for measure in asked:
            if objection := measure.objection(model, complete=isinstance(self._K, CompleteGraph)):
                raise InputError(objection)
        hold = Hold(self._dynamics, state, sigma, samples=samples, measures=asked, **settings)
        while not hold.advance(threads):
            pass
        return hold.result()

    def __repr__(self) -> str:
        return f"<System: {self._dynamics.model.name} on {self._K!r}>"


def _model_of(name: str | Equations | Model, keys: dict[str, Any]) -> Model:
    if isinstance(name, Model):  # A study has made and checked it.
        return name
    if not isinstance(name, Equations):
        return model_named(name, **keys)
    if keys:
        raise InputError(f"Equations are complete, and take no {min(keys)}. Put it into them.")
    return model_named("python", function=lambda K: name)


def dynamics_of(system: System) -> Dynamics:
    """What a `Hold` needs of a system, for callers that must be able to interrupt one."""
    return system._dynamics
