"""Numbers that the search for venues shares with its hot loops."""

from ilinkdissect.native.columns import Flags, flag

# An OrderID has about 13 digits, and begins with its market segment's two. One whose segment the ExecID bears
# out may be much shorter.
SHORTEST_ID = 10**6
SHORTEST_ID_ALONE = 10**10
LONGEST_ID = 10**17
LIKE_IDS = 10**9  # OrderIDs of SHORTEST_ID_ALONE or more that differ only below this have one segment.

MAX_REMEMBERED = 1 << 18  # kinds of report. Those of any further kind are read each time.


class SignsSeen(Flags):
    """What a connection has shown so far."""

    SEGMENT = flag()  # the strongest evidence, after which the weaker signs are of no use
    ILINK2_ORDERS = flag()
