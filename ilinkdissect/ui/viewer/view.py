"""A listing of messages as the viewer shows it."""

from dataclasses import dataclass

from ilinkdissect.ui.viewer.backend.listing import Listing


@dataclass(eq=False)
class View:
    """A listing, and the user's place in it."""

    listing: Listing
    title: str = ""
    why_empty: str = ""
    filter: str = ""  # as typed
    limits_tables: bool = False
    from_tab: str = "messages"  # where Esc goes back to
    wanted: int | None = None  # the message to go to once it is listed
    cursor: int = 0
    top: int = 0
