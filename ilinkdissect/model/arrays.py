"""Names for the numpy arrays that layers pass to each other."""

import numpy as np

Ints = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
Mask = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]
