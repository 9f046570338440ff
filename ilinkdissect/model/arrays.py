"""The numpy arrays that layers pass to each other."""

import numpy as np

Ints = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
Mask = np.ndarray[tuple[int, ...], np.dtype[np.bool_]]


def distinct(values: Ints) -> Ints:
    """Return each value once, in order. `np.unique` is slower on integers, and imports `numpy.ma`."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered


def narrow(values: Ints) -> Ints:
    """Return small numbers, from -1 up, in the smallest type, which numpy sorts in one pass."""
    return values.astype(np.min_scalar_type(-1 - int(values.max(initial=0))))


def groups(keys: Ints) -> dict[int, Ints]:
    """Return the places of each key, in order."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    parts = np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)
    return {int(keys[part[0]]): part for part in parts if len(part)}


def matches(keys: Ints, values: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return the values of each wanted key in turn, and for each the key's place. `keys` are in order."""
    firsts = keys.searchsorted(wanted)
    counts = keys.searchsorted(wanted, "right") - firsts
    places = np.repeat(np.arange(len(wanted)), counts)
    steps = np.arange(len(places)) - (np.cumsum(counts) - counts)[places]
    return values[firsts[places] + steps], places
