"""The one loop over a chain's holds. Runs, replay and the estimate of cost all go through it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Held, InputError, IntegrationError, State
from ...model._internal import Hold, dynamics_of, phases_of, under
from .._spec._recipe import DIRECTIONS, Protocol, Recording
from ._course import Branches, Step, first_step, fraction_done, next_step
from ._realisation import Realisation

# In a saved sweep, the prefix of the arrays of the hold in progress.
_HOLD = "_hold_"


class Sweep:
    """A chain on its way through its holds. Call `advance` until `step` is None.

    `step` is the hold in progress. `values` has what was measured so far, under the names of the
    store's variables. At the end, those over σ reach only as far up the grid as the chain went.
    """

    def __init__(
        self,
        chain: Realisation,
        protocol: Protocol,
        recording: Recording,
        saved: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self._dynamics, self._protocol = dynamics_of(chain.system), protocol
        self._recording = recording
        self.values = {name: np.array(array) for name, array in (saved or {}).items()}
        self.step: Step | None
        if saved is None:
            self._highest, self.values["evaluations"] = 0, np.zeros(())
            self._begin(first_step(protocol), chain.start)
        else:
            index, direction, is_burn_in, self._highest = self.values.pop("_position").tolist()
            self.step = Step(index, DIRECTIONS[direction], bool(is_burn_in))
            measures = self._recording_at(self.step).measures
            self.hold = Hold.restore(self._dynamics, under(_HOLD, self.values), measures)
            self.values = {k: array for k, array in self.values.items() if not k.startswith(_HOLD)}

    @property
    def fraction(self) -> float:
        """About what share of the holds are made."""
        return 1.0 if self.step is None else fraction_done(self._protocol, self.step, self._highest)

    def advance(self, threads: int = 1) -> None:
        """Work for a tenth of a second at most. If the hold ends, note it and begin the next."""
        step, protocol = self.step, self._protocol
        assert step is not None
        try:
            if not self.hold.advance(threads):
                return
        except IntegrationError as error:
            sigma = protocol.sigma[step.along_sigma]
            raise IntegrationError(f"{step.direction}, σ = {sigma}: {error}") from error
        held = self.hold.result()
        self.values["evaluations"] += held.evaluations
        if not step.is_burn_in:
            self._note(step, held)
        following = next_step(protocol, step, is_far_enough=self._is_far_enough(step))
        if following is None or following.direction != step.direction:
            self._note_phases(step, held.state)
        self._begin(following, held.state)
        if following is None:
            self._trim()

    def skip_hold(self) -> None:
        """Give up the hold in progress, and begin the next from the state that it began with."""
        assert self.step is not None
        self._begin(next_step(self._protocol, self.step, is_far_enough=False), self.hold.start)

    def _recording_at(self, step: Step) -> Recording:
        return self._recording.on_the_way() if step.is_burn_in else self._recording

    def _begin(self, step: Step | None, state: State) -> None:
        self.step, protocol = step, self._protocol
        if step is not None:
            self._highest = max(self._highest, step.along_sigma)
            recording, settings = self._recording_at(step), protocol.of_each_hold()
            settings |= {"samples": recording.series, "measures": recording.measures}
            if step.is_burn_in:
                settings["dwell"] = protocol.burn_in
            self.hold = Hold(self._dynamics, state, protocol.sigma[step.along_sigma], **settings)

    def branches(self) -> Branches:
        """The order parameters that exist on this complex and are awaited, as measured so far."""
        declared, places = self._dynamics.model.order_parameters, self._dynamics.places
        known = [R for R in declared if R.is_awaited and R.name in places]
        curves = np.array([self.values[R.name] for R in known])
        return Branches(curves[..., 0], curves[..., 1], [R.is_default for R in known])

    def _is_far_enough(self, step: Step) -> bool:
        """Apply the rule of `turn = "jump"` after a hold. Mark a chain that the grid cuts off."""
        if not self._protocol.turns or step.is_burn_in:
            return False
        if step.direction == "backward":
            return self.branches().has_fallen(step.along_sigma)
        is_synchronised = self.branches().has_synchronised(step.along_sigma)
        if not is_synchronised and step.along_sigma == len(self._protocol.sigma) - 1:
            self.values["ceiling"] = np.array(self._protocol.sigma[-1])
        return is_synchronised

    def _note(self, step: Step, held: Held) -> None:
        model, samples = self._dynamics.model, self._recording.series
        place = step.along_sigma, DIRECTIONS.index(step.direction)
        for quantity in model.quantities():
            self._over_sigma(quantity.name)[place] = getattr(held, quantity.name)
        for column, R in enumerate(model.order_parameters if samples else ()):
            self._over_sigma(f"{R.name}_series", samples)[place] = held.series[:, column]
        for measure in self._recording.measures:
            values = getattr(held, measure.name)
            whole = self._over_sigma(measure.name, *np.shape(values))
            if whole.shape[2:] != np.shape(values):
                raise InputError(
                    f"The measure {measure.name} has changed its shape within a chain. "
                    "Let it give one shape for each network, and fill it up with NaN."
                )
            whole[place] = values

    def _over_sigma(self, name: str, *more: int) -> NDArray[Any]:
        """An array over σ and direction. It grows with the chain, as a ceiling may be far off."""
        before = self.values.get(name)
        if before is None or len(before) <= self._highest:
            length = min(2 * self._highest + 32, len(self._protocol.sigma))
            shape = more if before is None else before.shape[2:]
            self.values[name] = np.full((length, len(DIRECTIONS), *shape), np.nan)
            if before is not None:
                self.values[name][: len(before)] = before
        return self.values[name]

    def _trim(self) -> None:
        for name, array in self.values.items():
            if array.ndim and name not in self._dynamics.model.phases:
                self.values[name] = array[: self._highest + 1]

    def _note_phases(self, step: Step, state: State) -> None:
        for name in self._dynamics.model.phases if self._recording.phases else ():
            if len(phases := phases_of(state, name)):
                nothing = np.full((len(DIRECTIONS), len(phases)), np.nan)
                self.values.setdefault(name, nothing)[DIRECTIONS.index(step.direction)] = phases

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which another `Sweep` goes on, and gives the same bits."""
        assert self.step is not None
        index, direction, is_burn_in = self.step
        position = np.array([index, DIRECTIONS.index(direction), is_burn_in, self._highest])
        hold = {_HOLD + name: array for name, array in self.hold.save().items()}
        return {**self.values, **hold, "_position": position}
