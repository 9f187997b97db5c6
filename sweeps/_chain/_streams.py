"""The random streams of a chain. Any change here changes every stored result."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

# A purpose's position here picks its stream, so a new one goes at the end.
_PURPOSES = ("network", "shuffle", "node_frequencies", "link_frequencies", "phases", "noise")


def canonical(value: Any) -> Any:
    """Spell a JSON value in one way only: 12.0 as 12, and a tuple as a list."""
    if isinstance(value, Mapping):
        return {key: canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


@dataclass(frozen=True)
class Streams:
    """Independent generators, one for each purpose."""

    entropy: int

    @classmethod
    def of(cls, kind: str, changed: Mapping[str, Any], N: int, seed: int) -> "Streams":
        """Seed the streams of a chain. `changed` has the parameters that are not defaults."""
        identity = [int(N), int(seed), kind, canonical(changed)]
        text = json.dumps(identity, sort_keys=True, separators=(",", ":"))
        return cls(int.from_bytes(hashlib.sha256(text.encode()).digest(), "big"))

    def __getitem__(self, purpose: str) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=(_PURPOSES.index(purpose),))
        # Named, since the bit generator behind default_rng may change.
        return np.random.Generator(np.random.PCG64(sequence))
