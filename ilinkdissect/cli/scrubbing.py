"""`--redact` and `--anonymize`: refuse them where they could be thought to protect more than they do."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ilinkdissect.cli.options import Decoding, Selecting, Showing, Writing
from ilinkdissect.cli.printing import prints_messages
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.selection import Selection

if TYPE_CHECKING:
    from ilinkdissect.engine.blocks import Block
    from ilinkdissect.engine.engine import Engine
    from ilinkdissect.export.scrubbing.redaction import Redaction


def check_redact(selecting: Selecting) -> None:
    if selecting == Selecting():
        raise UsageError("--redact needs a selection, such as --order-id, to tell which orders may leave")


def check_scrubbing(selecting: Selecting, showing: Showing, writing: Writing, decoding: Decoding) -> None:
    if decoding.market and (showing.redact or showing.anonymize):
        raise UsageError("--redact and --anonymize leave market data out, so they take no --market here")
    if showing.redact:
        check_redact(selecting)
    if not showing.anonymize:
        return
    if showing.write is None or prints_messages(writing, showing):
        raise UsageError("--anonymize is for -w alone; for another format, read the file that -w writes")
    if decoding.show_secrets:
        raise UsageError("--anonymize always blanks credentials, so it takes no --show-secrets")


def redaction_of(
    engine: "Engine", selection: Selection, showing: Showing, blocks: "Callable[[], Iterable[Block]]"
) -> "Redaction | None":
    """With --redact, read the selection's blocks once beforehand, to learn which orders they are about."""
    if not showing.redact:
        return None
    from ilinkdissect.export.scrubbing.redaction import Redaction

    return Redaction(engine.decoder, selection, blocks())
