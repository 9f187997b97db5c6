"""`Equations` and `Term`, in which users state a model of their own. They check their input."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import Floats
from ..._errors import InputError
from ..._inputs import finite_array, one_of, real, whole

# A hold averages 16 numbers, of which each order parameter takes two.
_MOST_ORDER_PARAMETERS = 8
# These are attributes of a `Held`, arguments of `System.state`, or stand in a gain.
_TAKEN = ("sigma", "state", "series", "evaluations", "lyapunov", "rng", "self")


def _matrix(name: str, given: Any) -> sparse.csr_array:
    """Copy a sparse or dense matrix of finite numbers."""
    if sparse.issparse(given):
        matrix = sparse.csr_array(given, copy=True)
        finite_array(name, matrix.data)
    else:
        matrix = finite_array(name, given)
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, and has the shape {matrix.shape}.")
    checked = sparse.csr_array(matrix, dtype=np.float64)
    checked.sum_duplicates()
    checked.eliminate_zeros()
    return checked


def _table(name: str, given: object, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict such as {example}, not {type(given).__name__}.")
    return dict(given)


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """One term of `Equations`: it adds gain · P sin(Qx - lag) to dx/dt.

    Parameters
    ----------
    P
        A real matrix, sparse or dense, with a row for each entry of x and a column for each sine.
    Q
        Another, with a row for each sine and a column for each entry of x.
    lag
        Radians, for all sines or for each.
    gain
        The power of σ and of each order parameter in the gain. By default it is σ, and `{}` is 1.
        A constant factor belongs in P.
    angles
        Adds whole multiples of the order parameters' angles inside the sine. That couples all to
        all in O(N): see the example.

    Examples
    --------
    The Kuramoto model on a network, and in a mean field R0 exp(iΘ), where it is σ R0 sin(Θ - θ):

    >>> from hodgesweep import model
    >>> import scipy.sparse
    >>> B, nodes = model.networks.ngf(20, rng=0).boundary(1), scipy.sparse.eye_array(20)
    >>> model.Term(-B, B.T)
    <Term: 54 sines>
    >>> model.Term(nodes, -nodes, gain={"sigma": 1, "R0": 1}, angles={"R0": 1})
    <Term: 20 sines>
    """

    P: Any
    Q: Any
    lag: Any = 0.0
    gain: Mapping[str, float] = field(default_factory=lambda: {"sigma": 1})
    _: KW_ONLY
    angles: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        P, Q, lag = _matrix("P", self.P), _matrix("Q", self.Q), finite_array("lag", self.lag)
        if P.shape != Q.shape[::-1]:
            raise InputError(
                f"A term's P has the shape {P.shape} and its Q {Q.shape}. P needs a column for "
                "each row of Q, and a row for each column."
            )
        if lag.shape not in ((), Q.shape[:1]):
            raise InputError(
                f"A term's lag has the shape {lag.shape}. Give one number, or one for each of the "
                f"{Q.shape[0]} rows of Q."
            )
        gain = _table("gain", self.gain, '{"sigma": 1, "R0": 2}')
        for name, power in gain.items():
            if name == "sigma":  # σ may be negative.
                whole("The power of sigma", power, least=0)
            elif real(f"The power of {name}", power) < 0:
                raise InputError(
                    f"The power of {name} is {power!r}. Use a number from 0 up: a negative power "
                    "diverges in the incoherent state."
                )
        angles = _table("angles", self.angles, '{"R0": 1}')
        if any(
            not isinstance(n, numbers.Real) or not math.isfinite(n) or n % 1
            for n in angles.values()
        ):
            raise InputError(f"angles must have whole numbers, not {angles}.")
        vars(self).update(P=P, Q=Q, lag=lag, gain=gain, angles=angles)

    def __repr__(self) -> str:
        return f"<Term: {self.Q.shape[0]} sines>"


@dataclass(frozen=True, eq=False, repr=False)
class Equations:
    """A model of your own on one complex: dx/dt = natural frequencies + a sum of terms.

    Pass it to `System`, or return it from the function that a study names. x is the `phases` in
    a row, followed by any further `variables`.

    Parameters
    ----------
    phases
        Each signal's name, with the dimension of the simplices that carry it. Those on the nodes
        get `node_frequencies`. The others get `link_frequencies`, so they share one dimension.
    order_parameters
        For each name a matrix M, which gives |mean exp(i M x)|. Columns for the further variables
        may be left out. The first is the one that analysis uses by default.
    terms
        The `Term`s, which run as compiled code.
    function
        In place of `terms`, the whole of dx/dt as `function(x, sigma, omega)`, where `omega` is
        the natural frequencies of the phases. It runs at the speed of Python.
    variables
        Further variables, each with the array that it starts from. They have no frequencies.
    noise
        For a phase or variable, a constant D: each of its entries gets √(2D) dW.

    Examples
    --------
    >>> from hodgesweep import model
    >>> import numpy as np
    >>> pair = model.Complex.from_simplices([(0, 1)])
    >>> B = pair.boundary(1)
    >>> kuramoto = model.Equations({"theta": 0}, {"R0": np.eye(2)}, [model.Term(-B, B.T)])
    >>> system = model.System(pair, kuramoto, node_frequencies=[1, 2])
    >>> round(system.hold(system.state([0, 0]), sigma=1.0).R0, 3)
    0.966
    """

    phases: Mapping[str, int]
    order_parameters: Mapping[str, Any]
    terms: Sequence[Term] = ()
    _: KW_ONLY
    function: Callable[[Floats, float, Floats], ArrayLike] | None = None
    variables: Mapping[str, Any] = field(default_factory=dict)
    noise: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        phases = _table("phases", self.phases, '{"theta": 0}')
        measured = _table("order_parameters", self.order_parameters, '{"R0": matrix}')
        variables = _table("variables", self.variables, '{"speed": numpy.zeros(N)}')
        noise = _table("noise", self.noise, '{"theta": 0.1}')
        if not phases or not 1 <= len(measured) <= _MOST_ORDER_PARAMETERS:
            raise InputError(
                f"Equations need some phases, and 1 to {_MOST_ORDER_PARAMETERS} order parameters."
            )
        _check_names([*phases, *variables, *measured])
        phases = {n: whole(f"The dimension of {n}", d, least=0) for n, d in phases.items()}
        if len(set(phases.values()) - {0}) > 1:
            raise InputError(
                f"The phases {phases} have several dimensions above 0, and link_frequencies can "
                "serve only one. Make the others further variables."
            )
        for name, D in noise.items():
            one_of(name, [*phases, *variables], "signal")
            if real(f"The noise of {name}", D) < 0:
                raise InputError(f"The noise of {name} must be 0 or more, not {D!r}.")
        vars(self).update(
            phases=phases,
            order_parameters={name: _matrix(name, M) for name, M in measured.items()},
            terms=self._checked_terms(list(measured)),
            variables={n: finite_array(n, start).flatten() for n, start in variables.items()},
            noise=noise,
        )

    def _checked_terms(self, order_parameters: list[str]) -> tuple[Term, ...]:
        terms = [self.terms] if isinstance(self.terms, Term) else self.terms
        if not isinstance(terms, Sequence) or not all(isinstance(term, Term) for term in terms):
            raise InputError("terms must be a list of model.Term. Pass a function as function=.")
        if self.function is not None and (terms or not callable(self.function)):
            raise InputError("Give either terms, or a function(x, sigma, omega) for all of dx/dt.")
        for term in terms:
            for name in term.gain:
                one_of(name, ["sigma", *order_parameters], "order parameter")
            for name in term.angles:
                one_of(name, order_parameters, "order parameter")
        return tuple(terms)

    def __repr__(self) -> str:
        signals = ", ".join([*self.phases, *self.variables])
        return f"<Equations of {signals}, measuring {', '.join(self.order_parameters)}>"


def _check_names(names: list[str]) -> None:
    for name in names:
        is_word = isinstance(name, str) and name.isidentifier() and name.isascii()
        if not is_word or name[0] == "_" or name in _TAKEN or name.endswith(("_std", "_series")):
            raise InputError(
                f"{name!r} cannot name a signal or an order parameter. Use ASCII letters, digits "
                f"and _, but not {', '.join(_TAKEN)}, or the ending _std or _series."
            )
    folded = [name.lower() for name in names]
    if twice := [name for name in names if folded.count(name.lower()) > 1]:
        raise InputError(f"The names {twice} are alike. Let them differ by more than case.")
