"""Names for the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# float32 or float64, as the tolerance demands.
Reals = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None
