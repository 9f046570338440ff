"""What `--at` means where there is no state to wind back."""

from dataclasses import replace

from ilinkdissect.api.capture import Capture
from ilinkdissect.model.selection import Selection


def ending_by(capture: Capture, selection: Selection, at: str | None) -> Selection:
    """Return the selection with the earlier of its own end and `at`, so that both hold."""
    moment, end = capture._until(at), capture._until(selection.end)
    if moment is None or (end is not None and end <= moment):
        return selection
    return replace(selection, end=at)
