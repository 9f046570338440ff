"""Errors that a user can act on. Each message is whole: it names the file or option, and the cause."""


class Error(Exception):
    """Base of every error that ilinkdissect raises on purpose."""


class InputError(Error):
    """A capture, log, schema or list can't be read at all."""


class UsageError(Error):
    """An option or argument makes no sense."""


class FilterError(UsageError):
    """A display filter has a mistake at `position`."""

    def __init__(self, text: str, position: int, problem: str) -> None:
        super().__init__(text, position, problem)
        self.text, self.position, self.problem = text, position, problem

    def __str__(self) -> str:
        start = max(0, self.position - 60)
        shown = "".join(char if char.isprintable() else " " for char in self.text[start : start + 100])
        return f"{self.problem}\n  {shown}\n  {' ' * (self.position - start)}^"


class OutputError(Error):
    """A result can't be written."""
