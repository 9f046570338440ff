"""The table of findings."""

from collections import defaultdict
from collections.abc import Callable
from itertools import islice

import numpy as np

from ilinkdissect.analysis.findings.finding import NO_MESSAGE, Finding
from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.analysis.findings.topics import feeds
from ilinkdissect.analysis.orders.columns import OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.model.arrays import Ints, distinct
from ilinkdissect.model.table import Column, ColumnType, Table
from ilinkdissect.results.columns import Chosen, time_texts


def pointed_at(orders: Orders, findings: list[Finding]) -> list[list[int]]:
    """Return each finding's message, or else the messages that end in its packet."""
    ordinals = orders.analysis.index["ordinal"]
    by_packet = defaultdict(list)
    wanted = [finding.stamp.ordinal for finding in findings if finding.message == NO_MESSAGE]
    if wanted:
        for message in np.flatnonzero(np.isin(ordinals, wanted)).tolist():
            by_packet[int(ordinals[message])].append(message)
    return [
        by_packet.get(found.stamp.ordinal, []) if found.message == NO_MESSAGE else [found.message]
        for found in findings
    ]


def marked_messages(orders: Orders, findings: list[Finding]) -> dict[str, Ints]:
    """Return, by code, the messages that the filter `finding == code` selects."""
    by_code: dict[str, list[int]] = defaultdict(list)
    for finding, messages in zip(findings, pointed_at(orders, findings), strict=True):
        by_code[finding.code] += messages
    return {code: distinct(np.array(messages, np.int64)) for code, messages in by_code.items()}


def marked_packets(findings: list[Finding]) -> dict[str, Ints]:
    """Return, by code, the ordinals of the market data packets that findings are at."""
    by_code: dict[str, list[int]] = defaultdict(list)
    for finding in findings:
        if finding.code in feeds.TOPIC.kinds:
            by_code[finding.code].append(finding.stamp.ordinal)
    return {code: np.array(ordinals, np.int64) for code, ordinals in by_code.items()}


def _owners(orders: Orders, findings: list[Finding]) -> dict[int, list[int]]:
    """Return the orders of each message that has a finding."""
    is_wanted = np.zeros(orders.analysis.index.count + 1, np.bool_)  # The last place is for NO_MESSAGE.
    is_wanted[[finding.message for finding in findings]] = True
    by_message = defaultdict(list)
    for message, owner in np.stack(orders.links(is_wanted), 1).tolist():
        by_message[message].append(owner)
    return dict(by_message)


def _selected(
    orders: Orders, findings: list[Finding], chosen: Chosen, owners: dict[int, list[int]]
) -> list[Finding]:
    if chosen.times:
        findings = [
            finding for finding in findings if chosen.times[0] <= finding.stamp.time <= chosen.times[1]
        ]
    elif (is_match := chosen.messages) is not None:
        findings = [
            found
            for found, at in zip(findings, pointed_at(orders, findings), strict=True)
            if is_match[at].any()
        ]
    if (is_chosen := chosen.orders) is not None:
        findings = [finding for finding in findings if is_chosen[owners.get(finding.message, [])].any()]
    return findings


def chosen_findings(orders: Orders, findings: list[Finding], chosen: Chosen) -> list[Finding]:
    return _selected(orders, findings, chosen, _owners(orders, findings))


def findings_table(orders: Orders, findings: list[Finding], chosen: Chosen) -> Table:
    analysis = orders.analysis
    owners = _owners(orders, findings)
    findings = _selected(orders, findings, chosen, owners)
    by_connection = analysis.session_ids()[0].tolist()

    def each(kind: ColumnType, value: Callable[[Finding], object]) -> Column:
        return Column(kind, lambda part: list(map(value, findings[part])))

    def order_ids(finding: Finding) -> list[str]:
        keys = [orders.table.item(order, OrderCol.ORDER_ID) for order in owners.get(finding.message, ())]
        return list(dict.fromkeys(filter(None, map(analysis.spellings.text, keys))))

    def clordids(part: slice) -> list[list[str]]:
        """Return the latest ClOrdID of each finding's orders."""
        rows = [owners.get(finding.message, []) for finding in findings[part]]
        names = iter(orders.names.of(np.array([row for own in rows for row in own], np.int64)))
        found = []
        for own in rows:
            chains = islice(names, len(own))
            found.append(list(dict.fromkeys(chain[-1] for chain in chains if chain)))
        return found

    def session(finding: Finding) -> int | None:
        number: int = by_connection[finding.connection]
        return number if number >= 0 else None

    columns = {
        "code": each("text", lambda finding: finding.code),
        "severity": each("text", lambda finding: finding.severity or FINDING_KINDS[finding.code].severity),
        "file": each("text", lambda finding: analysis.reading.inputs[finding.stamp.file].name),
        "packet": each("integer", lambda finding: finding.stamp.number or None),
        "time": Column(
            "time", lambda part: time_texts(np.array([f.stamp.time for f in findings[part]], np.int64))
        ),
        "text": each("text", lambda finding: finding.text),
        "session": each("integer", session),
        "order_ids": each("list", order_ids),
        "clordids": Column("list", clordids),
        "origin": each("text", lambda finding: finding.origin),
        "cause": each("text", lambda finding: finding.gist or None),
        "count": each("integer", lambda finding: finding.repeats),
        "advice": each("text", lambda finding: FINDING_KINDS[finding.code].advice),
    }
    return Table(
        len(findings), columns, lambda row: chosen.indexes(pointed_at(orders, findings[row : row + 1])[0])
    )
