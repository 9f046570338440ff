"""Sessions as text."""

from collections.abc import Iterator

from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.terminal import Terminal

EVENT_STYLES = {
    "refused": "red",
    "reset": "red",
    "gap": "yellow",
    "failover": "yellow",
    "lapse": "yellow",
    "connected": "dim",
    "closed": "dim",
}
PEAKS = {"peak_1ms": "1 ms", "peak_1s": "1 s", "peak_3s": "3 s"}
SHOWN_EVENTS = 40
SENDERS = {"to-cme": "client", "from-cme": "CME"}


def recovery(session: Record) -> str:
    """Say whether the session got all that it missed."""
    ours = sum(gap["capture_loss"] for gap in session["gaps"])
    real, missing = len(session["gaps"]) - ours, session["missing_messages"]
    skipped = sum(gap["skipped"] for gap in session["gaps"])
    parts = []
    if real:
        fates = [f"{plural(missing, 'message')} never came"] if missing else []
        if skipped and session["protocol"] != "ilink3":  # There, `missing` includes them.
            fates.append(f"{plural(skipped, 'number')} passed over by a gap fill")
        parts.append(f"{plural(real, 'gap')}, {' and '.join(fates) or 'all filled'}")
    if ours:
        parts.append(f"{plural(ours, 'gap')} that only the capture has")
    return "; ".join(parts) or "no gaps"


def _facts(session: Record) -> dict[str, str]:
    has_many = len(session["uuids"]) > 1
    numbers = [
        f"{SENDERS[run['direction']]} {run['first']}-{run['last']}" + f" (UUID {run['uuid']})" * has_many
        for run in session["sequences"]
    ]
    connections = f" on {plural(session['connections'], 'connection')}" * bool(session["connections"])
    peaks = (f"{session[key]:,} in {window}" for key, window in PEAKS.items())
    return {
        "Venue": f"{session['venue'] or 'unknown'}: {session['venue_evidence']}",
        "Traffic": plural(session["messages"], "message") + connections,
        "Peak requests": ", ".join(peaks),
        "UUID": ", ".join(session["uuids"]),
        "Numbers": f"{', '.join(numbers) or 'none'}: {recovery(session)}",
        "Ended": session["ended"],
    }


def _events(terminal: Terminal, events: list[Record]) -> Iterator[str]:
    if len(events) > SHOWN_EVENTS:
        words = f"{len(events) - SHOWN_EVENTS:,} more: -T jsonl has all"
        skipped = {"time": None, "packet": "", "event": "closed", "text": words}
        events = [*events[: SHOWN_EVENTS // 2], skipped, *events[-SHOWN_EVENTS // 2 :]]
    cells = (
        ("    " + terminal.clock(event["time"]), str(event["packet"]), event["text"]) for event in events
    )
    return terminal.grid(("", ">", ""), cells, (EVENT_STYLES.get(event["event"], "") for event in events))


def sessions_text(terminal: Terminal, table: Table) -> Iterator[str]:
    terminal.describe(table)
    for session in table:
        firm = session["firm"] and f"firm {session['firm']}"
        name = "  ".join(
            filter(None, (session["label"], firm if session["name"] else "(no logon in the capture)"))
        )
        ends = f"{session['client']} -> {session['gateway']}" if session["gateway"] else ""
        yield terminal.paint(f"Session {session['id']}  {name}  {session['protocol']}  {ends}", "bold")
        yield from terminal.grid(
            ("", ""), [(f"  {label}", text) for label, text in _facts(session).items() if text]
        )
        yield from _events(terminal, session["events"])
        yield ""
    yield terminal.paint(plural(len(table), "session"), "dim")
