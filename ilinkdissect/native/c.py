"""Types and primitives for hot code: C when compiled (c.pxd), these when interpreted."""

from struct import unpack_from

i64 = int
u8 = int
flag = bool
Vector = memoryview  # of int64
Matrix = memoryview  # of int64, row by row
SmallMatrix = memoryview  # of int32
Raw = bytearray
Row = memoryview  # of int64


def check(data: bytearray, at: int, end: int) -> None:
    if at < 0 or end > len(data):
        raise IndexError("read outside the buffer")


def size(data: bytearray) -> int:
    """This is `len`, for code that runs without Python's lock."""
    return len(data)


def window(data: bytearray, at: int, size: int) -> Raw:
    """Check a range once, and return it for reading. Compiled, what follows has no check of its own."""
    check(data, at, at + size)
    return data[at : at + size]


def row(table: Matrix, index: int) -> Row:
    """Likewise for a table's row, whose columns are constants. It lasts until the table grows."""
    rows, width = table.shape or ()
    if not 0 <= index < rows:
        raise IndexError("no such row")
    return table.cast("B").cast("q")[index * width : (index + 1) * width]


def little(raw: Raw, at: int, size: int) -> int:
    """Read 2 or 4 bytes as unsigned, or 8 as signed."""
    value: int = unpack_from("<q" if size == 8 else "<I" if size == 4 else "<H", raw, at)[0]
    return value


def big(raw: Raw, at: int, size: int) -> int:
    value: int = unpack_from(">I" if size == 4 else ">H", raw, at)[0]
    return value


def raw(data: bytearray) -> Raw:
    """Compiled, the result has no bounds check, and nor have the next two: call `check` first."""
    return data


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


def prefetch_item(vector: Vector, index: int) -> None:
    """Likewise, for an item of a vector."""
