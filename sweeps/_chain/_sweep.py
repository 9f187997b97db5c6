"""The one loop over a chain's holds. Runs, replay and the estimate of cost all go through it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Held, IntegrationError, State
from ...model._internal import Hold, dynamics_of, phases_of
from .._spec._recipe import DIRECTIONS, Protocol, Step
from ._realisation import Realisation

# In a saved sweep, the prefix of the arrays of the hold in progress.
_HOLD = "hold_"


class Sweep:
    """A chain on its way through its holds. Call `advance` until `step` is None.

    `values` has what was measured so far, under the names of the store's variables.
    """

    def __init__(
        self,
        chain: Realisation,
        protocol: Protocol,
        saved: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self._dynamics, self._protocol = dynamics_of(chain.system), protocol
        self._steps = protocol.steps()
        self.values = {name: np.array(array) for name, array in (saved or {}).items()}
        if saved is None:
            self._position, self.values["evaluations"] = 0, np.zeros(())
            self._begin(chain.start)
        else:
            self._position = int(self.values.pop("position"))
            keys = [key for key in saved if key.startswith(_HOLD)]
            arrays = {key.removeprefix(_HOLD): self.values.pop(key) for key in keys}
            self.hold = Hold.restore(self._dynamics, arrays)

    @property
    def step(self) -> Step | None:
        """The hold in progress, or None once all are made."""
        return self._steps[self._position] if self._position < len(self._steps) else None

    @property
    def fraction(self) -> float:
        """The share of the holds that are made."""
        return self._position / len(self._steps)

    def advance(self) -> None:
        """Work for a tenth of a second at most. If the hold ends, note it and begin the next."""
        step = self._steps[self._position]
        try:
            finished = self.hold.advance()
        except IntegrationError as error:
            sigma = self._protocol.sigma[step.along_sigma]
            raise IntegrationError(f"{step.direction}, σ = {sigma}: {error}") from error
        if finished:
            held = self.hold.result()
            self.leave_hold(held.state)
            self._note(step, held)

    def leave_hold(self, state: State) -> None:
        """Go on to the next hold, which starts from this state."""
        self._position += 1
        self._begin(state)

    def _begin(self, state: State) -> None:
        if (step := self.step) is not None:
            protocol = self._protocol
            sigma, settings = protocol.sigma[step.along_sigma], protocol.of_each_hold()
            self.hold = Hold(self._dynamics, state, sigma, samples=protocol.samples, **settings)

    def _note(self, step: Step, held: Held) -> None:
        model, protocol = self._dynamics.model, self._protocol
        place = step.along_sigma, DIRECTIONS.index(step.direction)
        shape = len(protocol.sigma), len(DIRECTIONS)
        self.values["evaluations"] += held.evaluations
        for quantity in model.quantities():
            self._array(quantity.name, shape)[place] = getattr(held, quantity.name)
        for column, R in enumerate(model.ORDER_PARAMETERS if protocol.samples else ()):
            self._array(f"{R.name}_series", (*shape, protocol.samples))[place] = held.series[
                :, column
            ]
        ends_direction = self.step is None or self.step.direction != step.direction
        for name in model.PHASES if protocol.phases and ends_direction else ():
            if len(phases := phases_of(held.state, name)):
                self._array(name, (len(DIRECTIONS), len(phases)))[place[1]] = phases

    def _array(self, name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        if name not in self.values:
            self.values[name] = np.full(shape, np.nan)
        return self.values[name]

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which another `Sweep` goes on, and gives the same bits."""
        hold = {_HOLD + name: array for name, array in self.hold.save().items()}
        return {**self.values, **hold, "position": np.array(self._position)}
