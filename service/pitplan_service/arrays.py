"""Names for the array types used below the protobuf layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]  # for the long lists that kernels walk, where half the width is twice the speed
