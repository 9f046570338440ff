"""Decide, for one search, where an entry can stand in for a reading, and where one should be made."""

from typing import Any

from ilinkdissect.analysis.lookup.prefilter import OrderPrefilter
from ilinkdissect.search.files import File
from ilinkdissect.search.index.entry import IndexEntry
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.index.key_filter import BLANKED, DamagedError, Probe, probes_of
from ilinkdissect.search.summary import FileSummary, Group, Outcome, Range, SearchQuery, overlap
from ilinkdissect.search.thinning import Thinner


class EntryPicker:
    """An index, as one question sees it. `prefilter` has the keys that have been learnt so far."""

    def __init__(
        self,
        index: ArchiveIndex,
        files: list[File],
        question: SearchQuery,
        prefilter: OrderPrefilter,
        thinner: Thinner,
        seams: dict[Group, tuple[Range, ...]],
    ) -> None:
        self._index, self._files, self._question = index, files, question
        self._prefilter, self._thinner, self._seams = prefilter, thinner, seams
        self._probes: dict[tuple[int, int], list[Probe]] = {}  # of the keys between two counts
        self._tried: set[Group] = set()  # those that have been read for an entry

    def _subject(self, group: Group) -> tuple[list[File], tuple[Range, ...]]:
        return [self._files[index] for index in group], self._seams.get(group, ())

    def entry(self, group: Group) -> IndexEntry | None:
        return self._index.entry(*self._subject(group))

    def label_to_make(self, group: Group) -> list[Any] | None:
        """Return the label of the group's entry, if that should be made now.

        A filter alone must read every file, and would only read it twice.
        """
        question, (files, holes) = self._question, self._subject(group)
        if self._index.trouble or group in self._tried or (question.has_filter and not question.times):
            return None
        return (
            self._index.label(files, holes) if self._index.covers(files) and not self.entry(group) else None
        )

    def store(self, group: Group, result: Outcome) -> None:
        """If there is no entry after all, the files are read as usual, which also tells why."""
        self._tried.add(group)
        if isinstance(result, bytes):
            self._index.store(*self._subject(group), result)

    def summary(self, group: Group, old: FileSummary | None, known: int) -> FileSummary | None:
        """Return what a reading would, if the entry tells. `old` was made when there were `known` keys."""
        entry, question = self.entry(group), self._question
        if not entry:
            return None
        try:
            if not question.make_matcher:
                return (
                    None if entry.may_hold(self._keys_since(known)) else old or self._unpacked(group, entry)
                )
            if question.times and not overlap(entry.span, question.times):
                return self._unpacked(group, entry)
            if question.has_filter:
                return None
            summary = self._unpacked(group, entry)
            summary.matched = set(group)
            return summary
        except DamagedError:
            self._index.forget(entry)
            return None

    def _keys_since(self, known: int) -> list[Probe]:
        between = known, self._prefilter.known()
        if between not in self._probes:
            keys = self._prefilter.learnt_since(known)
            self._probes[between] = probes_of(keys if self._question.masks else [*keys, BLANKED])
        return self._probes[between]

    def _unpacked(self, group: Group, entry: IndexEntry) -> FileSummary:
        summary = entry.summary(group)
        if not self._thinner.adds_nothing(group, entry.span, entry.contents):
            entry.add_messages(summary, group)
            self._thinner.thin(group, summary)
        return summary
