"""Copy many ranges of a buffer into one."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.arrays import Ints
from ilinkdissect.native import c
from ilinkdissect.native.rows import view
from ilinkdissect.native.text import Text


def gather(data: bytearray, starts: Ints, lengths: Ints) -> bytearray:
    start: c.Vector = view(starts)
    length: c.Vector = view(lengths)
    gathered: Text = Text(int(lengths.sum()))
    index: c.i64
    for index in range(len(starts)):
        gathered.copy(data, start[index], start[index] + length[index])
    return gathered.data
