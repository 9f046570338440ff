"""Which account a registered party list stands for. A list holds on all the sessions of its firm."""

from collections import defaultdict
from typing import NamedTuple

from ilinkdissect.analysis.orders.columns import DefinitionCol, DefinitionState
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.wire.protocols import is_ilink3


class Definition(NamedTuple):
    """A list's account, as one message gives it."""

    message: int
    session: int
    firm: str | None
    account: int
    is_confirmed: bool


class PartyLists:
    """The definitions that CME did not refuse, wherever in the capture they are."""

    def __init__(self, analysis: Analysis) -> None:
        self._sessions = analysis.sessions.all
        _, self._ids = analysis.session_ids()
        self._firms = {each.firm for each in self._sessions if is_ilink3(each.protocol)} - {None}
        self._hosts: dict[int, set[bytes]] = defaultdict(set)  # the client's addresses, by session ID
        for connection, member in analysis.sessions.members.items():
            host = analysis.reading.connections[connection].addresses[member.client_side]
            self._hosts[self._ids[member.session.index]].add(host)
        self._by_list: dict[int, list[Definition]] = defaultdict(list)
        for row in analysis.tables.definitions.array()[1:].tolist():
            session, state = row[DefinitionCol.SESSION], row[DefinitionCol.STATE]
            firm = self._sessions[session].firm or analysis.spellings.text(row[DefinitionCol.FIRM])
            if firm is not None:
                self._firms.add(firm)
            if state != DefinitionState.REFUSED:
                self._by_list[row[DefinitionCol.LIST]].append(
                    Definition(
                        row[DefinitionCol.MESSAGE],
                        session,
                        firm,
                        row[DefinitionCol.ACCOUNT],
                        state == DefinitionState.CONFIRMED,
                    )
                )

    def definitions(self, session: int, party: int) -> list[Definition]:
        """Return those that hold for a session, in capture order. An unanswered one is the last resort."""
        found = self._of_own_firm(session, self._by_list.get(party, []))
        return [each for each in found if each.is_confirmed] or found

    def _of_own_firm(self, session: int, definitions: list[Definition]) -> list[Definition]:
        firm = self._sessions[session].firm
        own = [
            each
            for each in definitions
            if self._ids[each.session] == self._ids[session] or (firm and each.firm == firm)
        ]
        if own:
            return own
        # Without a logon a firm is unknown. Sessions from one host are taken to be of the only firm in sight.
        hosts = self._hosts[self._ids[session]]
        near = [each for each in definitions if hosts & self._hosts[self._ids[each.session]]]
        return near if len(self._firms) <= 1 and len({each.account for each in definitions}) == 1 else []
