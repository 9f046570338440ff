"""A scan gets the fields that it names, of the messages that it names."""

import pytest

from ilinkdissect.analysis.findings import checks
from ilinkdissect.analysis.findings.scans import all_scans
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.schema.roles import Role
from testkit.trading import BUY, ES_MARCH


@pytest.fixture
def scanned(read, monkeypatch):
    """Return what a function yields as a scan of the capture."""

    def scanned(function, roles, fields):
        topic, kept = Topic(), []

        @topic.scan(roles=roles, fields=fields)
        def keep(picked):
            kept.extend(function(picked))
            return ()

        monkeypatch.setattr(checks, "all_scans", lambda: [*all_scans(), keep])
        read().findings()
        return kept

    return scanned


def test_text_can_be_compared_and_spelt_and_a_price_is_in_billionths(session, scanned):
    session.place("A", ES_MARCH, BUY, 1, "100")
    session.place("B", ES_MARCH, BUY, 1, "100.25")

    def scan(picked):
        is_b = picked.equals("ClOrdID", "B")
        return zip(
            picked.texts("ClOrdID", is_b), picked["Price"][is_b], picked.has("StopPx")[is_b], strict=True
        )

    assert scanned(scan, [Role.NEW_ORDER], ["ClOrdID", "Price", "StopPx"]) == [("B", 100_250_000_000, False)]


def test_a_scan_is_not_called_without_a_message_of_its_types(session, scanned):
    session.place("A", ES_MARCH, BUY, 1, "100")

    assert scanned(lambda picked: ["called"], [Role.CANCEL], ["ClOrdID"]) == []


def test_group_entries_know_their_message(session, scanned):
    session.define_parties(7001)
    session.define_parties(7002)

    def scan(picked):
        yield picked.messages.tolist(), picked.entries.where(picked.entries.has("PartyDetailRole"))

    ((messages, entries),) = scanned(scan, [Role.PARTY_DEFINITION], ["PartyDetailRole"])

    assert sorted({message for message, _ in entries}) == messages
    assert [entry for entry in entries if entry[1] == 24] == [[message, 24] for message in messages]


def test_a_credential_is_not_given_to_a_scan(session, scanned):
    def scan(picked):
        return picked.texts("AccessKeyID", picked.messages >= 0)

    (text,) = scanned(scan, [Role.NEGOTIATE], ["AccessKeyID"])

    assert "Invented" not in (text or "")
