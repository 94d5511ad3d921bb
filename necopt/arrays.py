"""Short names for the NumPy array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs widen most arithmetic to "some float", so the precision is left open.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
