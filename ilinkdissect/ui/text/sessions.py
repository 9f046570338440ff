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
    capture_only = sum(gap["capture_loss"] for gap in session["gaps"])
    real, missing = len(session["gaps"]) - capture_only, session["missing_messages"]
    skipped = sum(gap["skipped"] for gap in session["gaps"])
    parts = []
    if real:
        fates = [f"{plural(missing, 'message')} never came"] if missing else []
        if skipped and session["protocol"] != "ilink3":  # There, `missing` includes them.
            fates.append(f"{plural(skipped, 'number')} passed over by a gap fill")
        parts.append(f"{plural(real, 'gap')}, {' and '.join(fates) or 'all filled'}")
    if capture_only:
        parts.append(f"{plural(capture_only, 'gap')} that only the capture has")
    return "; ".join(parts) or "no gaps"


def _facts(session: Record) -> dict[str, str]:
    numbers = []
    for run in session["sequences"]:
        text = f"{SENDERS[run['direction']]} {run['first']}-{run['last']}"
        if len(session["uuids"]) > 1:
            text += f" (UUID {run['uuid']})"
        numbers.append(text)
    traffic = plural(session["messages"], "message")
    if session["connections"]:
        traffic += f" on {plural(session['connections'], 'connection')}"
    peaks = (f"{session[key]:,} in {window}" for key, window in PEAKS.items())
    return {
        "Venue": f"{session['venue'] or 'unknown'}: {session['venue_evidence']}",
        "Traffic": traffic,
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


def session_text(terminal: Terminal, session: Record) -> Iterator[str]:
    if not session["name"]:
        firm = "(no logon in the capture)"
    else:
        firm = f"firm {session['firm']}" if session["firm"] else ""
    name = "  ".join(filter(None, (session["label"], firm)))
    ends = f"{session['client']} -> {session['gateway']}" if session["gateway"] else ""
    yield terminal.paint(f"Session {session['id']}  {name}  {session['protocol']}  {ends}", "bold")
    facts = [(f"  {label}", text) for label, text in _facts(session).items() if text]
    yield from terminal.grid(("", ""), facts)
    yield from _events(terminal, session["events"])


def sessions_text(terminal: Terminal, table: Table) -> Iterator[str]:
    terminal.describe(table)
    for session in table:
        yield from session_text(terminal, session)
        yield ""
    yield terminal.paint(plural(len(table), "session"), "dim")
