"""Tell whether a file is evidence, by the same test that reading it would apply."""

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.compression import decompressor
from ilinkdissect.sources.formats import identify
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.members import SKIPPABLE_MAGICS
from ilinkdissect.sources.text.log import FixLog


def kind_of_evidence(name: str, head: bytes) -> str | None:
    """Return "a capture" or the like, or None if it is no evidence. `head` is the file's first bytes."""
    # We write no compressed file, and one that we can't unpack may hold a capture all the same.
    if decompressor(head) or head.startswith(SKIPPABLE_MAGICS):
        return "a compressed file"
    file = Input(name)
    try:
        with file.open() as source:
            _, container = identify(file, source)
    except InputError:
        return "a capture" if head.startswith(b"\n\r\r\n") else None  # a pcapng with a damaged header
    return "a FIX log" if isinstance(container, FixLog) else "a capture"
