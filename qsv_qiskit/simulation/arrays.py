"""Short names for the types of NumPy's arrays."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Integers = NDArray[np.int64]
Reals = NDArray[np.float64]
Complex = NDArray[np.complex128]
