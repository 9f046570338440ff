"""How much the wire stages keep, and how long they wait. docs/inputs.md says what happens past each limit."""

MAX_BLOCK = 16 << 20  # bytes in one record of a capture file
MAX_LAYERS = 64  # in one packet
MAX_LISTED_BAD_FRAMES = 100
MAX_CONNECTIONS = 1 << 16
MAX_FIX_MESSAGE = 1 << 20
MAX_WAITING_IN_STREAM = 16 << 20  # bytes behind the holes of one stream
MAX_WAITING = 64 << 20  # bytes behind the holes of all streams
MAX_UNFINISHED = 64 << 20  # bytes of messages whose ends have not come
MAX_HISTORY = 8 << 20  # bytes of the capture against which retransmissions are compared
MAX_FRAGMENT_BYTES = 32 << 20
MAX_RESENDS = 10_000  # segments of one connection that are remembered as sent again

# How long bytes wait, in nanoseconds of capture time.
SOONEST_RESEND = 10**6  # A copy that comes sooner is taken for a mirror port's, or for reordering.
WAIT_ACKNOWLEDGED = 10**8  # The peer has the missing bytes, so they will not be sent again.
WAIT_FOR_CAUSE = 10**9  # A segment acknowledges bytes that the capture has yet to show.
WAIT_ONE_WAY = 10 * 10**9  # The capture has only one direction.
WAIT_UNACKNOWLEDGED = 120 * 10**9  # The sender is still retransmitting.
WAIT_FRAGMENTS = 30 * 10**9
WAIT_ONE_WAY_LIVE = 3 * 10**9  # of silence on a pipe, by the wall clock
