"""The numpy arrays that layers pass to each other."""

import numpy as np

Ints = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
Mask = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]


def distinct(values: Ints) -> Ints:
    """Return each value once, in order. `np.unique` is slower on integers, and imports `numpy.ma`."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered
