"""Match answers to the requests that neither engine follows: requests for quote, party details, logons."""

from typing import NamedTuple

import numpy as np

from ilinkdissect.analysis.findings.picked import EventBatch
from ilinkdissect.decode.columns import EventCol, EventKind
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.tree import Outcome
from ilinkdissect.native.constants import LARGEST, SPREAD_1
from ilinkdissect.native.rows import Rows
from ilinkdissect.schema.dialects import type_codes
from ilinkdissect.schema.roles import Role
from ilinkdissect.wire.columns import Direction, MessageCol
from ilinkdissect.wire.stream_numbers import connection_of


class Dialogue(NamedTuple):
    """The role of a request, the roles of its answers, and the ID that an answer echoes."""

    request: int
    answers: tuple[int, ...]
    echoed: str
    refusals: tuple[int, ...] = ()


DIALOGUES = (
    Dialogue(Role.QUOTE_REQUEST, (Role.QUOTE_REQUEST_ACK, Role.QUOTE_ACK), "QuoteReqID"),
    Dialogue(Role.SECURITY_DEFINITION_REQUEST, (Role.SECURITY_DEFINITION,), "SecurityReqID"),
    Dialogue(Role.PARTY_DEFINITION, (Role.PARTY_DEFINITION_ACK,), "PartyDetailsListReqID"),
    Dialogue(Role.PARTY_LIST_REQUEST, (Role.PARTY_LIST_REPORT,), "PartyDetailsListReqID"),
    Dialogue(Role.NEGOTIATE, (Role.NEGOTIATE_ACCEPTED,), "RequestTimestamp", (Role.NEGOTIATE_REJECTED,)),
    Dialogue(Role.ESTABLISH, (Role.ESTABLISH_ACCEPTED,), "RequestTimestamp", (Role.ESTABLISH_REJECTED,)),
    Dialogue(
        Role.RETRANSMIT_REQUEST, (Role.RETRANSMIT_ACCEPTED,), "RequestTimestamp", (Role.RETRANSMIT_REJECTED,)
    ),
    Dialogue(Role.LOGON, (Role.LOGON,), "", (Role.LOGOUT,)),
    Dialogue(Role.EXECUTION_ACK, (), ""),  # CME answers an ExecutionAck only to refuse it.
)
STATUS_FIELDS = ("QuoteStatus", "SecurityResponseType")
STATUS_REJECTED = 5  # in either of them
PICKED_ID, PICKED_STATUS, PICKED_WIDTH = 1, 2, 3  # the columns of a dialogue's picker

# The columns of the tables of requests, answers and BusinessRejects.
MESSAGE = 0
CONNECTION = 1
ECHOED = 2  # the ID that a request and its answer share
SEQ = 3  # the sequence number of a request, or the one that a BusinessReject names
OUTCOME = 4  # of an answer
WIDTH = 5

MESSAGE_BITS = 32  # A key's rank and a message's number share one integer, to sort by both at once.


def _keep(table: Rows, decoded: EventBatch, rows: Ints, values: dict[int, Ints]) -> None:
    """Add some messages to a table. `values` are by column."""
    added = np.zeros((len(rows), WIDTH), np.int64)
    added[:, MESSAGE] = decoded.first + rows
    added[:, CONNECTION] = connection_of(decoded.batch.messages[rows, MessageCol.STREAM])
    for column, own in values.items():
        added[:, column] = own
    table.extend(added)


def _having_codes(decoded: EventBatch, rows: Ints, codes: list[int]) -> Ints:
    """Return those of the rows whose type code is one of a few. For so few, `np.isin` is slower."""
    templates = decoded.batch.messages[rows, MessageCol.TEMPLATE]
    found: Ints = rows[(templates[:, np.newaxis] == codes).any(axis=1)]
    return found


class DialogueLog:
    """The suspected requests of one dialogue, and every answer in it since the first of them."""

    def __init__(self, decoder: Decoder, dialogue: Dialogue) -> None:
        self.dialogue = dialogue
        self.requests = Rows(WIDTH)
        self.answers = Rows(WIDTH)
        self._request_codes = type_codes(dialogue.request)
        self._answer_codes = type_codes(*dialogue.answers, *dialogue.refusals)
        self._refusal_codes = type_codes(*dialogue.refusals)
        slots = {dialogue.echoed: PICKED_ID} | dict.fromkeys(STATUS_FIELDS, PICKED_STATUS)
        self._picker = decoder.pick(decoder.slots(slots))

    def add_requests(self, decoded: EventBatch, suspects: Ints) -> None:
        rows = _having_codes(decoded, suspects, self._request_codes)
        if len(rows):
            ids = self._picker.columns(decoded.batch.view(rows), PICKED_WIDTH)[0][:, PICKED_ID]
            _keep(self.requests, decoded, rows, {ECHOED: ids, SEQ: decoded.events[rows, EventCol.SEQ]})

    def add_answers(self, decoded: EventBatch, from_cme: Ints) -> None:
        rows = _having_codes(decoded, from_cme, self._answer_codes)
        if not len(rows):
            return
        picked = self._picker.columns(decoded.batch.view(rows), PICKED_WIDTH)[0]
        is_refusal = picked[:, PICKED_STATUS] == STATUS_REJECTED
        for code in self._refusal_codes:
            is_refusal |= decoded.batch.messages[rows, MessageCol.TEMPLATE] == code
        outcomes = np.where(is_refusal, Outcome.REFUSED, Outcome.ACCEPTED)
        _keep(self.answers, decoded, rows, {ECHOED: picked[:, PICKED_ID], OUTCOME: outcomes})


class Answers:
    """Keeps the requests that are suspected of a fault, and from then on the answers of their kind."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        self._by_request = {code: dialogue for dialogue in DIALOGUES for code in type_codes(dialogue.request)}
        self._logs: dict[Dialogue, DialogueLog] = {}
        self._rejects = Rows(WIDTH)

    def feed(self, decoded: EventBatch, suspects: Ints) -> None:
        """`suspects` are rows of the batch, in order."""
        if len(suspects):
            self._add_requests(decoded, suspects)
        if self._logs:
            self._add_answers(decoded)

    def _add_requests(self, decoded: EventBatch, suspects: Ints) -> None:
        codes = distinct(decoded.batch.messages[suspects, MessageCol.TEMPLATE]).tolist()
        for dialogue in dict.fromkeys(self._by_request[code] for code in codes if code in self._by_request):
            if dialogue not in self._logs:
                self._logs[dialogue] = DialogueLog(self._decoder, dialogue)
            self._logs[dialogue].add_requests(decoded, suspects)

    def _add_answers(self, decoded: EventBatch) -> None:
        # The kinds before BUSINESS_REJECT are requests, and reports about orders.
        events = decoded.events
        rows: Ints = np.flatnonzero(events[:, EventCol.KIND] >= EventKind.BUSINESS_REJECT)
        rows = rows[decoded.batch.messages[rows, MessageCol.DIRECTION] == Direction.FROM_CME]
        if not len(rows):
            return
        is_reject = events[rows, EventCol.KIND] == EventKind.BUSINESS_REJECT
        rejects = rows[is_reject & (events[rows, EventCol.REF_SEQ] > 0)]
        if len(rejects):
            _keep(self._rejects, decoded, rejects, {SEQ: events[rejects, EventCol.REF_SEQ]})
        for log in self._logs.values():
            log.add_answers(decoded, rows[~is_reject])

    def outcomes(self, sessions: Ints) -> tuple[Ints, Ints]:
        """Return the suspects in order, and the Outcome of each. `sessions` has each connection's."""
        found = [np.zeros((2, 0), np.int64)]
        for log in self._logs.values():
            requests = log.requests.array()
            answers = _next_match(log.answers.array(), requests, ECHOED, sessions)
            rejects = _next_match(self._rejects.array(), requests, SEQ, sessions)
            silence = Outcome.UNANSWERED if log.dialogue.answers else Outcome.ACCEPTED
            outcomes = np.where(answers[:, MESSAGE] == LARGEST, silence, answers[:, OUTCOME])
            outcomes[rejects[:, MESSAGE] < answers[:, MESSAGE]] = Outcome.REFUSED
            found.append(np.stack([requests[:, MESSAGE], outcomes]))
        messages, outcomes = np.concatenate(found, axis=1)
        order = np.argsort(messages)
        return messages[order], outcomes[order]


def _next_match(replies: Ints, requests: Ints, column: int, sessions: Ints) -> Ints:
    """Return, for each request, the next reply in its session that agrees with it in a column.

    A request that has none gets a row whose MESSAGE is LARGEST, and so comes after every message.
    """

    def keys(table: Ints) -> Ints:
        return table[:, column] * SPREAD_1 + sessions[table[:, CONNECTION]]

    never = np.zeros((1, WIDTH), np.int64)
    never[0, MESSAGE] = LARGEST
    places = next_with_key(keys(replies), replies[:, MESSAGE], keys(requests), requests[:, MESSAGE])
    found: Ints = np.concatenate([replies, never])[places]
    return found


def next_with_key(keys: Ints, messages: Ints, wanted: Ints, after: Ints) -> Ints:
    """For each wanted key, return the place of the first message after its own that has the key, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    known = distinct(keys)
    ranked = _by_rank_then_message(known.searchsorted(keys), messages)
    order = np.argsort(ranked)
    places = ranked[order].searchsorted(_by_rank_then_message(known.searchsorted(wanted), after), "right")
    found = order.take(places, mode="clip")
    return np.where((places < len(order)) & (keys[found] == wanted), found, -1)


def _by_rank_then_message(ranks: Ints, messages: Ints) -> Ints:
    return ranks << MESSAGE_BITS | messages
