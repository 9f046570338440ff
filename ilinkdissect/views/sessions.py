"""Sessions, and what a capture holds, as text."""

from collections.abc import Iterator

from ilinkdissect.model.table import Record, Table
from ilinkdissect.model.values import duration_text, plural
from ilinkdissect.views.terminal import Terminal

EVENT_STYLES = {
    "refused": "red",
    "reset": "red",
    "gap": "yellow",
    "lapse": "yellow",
    "connected": "dim",
    "closed": "dim",
}
SHOWN_EVENTS = 40
SHOWN_FILES = 8
SENDERS = {"to-cme": "client", "from-cme": "CME"}


def recovery(session: Record) -> str:
    """Say whether the session got all that it missed."""
    real = [gap for gap in session["gaps"] if not gap["capture_loss"]]
    ours = len(session["gaps"]) - len(real)
    words = f"{plural(len(real), 'gap')}, all filled" if real else "no gaps"
    if session["missing_messages"]:
        words = f"{plural(len(real), 'gap')}; {plural(session['missing_messages'], 'message')} never came"
    return words + f"; {ours:,} more only in the capture".replace(" more", " more" * bool(real)) * bool(ours)


def sessions_text(terminal: Terminal, table: Table) -> Iterator[str]:
    for session in table:
        name = "/".join(filter(None, (session["name"], session["firm"]))) or "(no logon in the capture)"
        ends = f"{session['client']} -> {session['gateway']}" if session["gateway"] else ""
        yield terminal.paint(f"Session {session['id']}  {name}  {session['protocol']}  {ends}", "bold")
        numbers = [
            f"{SENDERS[run['direction']]} {run['first']}-{run['last']}"
            + f" (UUID {run['uuid']})" * (len(session["uuids"]) > 1)
            for run in session["sequences"]
        ]
        peaks = (
            f"{session['peak_1ms']:,} in 1 ms, {session['peak_1s']:,} in 1 s, {session['peak_3s']:,} in 3 s"
        )
        rows = [
            ("  Venue", f"{session['venue'] or 'unknown'}: {session['venue_evidence']}"),
            (
                "  Traffic",
                f"{plural(session['messages'], 'message')} on {plural(session['connections'], 'connection')}".removesuffix(
                    " on 0 connections"
                ),
            ),
            ("  Peak requests", peaks),
            ("  UUID", ", ".join(session["uuids"])),
            ("  Numbers", f"{', '.join(numbers) or 'none'}: {recovery(session)}"),
            ("  Ended", session["ended"]),
        ]
        yield from terminal.grid(("", ""), [row for row in rows if row[1]])
        events = session["events"]
        if len(events) > SHOWN_EVENTS:
            skipped = {
                "time": None,
                "packet": "",
                "event": "closed",
                "text": f"{len(events) - SHOWN_EVENTS:,} more: -T jsonl has all",
            }
            events = [*events[: SHOWN_EVENTS // 2], skipped, *events[-SHOWN_EVENTS // 2 :]]
        cells = (
            ("    " + terminal.clock(event["time"]), str(event["packet"]), event["text"]) for event in events
        )
        yield from terminal.grid(
            ("", ">", ""), cells, (EVENT_STYLES.get(event["event"], "") for event in events)
        )
        yield ""
    yield terminal.paint(plural(len(table), "session"), "dim")


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())


def info_text(terminal: Terminal, table: Table) -> Iterator[str]:
    (info,) = table
    files = [
        ("File", f"{file['name']} ({file['format'] or 'not read'})") for file in info["files"][:SHOWN_FILES]
    ]
    hardware = _counts(info["hardware_time"])
    rows = [
        *files,
        ("", f"and {len(info['files']) - SHOWN_FILES:,} more" * (len(info["files"]) > SHOWN_FILES)),
        ("First packet", terminal.time(info["first_time"])),
        (
            "Last packet",
            info["last_time"]
            and f"{terminal.time(info['last_time'])} ({duration_text(info['nanoseconds'])} later)",
        ),
        ("Packets", f"{info['packets']:,}, of which {info['tcp_packets']:,} TCP"),
        ("Not TCP", _counts(info["other_packets"])),
        ("Layers", _counts(info["layers"])),
        ("Hardware time", hardware and f"{hardware}; --hardware-time makes it the capture time"),
        ("Connections", f"{info['tcp_connections']:,}, of which {info['connections']:,} with iLink or FIX"),
        ("Messages", f"{info['messages']:,}"),
        ("Protocols", _counts(info["protocols"])),
        ("Versions", _counts(info["versions"])),
        ("Damage", info["damage"] or "none found"),
    ]
    yield from terminal.grid(("", ""), [row for row in rows if row[1]])
    if info["message_counts"]:
        yield ""
        yield from terminal.grid(
            (">Count", "Message"), [(f"{count:,}", name) for name, count in info["message_counts"].items()]
        )
