"""What a module of `topics/` uses to declare its findings and its detectors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ilinkdissect.analysis.findings.scans import Item, Scan
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.findings import ORIGINS, SEVERITIES, FindingKind

if TYPE_CHECKING:
    from ilinkdissect.analysis.findings.finding import Alike, Evidence, Finding
    from ilinkdissect.analysis.findings.picked import EventBatch, Picked
    from ilinkdissect.analysis.orders.notes import Note
    from ilinkdissect.analysis.sessions import Entry
    from ilinkdissect.wire.notices import Notice

Detector = Callable[["Evidence"], Iterable["Finding | Alike"]]
NotesReader = Callable[["Evidence", Ints], Iterable["Finding | Alike"]]
NoticeReader = Callable[["Evidence", "Notice"], "Finding"]
NoteReader = Callable[["Evidence", Any], Iterable["Finding"]]
SessionMessageReader = Callable[["Evidence", "Entry", "Entry | None"], Iterable["Finding"]]


class NoticeWording(NamedTuple):
    """How a notice from the wire stages reads as a finding."""

    # It may use {who}, {detail}, {size}, {average} for a time, and {bytes}, {packets} or {lines} for a count.
    text: str
    blames_sender: bool  # The origin is whoever sent the bytes.
    is_total: bool  # The text already counts the repeats.


class Topic:
    """Some related kinds of finding, with the functions that detect and word them."""

    def __init__(self) -> None:
        self.kinds: dict[str, FindingKind] = {}
        self.notice_wordings: dict[str, NoticeWording] = {}
        self.scans: list[Scan[Any]] = []
        self.detectors: list[Detector] = []
        self.notice_readers: dict[str, NoticeReader] = {}
        self.note_readers: list[tuple[type[Note], NoteReader]] = []
        self.notes_readers: list[tuple[type, NotesReader]] = []
        self.session_message_readers: list[tuple[int, SessionMessageReader]] = []

    def declare(
        self,
        code: str,
        *,
        severity: str,
        origin: str | None,
        title: str,
        advice: str,
        is_damage: bool = False,
    ) -> FindingKind:
        """Declare a kind of finding. `FindingKind` explains the arguments."""
        if severity not in SEVERITIES:
            raise ValueError(f"the severity of {code} must be one of {', '.join(SEVERITIES)}")
        if origin is not None and origin not in ORIGINS:
            raise ValueError(f"the origin of {code} must be None or one of {', '.join(ORIGINS)}")
        if code in self.kinds:
            raise ValueError(f"the finding {code} is declared twice")
        self.kinds[code] = FindingKind(code, severity, origin, title, advice, is_damage)
        return self.kinds[code]

    def declare_notice(
        self,
        code: str,
        *,
        severity: str,
        origin: str | None,
        title: str,
        advice: str,
        text: str,
        is_damage: bool = False,
        blames_sender: bool = False,
        is_total: bool = False,
    ) -> FindingKind:
        """Declare the finding that every `Notice` with this code becomes. It needs no detector."""
        self.notice_wordings[code] = NoticeWording(text, blames_sender, is_total)
        return self.declare(
            code, severity=severity, origin=origin, title=title, advice=advice, is_damage=is_damage
        )

    def scan(
        self, *, roles: Sequence[int], fields: Sequence[str]
    ) -> Callable[[Callable[[Picked], Iterable[Item]]], Scan[Item]]:
        """Decorate a function that is given these fields of each batch's messages that have these roles."""
        if not roles:
            raise ValueError("a scan must name the role of at least one type of message")

        def add(function: Callable[[Picked], Iterable[Item]]) -> Scan[Item]:
            scan = Scan(function, roles, fields)
            self.scans.append(scan)
            return scan

        return add

    def scan_events(self, function: Callable[[EventBatch], Iterable[Item]]) -> Scan[Item]:
        """Decorate a function that is given each whole batch, with the columns that are decoded anyway."""
        scan = Scan(function)
        self.scans.append(scan)
        return scan

    def detector(self, function: Detector) -> Detector:
        """Decorate a function that yields findings, once the whole capture has been read."""
        self.detectors.append(function)
        return function

    def on_notice(self, kind: FindingKind) -> Callable[[NoticeReader], NoticeReader]:
        """Decorate a function that words a kind of notice, where its declared text is not enough."""

        def add(function: NoticeReader) -> NoticeReader:
            self.notice_readers[kind.code] = function
            return function

        return add

    def on_note(self, note_type: type) -> Callable[[NoteReader], NoteReader]:
        """Decorate a detector that is called with each of the order engine's notes of one type."""

        def add(function: NoteReader) -> NoteReader:
            self.note_readers.append((note_type, function))
            return function

        return add

    def on_notes(self, note_type: type) -> Callable[[NotesReader], NotesReader]:
        """Decorate a detector that is called once, with the messages of all the notes of one type."""

        def add(function: NotesReader) -> NotesReader:
            self.notes_readers.append((note_type, function))
            return function

        return add

    def on_session_message(self, *roles: int) -> Callable[[SessionMessageReader], SessionMessageReader]:
        """Decorate a detector that is called with each message of a session's log that has one of `roles`.

        Its last argument is the message before that one on the same connection, if there is any.
        """

        def add(function: SessionMessageReader) -> SessionMessageReader:
            self.session_message_readers += [(role, function) for role in roles]
            return function

        return add
