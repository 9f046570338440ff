"""Group connections into sessions, and follow each session's logons and sequence numbers.

A session is one Session ID of one firm on one market segment. It outlives its connections: the client
reconnects, keeps a backup at a second gateway, and goes on there after a failover. An epoch is one run of its
sequence numbers: a UUID, or a FIX session between resets.

The work has four steps.

1. `run_finder.py` and `run_reader.py` reduce the messages to `runs.py`, which as a rule are few.
2. `traces.py` sums up what each connection shows of itself.
3. `placement.py` decides from the traces which connections are one session.
4. `numbering.py` follows the runs through their sessions' epochs, and finds the gaps.

The order engine needs a session and an epoch for each message as it reads, long before all the evidence is
in. So `tracker.py` takes steps 3 and 4 twice: for each batch, as a guess, and once more after the last batch,
from everything. If the guess put any business message in the wrong place, the capture is read again with the
answer in hand. No result depends on the guess, and so none depends on where a batch ends. A look-up
has all the evidence in its one batch, so there the guess is the answer.
"""

from ilinkdissect.analysis.sessions.columns import CLIENT, CME
from ilinkdissect.analysis.sessions.model import Member, Session
from ilinkdissect.analysis.sessions.runs import Entry

__all__ = ["CLIENT", "CME", "Entry", "Member", "Session"]
