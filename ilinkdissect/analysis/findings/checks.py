"""The work that findings need while each batch is at hand. They are worded from its results later."""

from collections.abc import Sequence
from typing import Any

from ilinkdissect.analysis.findings.picked import EventBatch, FieldReader, Picked
from ilinkdissect.analysis.findings.scans import Scan, all_scans
from ilinkdissect.analysis.findings.suspect_requests import SuspectRequests
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.decode.events import Events
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Rule
from ilinkdissect.store.batch import Batch


class Checks:
    """Runs every topic's scans, and follows the requests that may be at fault."""

    def __init__(self, decoder: Decoder, rules: Sequence[Rule]) -> None:
        self._decoder = decoder
        self._readers: dict[Scan[Any], FieldReader] = {}  # Each is made when its first message comes.
        self.suspects = SuspectRequests(decoder, rules)
        self.scanned: dict[Scan[Any], list[Any]] = {scan: [] for scan in all_scans()}

    def feed(self, batch: Batch, events: Events, first: int, epochs: Ints) -> None:
        decoded = EventBatch(batch, events, first, epochs)
        self.suspects.feed(decoded)
        for scan, kept in self.scanned.items():
            if not scan.roles:
                kept.extend(scan.function(decoded))
            elif len(rows := decoded.rows_with_roles(scan.roles)):
                picked = Picked(self._reader(scan), batch.view(rows), first + rows)
                kept.extend(scan.function(picked))

    def _reader(self, scan: Scan[Any]) -> FieldReader:
        if scan not in self._readers:
            self._readers[scan] = FieldReader(self._decoder, scan.fields)
        return self._readers[scan]
