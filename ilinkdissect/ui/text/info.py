"""What a capture holds, as text."""

from collections.abc import Iterator

from ilinkdissect.model.table import Table, summary_of
from ilinkdissect.model.values import duration_text
from ilinkdissect.ui.text.terminal import Terminal

SHOWN_FILES = 8
SHOWN_FEEDS = 12
SHOWN_ETHER_TYPES = 8


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())


def info_text(terminal: Terminal, table: Table) -> Iterator[str]:
    (info,) = table
    files = [
        ("File", f"{file['name']} ({file['format'] or 'not read'})") for file in info["files"][:SHOWN_FILES]
    ]
    if len(info["files"]) > SHOWN_FILES:
        files.append(("", f"and {len(info['files']) - SHOWN_FILES:,} more"))
    hardware = _counts(info["hardware_time"])
    unknown = list(info["unknown_ethertypes"].items())
    ether_types = _counts(dict(unknown[:SHOWN_ETHER_TYPES]))
    if len(unknown) > SHOWN_ETHER_TYPES:
        ether_types += f" and {len(unknown) - SHOWN_ETHER_TYPES:,} more"
    feeds = summary_of(table).get("market", [])
    market = [("" if place else "Market data", text) for place, text in enumerate(feeds[:SHOWN_FEEDS])]
    if len(feeds) > SHOWN_FEEDS:
        market.append(("", f"and {len(feeds) - SHOWN_FEEDS:,} more feeds"))
    rows = [
        *files,
        ("First packet", terminal.time(info["first_time"])),
        (
            "Last packet",
            info["last_time"]
            and f"{terminal.time(info['last_time'])} ({duration_text(info['nanoseconds'])} later)",
        ),
        ("Packets", f"{info['packets']:,}, of which {info['tcp_packets']:,} TCP"),
        ("Not TCP", _counts(info["other_packets"])),
        ("Ethertypes", ether_types and f"unknown, so not read: {ether_types}"),
        ("Layers", _counts(info["layers"])),
        ("Hardware time", hardware and f"{hardware}; --hardware-time makes it the capture time"),
        ("Connections", f"{info['tcp_connections']:,}, of which {info['connections']:,} with iLink or FIX"),
        *market,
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
