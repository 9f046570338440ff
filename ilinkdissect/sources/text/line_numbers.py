"""Point a reader at some lines of a text."""

NAMED_LINES = 5


def first_lines(numbers: list[int], count: int) -> str:
    """Name the first few of `count` lines."""
    named = ", ".join(map(str, numbers[:NAMED_LINES]))
    more = " and more" if count > NAMED_LINES else ""
    return f"lines {named}{more}" if count > 1 else f"line {named}"
