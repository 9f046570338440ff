"""What a FIX message proves about its place among the messages of the other direction.

Each message offers some facts, such as "I am number 7" or "I ask for order A1", and needs some of the other
side's: its sender had seen the messages that offer them.
"""

import re

FIELD = re.compile(rb"\x01(11|3[457]|4[359]|5[0678]|97|11[27]|131|150|369)=([^\x01]*)")
CME = b"CME"
LOGON, LOGOUT, REPORT = b"A", b"5", b"8"

# The tag of each request that its answer echoes, by MsgType.
REQUEST_TAGS = {
    b"D": b"11", b"G": b"11", b"F": b"11", b"H": b"11", b"CA": b"11",
    b"i": b"117", b"Z": b"117", b"R": b"131", b"1": b"112",
}  # fmt: skip
ORDER_ENTRY = REQUEST_TAGS.keys() - {b"1"}  # Only a client sends these.
# The requests that a message may answer, by its MsgType and ExecType.
ANSWERS = {
    (REPORT, b"0"): (b"D",),
    (REPORT, b"8"): (b"D", b"G"),
    (REPORT, b"5"): (b"G",),
    (REPORT, b"4"): (b"F",),
    (REPORT, b"I"): (b"H",),
    (b"9", None): (b"F", b"G"),
    (b"BZ", None): (b"CA",),
    (b"b", None): (b"i", b"Z", b"R"),
    (b"0", None): (b"1",),
}
# Many messages may need one of these facts. Any other is used up by its answer, as an ID may come again.
LASTING = ("MsgSeqNum", "ClOrdID", "OrderID")

Fields = dict[bytes, bytes]
Route = tuple[bytes, bytes, bytes]  # sender, target and CME's market segment
Fact = tuple[Route, str | bytes, bytes]  # whose it is, a field's name or a MsgType, and a value


def fields_of(message: bytes) -> Fields:
    """Return the first value of each tag that matters here, outside a Drop Copy's inner message."""
    return dict(reversed(FIELD.findall(message.partition(b"\x01213=")[0])))


def route_of(fields: Fields) -> Route:
    """The seventh character of a CME CompID is the fault tolerance state, which an answer may change."""
    sender, target = fields.get(b"49", b""), fields.get(b"56", b"")
    if sender == CME:
        return sender, target[:6], fields.get(b"50", b"")
    if target == CME:
        return sender[:6], target, fields.get(b"57", b"")
    return sender, target, b""


def opposite(route: Route) -> Route:
    return route[1], route[0], route[2]


def offers(fields: Fields, route: Route) -> list[Fact]:
    kind = fields.get(b"35", b"")
    facts: list[Fact] = [(route, "MsgSeqNum", fields.get(b"34", b"").lstrip(b"0"))]
    if kind in REQUEST_TAGS:
        facts.append((route, kind, fields.get(REQUEST_TAGS[kind], b"")))
    if kind == b"D":
        facts.append((route, "ClOrdID", fields.get(b"11", b"")))
    elif kind == REPORT and fields.get(b"150") == b"0":
        facts.append((route, "OrderID", fields.get(b"37", b"")))
    elif kind in (LOGON, LOGOUT):
        facts.append((route, kind, b""))
    return facts


def needs(fields: Fields, route: Route, follows_logon: bool) -> list[Fact]:
    """`follows_logon` tells whether the last message of this route was a Logon."""
    kind, other = fields.get(b"35", b""), opposite(route)
    facts: list[Fact] = [
        (other, "MsgSeqNum", fields[tag].lstrip(b"0")) for tag in (b"369", b"45") if tag in fields
    ]
    if b"Y" in (fields.get(b"43"), fields.get(b"97")):  # Its first copy had the cause.
        return facts
    requests = ANSWERS.get((kind, fields.get(b"150") if kind == REPORT else None), ())
    facts += [
        (other, asked, fields[REQUEST_TAGS[asked]]) for asked in requests if REQUEST_TAGS[asked] in fields
    ]
    if kind == REPORT and not requests and b"11" in fields:  # A fill may be the first answer to an order.
        facts.append((other, "ClOrdID", fields[b"11"]))
    if kind in ORDER_ENTRY and b"37" in fields:
        facts.append((other, "OrderID", fields[b"37"]))
    # CME answers a Logon, and its client sends nothing else until then.
    if (route[0] == CME and kind == LOGON) or (route[1] == CME and follows_logon and kind != LOGON):
        facts.append((other, LOGON, b""))
    if kind == LOGOUT and b"confirmed" in fields.get(b"58", b"").lower():
        facts.append((other, LOGOUT, b""))
    return facts


def precedence(fields: Fields, route: Route) -> int:
    """Of two messages with one time and no proof either way, the one with the lower number goes first."""
    kind = fields.get(b"35")
    if kind == LOGOUT and route[0] == CME and b"58" in fields:  # The client's Logout only confirms it.
        return 0
    if kind == LOGON:
        return 1 if route[1] == CME else 2
    return 3 if route[1] == CME or kind in ORDER_ENTRY else 4
