"""Types and primitives for hot code: C when compiled (c.pxd), these when interpreted."""

i64 = int
u8 = int
flag = bool
Vector = memoryview  # of int64
Matrix = memoryview  # of int64, row by row
SmallMatrix = memoryview  # of int32
Raw = bytearray


def check(data: bytearray, at: int, end: int) -> None:
    if at < 0 or end > len(data):
        raise IndexError("read outside the buffer")


def raw(data: bytearray) -> Raw:
    """Compiled, the result has no bounds check, and nor have the next three: call `check` first."""
    return data


def load(data: bytearray, at: int) -> int:
    """Return a little-endian int64."""
    return int.from_bytes(data[at : at + 8], "little", signed=True)


def search(data: bytearray, byte: int, at: int, end: int) -> int:
    found = data.find(byte, at, end)
    return end if found < 0 else found


def copy(target: bytearray, at: int, source: bytearray, start: int, count: int) -> None:
    target[at : at + count] = source[start : start + count]


def prefetch(data: bytearray, at: int) -> None:
    """Compiled, ask the processor for bytes that will be read soon. Any offset is safe.

    A chunk is larger than a core's cache, so each stage would otherwise stall on every packet.
    """


def prefetch_cell(table: Matrix, row: int, column: int) -> None:
    """Likewise, for a cell of a table."""
