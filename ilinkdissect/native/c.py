"""Type names for hot code: C types when compiled (c.pxd), these when interpreted."""

i64 = int
flag = bool
Vector = memoryview  # of int64
Matrix = memoryview  # of int64, row by row
Raw = bytearray  # Compiled, it has no bounds check: use it only behind one of your own.
