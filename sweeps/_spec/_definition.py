"""What a label means. With a size and a seed, that decides a chain; the label's name does not."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# A function or a file's network stands in a definition as a hash, under a key that ends in this.
CONTENT = "content_sha256"
# Formats 1 and 2 had a hash that saw too much (comments, the rest of a file) and too little (many
# kinds of data). It is still kept, under a key that ends in this, to compare with their stores.
OLD_HASH = "sha256"


class Difference(NamedTuple):
    """A key on which a store and a study disagree."""

    key: str
    stored: Any
    asked: Any


class Hashed(NamedTuple):
    """What a hash in a definition stands for, in words."""

    name: str  # such as "the function make"
    # A function's source, or the size of a network. A store keeps it, to show what has changed.
    text: str
    is_code: bool
    # The kinds of data in it that the old hash did not see.
    overlooked: tuple[str, ...] = ()


class MeasureDefinition(NamedTuple):
    """What decides a measure's values, beside the chain that it is taken of."""

    # JSON values: `built_in` or the hash of a function and its keywords, and `samples`.
    values: Mapping[str, Any]
    hashed: Hashed | None = None
    # The dimensions of its result, if the study names them.
    dims: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Definition:
    """What decides a result, as JSON values under flat keys such as "gamma" or "model.name".

    No path is in it, so that a study can move. It is empty for a label that a dataset does not
    describe, and its properties are then None or a study's defaults.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    # A store that was written before a key existed lacks it, and means this.
    defaults: Mapping[str, Any] = field(default_factory=dict)

    def get(self, key: str) -> Any:
        """The value of a key, or its default, or None."""
        return self.values.get(key, self.defaults.get(key))

    @property
    def kind(self) -> str | None:
        """The kind of network."""
        return self.values.get("kind")

    @property
    def model_name(self) -> str | None:
        return self.values.get("model.name")

    @property
    def model_keys(self) -> dict[str, Any]:
        """The keys of [model] but for its name and any hashes, such as "node_frequencies.std"."""
        return {
            key.removeprefix("model."): value
            for key, value in self.values.items()
            if key.startswith("model.") and key != "model.name" and not key.endswith(OLD_HASH)
        }

    @property
    def dwell(self) -> float | None:
        return self.values.get("dwell")

    @property
    def directions(self) -> tuple[str, ...]:
        return tuple(self.get("sigma.directions") or ())

    @property
    def starts_at_random(self) -> bool:
        return bool(self.get("sigma.initial") == "random")

    @property
    def turns(self) -> bool:
        """Whether its chains turn at their jump, so that the grid's end is only a ceiling."""
        return bool(self.get("sigma.turn") == "jump")

    @property
    def contents(self) -> dict[str, str]:
        """The hashes of its functions and of its file's network. Formats 1 and 2 have none."""
        return {key: value for key, value in self.values.items() if key.endswith(CONTENT)}

    @property
    def system(self) -> dict[str, Any]:
        """The keys of the network and the model, without those of the protocol."""
        return {
            key: value
            for key, value in self.values.items()
            if key != "dwell" and not key.startswith("sigma.") and not self._is_superseded(key)
        }

    def successor_of(self, key: str) -> str | None:
        """The key in `contents` that has taken the place of this key of an old hash, if any."""
        # The old hash left out the weights of a complex. They had keys of their own, such as
        # "model.weights_0_sha256", which count the label's own generator and then its own model.
        if key.startswith("model.weights_") and key.endswith(OLD_HASH):
            of_functions = [k for k in (CONTENT, f"model.{CONTENT}") if k in self.values]
            is_first = key == f"model.weights_0_{OLD_HASH}" and self.kind == "python"
            return of_functions[0 if is_first else -1] if of_functions else None
        successor = key.removesuffix(OLD_HASH) + CONTENT
        return successor if key.endswith(OLD_HASH) and successor in self.values else None

    def _is_superseded(self, key: str) -> bool:
        return self.successor_of(key) is not None

    def differences(self, stored: Definition) -> Iterator[Difference]:
        """Each key that has another value in a store.

        Functions and files are compared by their `contents` if both sides have those, and else by
        the old hashes.
        """
        values, defaults = json.loads(json.dumps([self.values, self.defaults]))
        by_contents = bool(self.contents and stored.contents)
        for key in sorted({*stored.values, *values}):
            if self._is_superseded(key) if by_contents else key.endswith(CONTENT):
                continue
            before, now = (table.get(key, defaults.get(key)) for table in (stored.values, values))
            if before != now:
                yield Difference(key, before, now)


def digest(*parts: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
