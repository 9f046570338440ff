"""Match answers to the requests that the order engine does not follow: quotes, party details, logons."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.decode.catalog import type_code
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder, Picker
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.tree import Outcome
from ilinkdissect.native.constants import LARGEST, SPREAD_1
from ilinkdissect.native.rows import Rows
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import Direction, MessageCol


class Dialogue(NamedTuple):
    """Templates or FIX types of some requests, those of their answers, and the ID that an answer echoes."""

    requests: tuple[int | str, ...]
    answers: tuple[int | str, ...]
    echoed: str
    refusals: tuple[int | str, ...] = ()


DIALOGUES = (
    Dialogue((517, 567, "i"), (545, 571, "b"), "QuoteID"),
    Dialogue((528, 568, 569, 570, "Z"), (547, 563, "b"), "QuoteID"),
    Dialogue((543, "R"), (546, "b"), "QuoteReqID"),
    Dialogue((560, "c"), (561, "d"), "SecurityReqID"),
    Dialogue((518,), (519,), "PartyDetailsListReqID"),
    Dialogue((537,), (538,), "PartyDetailsListReqID"),
    Dialogue((500,), (501,), "RequestTimestamp", (502,)),
    Dialogue((503,), (504,), "RequestTimestamp", (505,)),
    Dialogue((508,), (509,), "RequestTimestamp", (510,)),
    Dialogue(("A",), ("A",), "", ("5",)),
    Dialogue((539,), (), ""),  # CME answers an ExecutionAck only to refuse it.
)
STATUSES, REJECTED = ("QuoteStatus", "SecurityResponseType"), 5
ID, STATUS = 1, 2  # columns of a picker
MESSAGE, CONNECTION, KEY, DETAIL = range(4)  # DETAIL is a request's number, or an answer's Outcome


def _codes(types: tuple[int | str, ...]) -> list[int]:
    return [type_code(each) if isinstance(each, str) else each for each in types]


def _add(table: Rows, batch: Batch, first: int, rows: Ints, keys: Ints, details: Ints) -> None:
    table.extend(
        np.stack([first + rows, batch.messages[rows, MessageCol.STREAM] >> 1, keys, details], axis=1)
    )


class Answers:
    """Keeps the requests that are suspected of a fault, and from then on the answers of their kind."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._by_request = {code: dialogue for dialogue in DIALOGUES for code in _codes(dialogue.requests)}
        self._watched: dict[Dialogue, tuple[Picker, Rows, Rows]] = {}  # a reader, requests and answers
        self._rejects = Rows(4)  # KEY is the RefSeqNum

    def feed(self, batch: Batch, events: Ints, first: int, suspects: Ints) -> None:
        templates = batch.messages[:, MessageCol.TEMPLATE]
        for dialogue in map(self._by_request.get, distinct(templates[suspects]).tolist()):
            if dialogue and dialogue not in self._watched:
                slots = self._decoder.slots({dialogue.echoed: ID} | dict.fromkeys(STATUSES, STATUS))
                self._watched[dialogue] = self._decoder.pick(slots), Rows(4), Rows(4)
        if not self._watched:
            return
        kinds, is_answer = (
            events[:, EventCol.KIND],
            batch.messages[:, MessageCol.DIRECTION] == Direction.FROM_CME,
        )
        rows = np.flatnonzero(
            is_answer & (kinds == EventKind.BUSINESS_REJECT) & (events[:, EventCol.REF_SEQ] > 0)
        )
        _add(
            self._rejects,
            batch,
            first,
            rows,
            events[rows, EventCol.REF_SEQ],
            np.full(len(rows), Outcome.REFUSED),
        )
        others = np.flatnonzero(is_answer & (kinds >= EventKind.PARTY_REPORT))
        for dialogue, (picker, requests, answers) in self._watched.items():
            if len(rows := suspects[np.isin(templates[suspects], _codes(dialogue.requests))]):
                ids = picker.columns(batch.view(rows), 3)[0][:, ID]
                _add(requests, batch, first, rows, ids, events[rows, EventCol.SEQ])
            if len(rows := others[np.isin(templates[others], _codes(dialogue.answers + dialogue.refusals))]):
                said = picker.columns(batch.view(rows), 3)[0]
                is_refusal = (said[:, STATUS] == REJECTED) | np.isin(
                    templates[rows], _codes(dialogue.refusals)
                )
                outcomes = np.where(is_refusal, Outcome.REFUSED, Outcome.ACCEPTED)
                _add(answers, batch, first, rows, said[:, ID], outcomes)

    def outcomes(self, sessions: Ints) -> tuple[Ints, Ints]:
        """Return the suspects in order, and the Outcome of each. `sessions` has each connection's."""

        def keyed(table: Ints, column: int) -> tuple[Ints, Ints]:
            return table[:, column] * SPREAD_1 + sessions[table[:, CONNECTION]], table[:, MESSAGE]

        found, rejects = [np.zeros((2, 0), np.int64)], self._rejects.array()
        for dialogue, (_, asked, answered) in self._watched.items():
            requests, answers = asked.array(), answered.array()
            silence = Outcome.UNANSWERED if dialogue.answers else Outcome.ACCEPTED
            # A request with no answer gets the row of -1: this one, which comes after every message.
            never = [[LARGEST, 0, 0, silence]]
            answer = np.append(answers, never, 0)[next_with_key(*keyed(answers, KEY), *keyed(requests, KEY))]
            reject = np.append(rejects, never, 0)[
                next_with_key(*keyed(rejects, KEY), *keyed(requests, DETAIL))
            ]
            outcomes = np.where(reject[:, MESSAGE] < answer[:, MESSAGE], Outcome.REFUSED, answer[:, DETAIL])
            found.append(np.stack([requests[:, MESSAGE], outcomes]))
        messages, outcomes = np.concatenate(found, axis=1)
        order = np.argsort(messages)
        return messages[order], outcomes[order]


def next_with_key(keys: Ints, messages: Ints, wanted: Ints, after: Ints) -> Ints:
    """For each wanted key, return the place of the first message after its own that has the key, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    known = distinct(keys)
    ranked = known.searchsorted(keys) << 32 | messages
    order = np.argsort(ranked)
    places = ranked[order].searchsorted(known.searchsorted(wanted) << 32 | after, "right")
    found = order.take(places, mode="clip")
    return np.where((places < len(order)) & (keys[found] == wanted), found, -1)
