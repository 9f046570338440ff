"""Tell whether a file is evidence, by the test that reading it would apply and by what else it looks like."""

import re

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.compression import decompressor
from ilinkdissect.sources.formats import identify
from ilinkdissect.sources.inputs import Input
from ilinkdissect.sources.members import SKIPPABLE_MAGICS
from ilinkdissect.sources.text.log import FixLog

PCAPNG_MAGIC, PARQUET_MAGIC = b"\n\r\r\n", b"PAR1"
# These can't be read as a capture, but they may be the only copy. Our own text has neither form: it spells
# out an SOH, a hex dump shows that as a dot, and `-T fix` gives an iLink 3 message none of these tags first.
# A tree does quote a Drop Copy's message with bars, but never at the start of a line.
UNREADABLE_EVIDENCE = {
    rb"(?<!\d)35=d(\x01|[^=\n]{1,7}?(?<!\d)(49|980|5799)=)": "a file of instrument definitions",
    rb"8=FIXT?\.\d\.\d(9=\d+35=|\x01)|(?m:^)8=FIXT?\.\d\.\d\|": "text with FIX messages",
}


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
        return _kind_of_unreadable(head)
    return "a FIX log" if isinstance(container, FixLog) else "a capture"


def _kind_of_unreadable(head: bytes) -> str | None:
    if head.startswith(PCAPNG_MAGIC):  # Its header is damaged.
        return "a capture"
    if head.startswith(PARQUET_MAGIC):  # Its statistics can quote any wire text.
        return None
    return next((kind for form, kind in UNREADABLE_EVIDENCE.items() if re.search(form, head)), None)
