"""The capture lacks packets or bytes, so any answer may be partial. The wire stages notice each of these."""

from ilinkdissect.analysis.findings.topic import Topic

TOPIC = Topic()

TOPIC.declare_notice(
    "capture-truncated",
    severity="warning",
    origin="capture",
    title="The file is cut short or damaged",
    advice=(
        "Whatever followed in that file is unknown. Stop the capture cleanly before copying it, and check "
        "for a full disk."
    ),
    text="The file can't be read beyond this packet: {detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "capture-drops",
    severity="warning",
    origin="capture",
    title="The capturing tool dropped packets",
    advice=(
        "Any of them may have been iLink's; a tcp-gap shows which were. Give the capture a larger buffer "
        "(tcpdump -B) or a narrower filter."
    ),
    text="{packets} dropped by {detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "snaplen",
    severity="warning",
    origin="capture",
    title="The snap length cut a packet short",
    advice="Messages in the cut bytes are missing from every answer. Capture whole packets (tcpdump -s 0).",
    text="The snap length cut off {bytes} that {who} sent",
    is_damage=True,
)
TOPIC.declare_notice(
    "tcp-gap",
    severity="warning",
    origin="capture",
    title="Bytes of a session are not in the capture",
    advice=(
        "Messages in them are missing from every answer, though the peer may have had them. Look for an "
        "overloaded mirror port, or a missing file."
    ),
    text="The capture lacks {bytes} that {who} sent before this packet",
    is_damage=True,
)
TOPIC.declare_notice(
    "tcp-jump",
    severity="warning",
    origin="capture",
    title="A connection's TCP numbers jump",
    advice=(
        "The capture missed a reconnection on the same ports, or a very long stretch. What follows counts "
        "as a new connection. Look for a missing file."
    ),
    text="The TCP numbers from {who} jump at this packet, with no handshake to explain it",
    is_damage=True,
)
TOPIC.declare_notice(
    "incomplete-message",
    severity="warning",
    origin="capture",
    title="Only part of a message is in the capture",
    advice=(
        "It is not decoded or counted. At a capture's start or end this is normal: capture from before the "
        "logon to after the logout."
    ),
    text="The capture has only {bytes} of a message from {who}",
    is_damage=True,
)
TOPIC.declare_notice(
    "unframed-bytes",
    severity="warning",
    origin=None,
    title="A session carried bytes that are no message",
    advice=(
        "They were skipped up to the next sound header. Look at the packet: the sender's framing is at "
        "fault, or the capture is corrupt."
    ),
    text="{bytes} from {who} fit no message",
    is_damage=True,
)
TOPIC.declare_notice(
    "late-bytes",
    severity="warning",
    origin="capture",
    title="Bytes came after their place in the stream was passed",
    advice=(
        "Messages in them are not decoded. If the capture is of several taps, bring their clocks together "
        "(editcap -t)."
    ),
    text="{bytes} from {who} came too late to be used",
    is_damage=True,
)
TOPIC.declare_notice(
    "lost-fragments",
    severity="warning",
    origin="capture",
    title="IP fragments of TCP segments could not be put together",
    advice=(
        "Their payload is missing. A capture filter on a port drops all but first fragments: filter by host."
    ),
    text="{size:,} fragmented TCP segments never became whole",
    is_damage=True,
    is_total=True,
)
TOPIC.declare_notice(
    "unreadable-packets",
    severity="warning",
    origin="capture",
    title="Packets could not be read as far as TCP",
    advice=(
        "Any iLink traffic in them is missing. Capture whole packets, on Ethernet or a Linux cooked device."
    ),
    text="{packets} could not be read: {detail}",
    is_damage=True,
    is_total=True,
)
TOPIC.declare_notice(
    "unread-lines",
    severity="warning",
    origin="capture",
    title="Lines of the log hold no FIX message",
    advice="They are left out. That is harmless if they are the logger's own remarks.",
    text="No FIX message on {lines}{detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "skipped-file",
    severity="warning",
    origin="capture",
    title="A file was left out",
    advice="If it is a part of the capture, its packets are missing.",
    text="The file was left out: {detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "waiting-limit",
    severity="warning",
    origin="capture",
    title="Too many bytes were waiting behind a hole",
    advice="The hole was given up early, so its bytes count as lost even if they come later.",
    text="Bytes from {who} that waited behind a hole reached the limit",
    is_damage=True,
)
TOPIC.declare_notice(
    "connection-limit",
    severity="warning",
    origin="capture",
    title="Too many connections were open, and this one was forgotten",
    advice=(
        "It is picked up again as a new connection, and a message in mid-flight is lost. Capture with a "
        "narrower filter."
    ),
    text="The connection was evicted to make room for others",
    is_damage=True,
)
TOPIC.declare_notice(
    "retransmission-conflict",
    severity="warning",
    origin=None,
    title="A retransmission differs from the first copy",
    advice=(
        "The first copy was decoded, but the peer may have had the other. Compare both packets, and check "
        "the tap for corruption."
    ),
    text="{who} sent {bytes} again, and they differ from the first copy",
    is_damage=True,
)
