"""Point a reader at some lines of a text."""

NAMED_LINES = 5


def first_lines(numbers: list[int], count: int) -> str:
    """Name the first few of `count` lines."""
    named = ", ".join(map(str, numbers[:NAMED_LINES]))
    return f"line{'s' * (count > 1)} {named}{' and more' * (count > NAMED_LINES)}"
