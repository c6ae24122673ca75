"""Names for the arrays that pass between the layers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Slots: TypeAlias = tuple[int, int]  # A span of a pool: its first slot, and the one after its last.
