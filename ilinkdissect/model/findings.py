# ruff: noqa: E501
"""Every kind of finding, declared once. docs/findings.md is made from this table."""

from typing import NamedTuple

SEVERITIES = ("error", "warning", "info")  # worst first


class FindingKind(NamedTuple):
    code: str  # Users filter on it, so it stays stable.
    severity: str
    origin: str | None  # unless the evidence says otherwise
    title: str
    advice: str
    is_damage: bool = False  # The capture lacks something, so any answer may be partial.


def _damage(code: str, title: str, advice: str) -> FindingKind:
    return FindingKind(code, "warning", "capture", title, advice, True)


_KINDS = (
    _damage(
        "capture-truncated",
        "The file is cut short or damaged",
        "Whatever followed in that file is unknown. Stop the capture cleanly before copying it, and check for a full disk.",
    ),
    _damage(
        "capture-drops",
        "The capturing tool dropped packets",
        "Any of them may have been iLink's; a tcp-gap shows which were. Give the capture a larger buffer (tcpdump -B) or a narrower filter.",
    ),
    _damage(
        "snaplen",
        "The snap length cut a packet short",
        "Messages in the cut bytes are missing from every answer. Capture whole packets (tcpdump -s 0).",
    ),
    _damage(
        "tcp-gap",
        "Bytes of a session are not in the capture",
        "Messages in them are missing from every answer, though the peer may have had them. Look for an overloaded mirror port, or a missing file.",
    ),
    _damage(
        "tcp-jump",
        "A connection's TCP numbers jump",
        "The capture missed a reconnection on the same ports, or a very long stretch. What follows counts as a new connection. Look for a missing file.",
    ),
    _damage(
        "incomplete-message",
        "Only part of a message is in the capture",
        "It is not decoded or counted. At a capture's start or end this is normal: capture from before the logon to after the logout.",
    ),
    FindingKind(
        "unframed-bytes", "warning", None,
        "A session carried bytes that are no message",
        "They were skipped up to the next sound header. Look at the packet: the sender's framing is at fault, or the capture is corrupt.",
        True,
    ),
    _damage(
        "late-bytes",
        "Bytes came after their place in the stream was passed",
        "Messages in them are not decoded. If the capture is of several taps, bring their clocks together (editcap -t).",
    ),
    _damage(
        "lost-fragments",
        "IP fragments of TCP segments could not be put together",
        "Their payload is missing. A capture filter on a port drops all but first fragments: filter by host.",
    ),
    _damage(
        "unreadable-packets",
        "Packets could not be read as far as TCP",
        "Any iLink traffic in them is missing. Capture whole packets, on Ethernet or a Linux cooked device.",
    ),
    _damage(
        "unread-lines",
        "Lines of the log hold no FIX message",
        "They are left out. That is harmless if they are the logger's own remarks.",
    ),
    _damage("skipped-file", "A file was left out", "If it is a part of the capture, its packets are missing."),
    _damage(
        "waiting-limit",
        "Too many bytes were waiting behind a hole",
        "The hole was given up early, so its bytes count as lost even if they come later.",
    ),
    _damage(
        "connection-limit",
        "Too many connections were open, and this one was forgotten",
        "It is picked up again as a new connection, and a message in mid-flight is lost. Capture with a narrower filter.",
    ),
    FindingKind(
        "retransmission-conflict", "warning", None,
        "A retransmission differs from the first copy",
        "The first copy was decoded, but the peer may have had the other. Compare both packets, and check the tap for corruption.",
        True,
    ),
    FindingKind(
        "one-way-capture", "warning", "capture",
        "Only one side of a session can be read",
        "Every answer lacks the other side's messages. Mirror both directions of the port, or add the file that has the other; `info` names any ethertype that hid it.",
    ),
    FindingKind(
        "recorded-twice", "info", "capture",
        "One session is in the input twice",
        "Each of its messages counts once in orders, fills, positions and sessions. The list of messages shows both copies.",
    ),
    _damage(
        "bad-fcs",
        "A frame fails its frame check sequence",
        "Unless every frame fails, its bytes are not believed, and a sound copy of them is used if there is one. Check the cable and the optics of the tap.",
    ),
    FindingKind(
        "bad-packet-time", "warning", "capture",
        "The capture's clock can't be right",
        "Latencies, rates and selections by time are wrong around it. Check whether the clock was stepped, and whether the file's header declares the right unit.",
    ),
    FindingKind(
        "clock-skew", "info", "capture",
        "Bytes were captured after their acknowledgement",
        "The two directions' clocks differ, or the tap reorders. Messages are in their true order, but latencies are off by as much.",
    ),
    FindingKind(
        "tcp-reset", "warning", None,
        "The connection was reset",
        "Requests in flight may or may not have arrived. A crashed process and a firewall look alike here: see what `sessions` shows just before, and `orders --at` for what was working.",
    ),
    FindingKind(
        "zero-window", "warning", None,
        "A receiver stopped reading",
        "Messages queued behind it and arrived late. Look for a stall in that side's process.",
    ),
    FindingKind(
        "short-block", "warning", None,
        "A message is shorter than its version requires",
        "The fields that it cuts off are left out, and the rest are decoded. Check the sender's schema version.",
    ),
    FindingKind(
        "bad-checksum", "warning", None,
        "A FIX message's CheckSum is wrong",
        "It was decoded all the same. Edited logs do this; on the wire, the peer will have ignored the message.",
    ),
    FindingKind(
        "bad-length", "warning", None,
        "A FIX message's BodyLength is wrong",
        "It was read field by field to its trailer. Edited logs do this; on the wire, the peer will have ignored the message.",
    ),
    FindingKind(
        "timestamp-unit", "info", None,
        "A timestamp is not in nanoseconds",
        "Records keep what the wire says, so it reads as 1970. The tree shows the likely time.",
    ),
    FindingKind(
        "required-field", "error", "client",
        "A request lacks a field that its venue requires",
        "CME refuses such requests, and did not accept this one. If the venue was guessed wrongly, give --venue.",
    ),
    FindingKind(
        "field-rule", "error", "client",
        "A request has a value that its venue does not allow",
        "`ilinkdissect fields NAME` lists the field's rules. If the venue was guessed wrongly, give --venue.",
    ),
    FindingKind(
        "order-rejected", "error", "client",
        "CME rejected an order",
        "It never reached the book. The reason and text say what to change.",
    ),
    FindingKind(
        "business-reject", "error", "client",
        "CME refused a message",
        "It had no effect: a new order does not exist, and a replaced or cancelled one stands as it was.",
    ),
    FindingKind(
        "cancel-rejected", "warning", None,
        "CME refused a cancel or a replace",
        "The order stands as it was. Usually it had just filled: see its timeline.",
    ),
    FindingKind(
        "quote-rejected", "warning", "client",
        "CME rejected a quote message",
        "The acknowledgement's tree (-V) gives the reason.",
    ),
    FindingKind(
        "not-applied", "error", "client",
        "CME did not apply requests, because their sequence numbers jumped",
        "They had no effect unless they were sent again. Find where the client skipped a number.",
    ),
    FindingKind(
        "unanswered-request", "error", None,
        "A request was never answered",
        "Its effect is unknown. Ask for the order's status, or look in Drop Copy.",
    ),
    FindingKind(
        "slow-response", "warning", None,
        "A response took over 20 times its session's median",
        "`latency` splits the time by CME's own timestamps.",
    ),
    FindingKind(
        "missing-fill", "warning", None,
        "CumQty proves a fill that is not in the capture",
        "It counts in filled_qty and in positions, as unseen, but its price is unknown. Check it against Drop Copy or clearing.",
    ),
    FindingKind(
        "missing-legs", "warning", None,
        "A spread fill lacks some of its leg reports",
        "Positions hold only the legs that were seen, or the spread itself if none was.",
    ),
    FindingKind(
        "overfill", "error", "exchange",
        "A fill is larger than what was left of its order",
        "Compare the order's timeline with Drop Copy.",
    ),
    FindingKind(
        "trade-bust", "warning", "exchange",
        "CME cancelled a trade",
        "It no longer counts in filled_qty or in positions, and its quantity is not working again. Check any hedge of it.",
    ),
    FindingKind(
        "trade-correction", "warning", "exchange",
        "CME corrected a trade's price",
        "Fills and average prices use the new price. Check that the firm's books do.",
    ),
    FindingKind(
        "duplicate-report", "info", "exchange",
        "A report came again",
        "It counts once. Check that the client did not count it twice.",
    ),
    FindingKind(
        "cancel-on-disconnect", "warning", None,
        "CME cancelled an order because its session dropped",
        "The client learns of it only after it reconnects. `sessions` shows why the line dropped.",
    ),
    FindingKind(
        "self-match-cancel", "warning", "client",
        "CME cancelled an order to prevent a self-match",
        "Another order with the same self-match ID would have traded with it.",
    ),
    FindingKind(
        "unsolicited-cancel", "warning", "exchange",
        "An order was cancelled by the exchange or by a risk control",
        "The client did not ask for it. The reason says who did.",
    ),
    FindingKind(
        "status-mismatch", "warning", None,
        "A status report disagrees with the reports before it",
        "The order is shown as the status report has it. Some report did not reach the capture, or the client.",
    ),
    FindingKind(
        "mass-action-mismatch", "warning", None,
        "A mass cancel's fragments don't add up",
        "Orders in a missing fragment still show as working.",
    ),
    FindingKind(
        "sequence-gap", "warning", None,
        "Sequence numbers jumped",
        "`sessions` shows whether a replay filled the gap. Until one does, the receiver has not had those messages.",
    ),
    FindingKind(
        "logon-failed", "error", "client",
        "CME refused a logon",
        "The code names the cause. Repeated failures can close the port.",
    ),
    FindingKind(
        "logon-unanswered", "error", None,
        "CME's side of TCP is there, but it never answered a logon",
        "Check that the port is this session's, and that the gateway is open. A firewall or a proxy can take a connection in CME's place.",
    ),
    FindingKind(
        "connection-refused", "error", None,
        "A gateway refused or ignored a connection",
        "No logon could be sent. Check the address and the port against CME's configuration, and any firewall between. CME closes a port after too many failed logons.",
    ),
    FindingKind(
        "failover", "warning", None,
        "A backup connection was promoted",
        "The session went on at another gateway. Requests in flight may or may not have arrived: see whether a sequence gap follows, and whether a replay filled it.",
    ),
    FindingKind(
        "session-terminated", "error", None,
        "A session was ended with an error",
        "Working orders may have been cancelled on disconnect: see `orders --at`.",
    ),
    FindingKind(
        "forced-logout", "warning", None,
        "CME logged a FIX session out, unasked",
        "The text says why. Working orders may have been cancelled on disconnect: see `orders --at`.",
    ),
    FindingKind(
        "keep-alive-lapse", "warning", None,
        "One side heard nothing for a whole keep-alive interval",
        "A second interval ends the session. Look for a stalled process or a broken path.",
    ),
    FindingKind(
        "retransmit-refused", "error", "client",
        "CME refused to replay messages",
        "The client still lacks them. Ask again within the limits, 2,500 at a time.",
    ),
    FindingKind(
        "throttled", "error", "client",
        "The session went over CME's message rate limit",
        "`sessions` gives the peak rates.",
    ),
    FindingKind(
        "split-message", "info", "client",
        "CME delayed a request that was split across packets or came out of order",
        "Write each message in one packet of at most 1,420 bytes.",
    ),
    FindingKind(
        "delayed-request", "info", "exchange",
        "CME held a request back, as DelayToTime shows",
        "It queued behind a delayed one, or waited for a latency floor.",
    ),
)  # fmt: skip
FINDING_KINDS = {kind.code: kind for kind in _KINDS}
