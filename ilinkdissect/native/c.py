"""Type names for hot code: C types when compiled (c.pxd), these when interpreted."""

i64 = int
flag = bool
Vector = memoryview  # of int64
Matrix = memoryview  # of int64, row by row
Raw = bytearray  # Compiled, it has no bounds check: use it only behind one of your own.


def prefetch(data: bytearray, at: int) -> None:
    """Compiled, ask the processor for bytes that will be read soon. Any offset is safe.

    A chunk is larger than a core's cache, so each stage would otherwise stall on every packet.
    """
