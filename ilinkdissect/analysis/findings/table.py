"""A capture's findings as columns. A storm has a million, so each becomes an object only when it is read."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np

from ilinkdissect.analysis.findings.finding import Alike, Finding
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.index import Index
from ilinkdissect.model.arrays import Ints, Mask, groups
from ilinkdissect.model.findings import ORIGINS, SEVERITIES
from ilinkdissect.model.packets import Stamp
from ilinkdissect.wire.stream_numbers import connection_of

ANY_ORIGIN = (None, *ORIGINS)
PART = 4096  # findings that are objects at once
OWN_WORDS = -1  # in place of an `Alike`, for a finding that came with its text
# The first three hold places in `Findings.codes`, ANY_ORIGIN and SEVERITIES.
TYPES = {
    "code": "i2", "origin": "i1", "severity": "i1", "message": "i4", "connection": "i4", "repeats": "i8",
    "ordinal": "i8", "file": "i4", "number": "i8", "time": "i8", "alike": "i4", "words": "i4",
}  # fmt: skip


class FindingStore:
    """Takes findings as the detectors yield them."""

    def __init__(self, index: Index) -> None:
        self.codes: list[str] = []
        self.columns: dict[str, Ints] = {}
        self.alikes: list[Alike] = []
        self.words: list[tuple[str, str]] = []  # a text and its gist
        self.count = 0
        self._index = index
        self._parts: dict[str, list[Ints]] = {name: [np.zeros(0, kind)] for name, kind in TYPES.items()}
        self._waiting: list[Finding] = []

    def add(self, found: Finding | Alike) -> None:
        if isinstance(found, Alike):
            self._add_waiting()
            self._add_alike(found)
            self.count += len(found.messages)
            return
        self._waiting.append(found)
        self.count += 1
        if len(self._waiting) == PART:
            self._add_waiting()

    def close(self) -> None:
        self._add_waiting()
        self.columns = {name: np.concatenate(self._parts.pop(name)) for name in TYPES}

    def _number(self, code: str) -> int:
        if code not in self.codes:
            self.codes.append(code)
        return self.codes.index(code)

    def _extend(self, size: int, **columns: object) -> None:
        for name, kind in TYPES.items():
            self._parts[name].append(np.broadcast_to(np.asarray(columns[name], kind), size))

    def _add_waiting(self) -> None:
        if not self._waiting:
            return
        kinds: list[tuple[int, int, int]] = []
        for (code, origin, severity), run in groupby(self._waiting, attrgetter("code", "origin", "severity")):
            severity = severity or FINDING_KINDS[code].severity
            kinds += [(self._number(code), ANY_ORIGIN.index(origin), SEVERITIES.index(severity))] * len(
                [*run]
            )
        _, stamps, messages, connections, texts, gists, _, repeats, _ = zip(*self._waiting, strict=True)
        # Repeats have the same words, which are kept once.
        places: dict[tuple[str, str], int] = {}
        words = [
            places.setdefault(pair, len(self.words) + len(places)) for pair in zip(texts, gists, strict=True)
        ]
        self.words += places
        self._extend(
            len(messages),
            **dict(zip(("code", "origin", "severity"), zip(*kinds, strict=True), strict=True)),
            **dict(zip(("ordinal", "file", "number", "time"), zip(*stamps, strict=True), strict=True)),
            message=messages,
            connection=connections,
            repeats=repeats,
            alike=OWN_WORDS,
            words=words,
        )
        self._waiting = []

    def _add_alike(self, alike: Alike) -> None:
        index, messages = self._index, alike.messages
        self._extend(
            len(messages),
            code=self._number(alike.kind.code),
            origin=ANY_ORIGIN.index(alike.kind.origin),
            severity=SEVERITIES.index(alike.kind.severity),
            message=messages,
            connection=connection_of(index["stream"][messages]),
            repeats=1,
            ordinal=index["ordinal"][messages],
            file=index["file"][messages],
            number=index.packet_numbers(messages),
            time=index["time"][messages],
            alike=len(self.alikes),
            words=0,
        )
        self.alikes.append(alike)


class Findings:
    """Some rows of a store, in order. Indexing and iterating give a `Finding`, and `column` an array."""

    def __init__(self, store: FindingStore, rows: Ints) -> None:
        self._store = store
        self.rows = rows
        self.codes = store.codes

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, place: int) -> Finding:
        (finding,) = self.take(np.array([place]))
        return finding

    def __iter__(self) -> Iterator[Finding]:
        for start in range(0, len(self), PART):
            yield from self.take(slice(start, start + PART))._objects()

    def take(self, places: Ints | Mask | slice) -> "Findings":
        return Findings(self._store, self.rows[places])

    def of_rows(self, rows: Ints) -> "Findings":
        """Return other rows of the same store."""
        return Findings(self._store, rows)

    def column(self, name: str) -> Ints:
        """Return one of TYPES."""
        return self._store.columns[name][self.rows].astype(np.int64)

    def has_code(self, *codes: str) -> Mask:
        return np.isin(self.column("code"), [self.codes.index(code) for code in codes if code in self.codes])

    def by_code(self) -> dict[str, "Findings"]:
        """Return the findings of each code, with the codes in the order in which they first come."""
        by_number = sorted(groups(self.column("code")).items(), key=lambda item: item[1][0])
        return {self.codes[number]: self.take(places) for number, places in by_number}

    def origins(self) -> list[str | None]:
        return list(map(ANY_ORIGIN.__getitem__, self.column("origin").tolist()))

    def texts(self) -> list[str]:
        return self._words(is_gist=False)

    def gists(self) -> list[str]:
        return self._words(is_gist=True)

    def _words(self, is_gist: bool) -> list[str]:
        found = np.empty(len(self), object)
        for number, places in groups(self.column("alike")).items():
            own = self.take(places)
            if number == OWN_WORDS:
                words = self._store.words
                found[places] = [words[place][is_gist] for place in own.column("words").tolist()]
            else:
                alike = self._store.alikes[number]
                found[places] = (alike.gists if is_gist else alike.texts)(own.column("message"))
        texts: list[str] = found.tolist()
        return texts

    def _objects(self) -> Iterator[Finding]:
        of = {name: column[self.rows].tolist() for name, column in self._store.columns.items()}
        return map(
            Finding,
            map(self.codes.__getitem__, of["code"]),
            map(Stamp, of["ordinal"], of["file"], of["number"], of["time"]),
            of["message"],
            of["connection"],
            self.texts(),
            self.gists(),
            map(ANY_ORIGIN.__getitem__, of["origin"]),
            of["repeats"],
            map(SEVERITIES.__getitem__, of["severity"]),
        )
