"""What the market data feeds lack. The feed stage notices each of these, and only under --market."""

from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.wire.feeds.columns import MAX_LINES

TOPIC = Topic()

TOPIC.declare_notice(
    "feed-gap",
    severity="warning",
    origin=None,
    title="Market data packets are on neither line",
    advice=(
        "After a gap in an incremental feed, each book is stale until its RptSeq follows on or a snapshot "
        "comes. UDP has no acknowledgements, so the capture can't show whether the trading program missed "
        "the packets too. Its own log can."
    ),
    text="Missing from every line: {packets} of {detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "feed-line-gap",
    severity="info",
    origin=None,
    title="One line of a feed lacks packets that the other has",
    advice=(
        "Nothing is lost, but a program that listens to that line alone may have missed them. Look at the "
        "line's network path, and at the capture's."
    ),
    text="Line {detail} lacks {packets} that the other line has, beginning with this one",
)
TOPIC.declare_notice(
    "feed-bad-packet",
    severity="warning",
    origin="capture",
    title="A market data packet is cut or malformed, and no line has a sound copy",
    advice=(
        "Its whole messages are listed, but the books treat it as lost. If it is cut, capture whole packets "
        "(tcpdump -s 0)."
    ),
    text="{detail}",
    is_damage=True,
)
TOPIC.declare_notice(
    "feed-late-packet",
    severity="info",
    origin=None,
    title="A market data packet came after it was given up for lost",
    advice=(
        "Its messages are listed, but the books went on without it. If the lines are in separate files, "
        "check that their clocks agree."
    ),
    text="{detail} came only after its gap was reported",
)
TOPIC.declare_notice(
    "feed-limit",
    severity="warning",
    origin="capture",
    title=f"The capture has more than {MAX_LINES:,} lines of market data",
    advice="The further lines are in no answer. Cut the capture down to the channels that you need.",
    text="Left out {packets} of market data beyond the limit of {detail}",
    is_damage=True,
    is_total=True,
)
