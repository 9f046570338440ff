"""Every key, declared once: for the bindings, the footer and the help."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from rich.text import Text
from textual.binding import Binding, BindingType

TABS = ("messages", "orders", "fills", "sessions", "findings", "latency")


class Key(NamedTuple):
    shown: str
    help: str
    actions: dict[str, str]  # by Textual's names for keys
    owner: str = "app"  # or "messages", "rows" or "prompt"
    label: str = ""  # in the footer


KEYS = {
    "Find": (
        Key("/", "Filter, or paste an OrderID or ClOrdID to follow it", {"slash": "filter"}, label="Filter"),
        Key("f", "Follow this message's order, with its timeline", {"f": "follow"}, "messages", "Follow"),
        Key(
            "Esc",
            "Go back to where you were, or cancel long work",
            {"escape,backspace": "go_back"},
            label="Back",
        ),
        Key("r", "Go from a request to its response, or back", {"r": "counterpart"}, "messages", "Response"),
        Key(
            "n N",
            "Go to the next or previous finding",
            {"n": "finding(1)", "N": "finding(-1)"},
            "messages",
            "Finding",
        ),
        Key(":", "Go to a packet number or a time", {"colon,ctrl+g": "go_to"}, label="Go to"),
        Key(
            "=",
            "Filter on the field under the cursor",
            {"equals_sign": "filter_field"},
            "messages",
            "As filter",
        ),
        Key("&", "Add that field to the filter", {"ampersand": "filter_field(True)"}, "messages"),
    ),
    "Look": (
        Key(
            "1-6",
            "Messages, orders, fills, sessions, findings, latency",
            {str(n): f"tab('{tab}')" for n, tab in enumerate(TABS, 1)},
        ),
        Key(
            "Enter",
            "Open a row's messages, or a branch of the tree",
            {"enter,space": "choose"},
            "rows",
            "Open",
        ),
        Key("Tab", "Go to the next pane", {"tab": "pane(1)", "shift+tab": "pane(-1)"}, label="Pane"),
        Key("z", "Zoom the pane, or restore it", {"z,backslash": "zoom"}, "messages", "Zoom"),
        Key("i", "Show all the details of a field or a message", {"i": "details"}, "messages", "Details"),
        Key("c", "Add the field as a column, or remove it", {"c": "column"}, "messages", "Column"),
        Key("t", "Show times in UTC, local time, or relative", {"t": "clock"}, label="Time"),
        Key("T", "Show times relative to this message", {"T,ctrl+t": "reference"}, "messages"),
    ),
    "Hand over": (
        Key("m", "Mark this message, or unmark it", {"m": "mark"}, "messages", "Mark"),
        Key("M", "List the marked messages", {"M": "marked"}, "messages"),
        Key("u", "Unmark all", {"u": "unmark"}, "messages"),
        Key("e", "Export the marked messages, or else what is listed", {"e,w": "export"}, label="Export"),
        Key("y", "Copy the value, bytes or row under the cursor", {"y": "copy"}, label="Copy"),
        Key("Y", "Copy the message's tree", {"Y": "copy_tree"}, "messages"),
    ),
    "Move": (
        Key("↑ ↓ k j", "A line", {"up,k": "move(-1)", "down,j": "move(1)"}, "rows"),
        Key(
            "← → h l",
            "Sideways; in the tree, close or open a branch",
            {"left,h": "sideways(-1)", "right,l": "sideways(1)"},
            "rows",
        ),
        Key(
            "PgUp PgDn",
            "A page; also Ctrl-B and Ctrl-F",
            {"pageup,ctrl+b,ctrl+u": "page(-1)", "pagedown,ctrl+f,ctrl+d": "page(1)"},
            "rows",
        ),
        Key("Home End", "To the top or the end; also g and G", {"home,g": "top", "end,G": "bottom"}, "rows"),
        Key(
            "[ ]",
            "To the previous or next message, from any pane",
            {"left_square_bracket": "step(-1)", "right_square_bracket": "step(1)"},
            "messages",
        ),
    ),
    "While typing": (
        Key(
            "Tab",
            "Complete a field's name or value",
            {"tab": "complete(1)", "shift+tab": "complete(-1)"},
            "prompt",
            "Complete",
        ),
        Key(
            "↑ ↓", "Earlier and later entries", {"up": "recall(-1)", "down": "recall(1)"}, "prompt", "History"
        ),
        Key("Esc", "Leave it as it was", {"escape,ctrl+c": "abandon"}, "prompt", "Cancel"),
    ),
    "Leave": (
        Key("Ctrl-C", "Stop reading and keep what was read; or quit", {"ctrl+c": "interrupt"}),
        Key("?", "This help", {"question_mark,f1": "help"}, label="Help"),
        Key("q", "Quit", {"q,ctrl+q": "quit"}, label="Quit"),
    ),
}
BY_LABEL = {key.label: key for keys in KEYS.values() for key in keys if key.label}
# What the footer offers in each place, the most useful first.
OFFERS = {
    "list": (
        "Filter",
        "Follow",
        "Back",
        "Response",
        "Finding",
        "Pane",
        "Go to",
        "Time",
        "Mark",
        "Export",
        "Copy",
        "Zoom",
    ),
    "field": (
        "As filter",
        "Column",
        "Details",
        "Copy",
        "Pane",
        "Back",
        "Zoom",
        "Follow",
        "Filter",
        "Finding",
    ),
    "table": ("Open", "Filter", "Back", "Export", "Copy", "Pane", "Time"),
    "prompt": ("Complete", "History", "Cancel"),
}
EXAMPLES = (
    "Side == Buy && OrderQty >= 10",
    'ClOrdID matches "^ALGO" and not name == Sequence',
    "finding == business-reject or ip.addr == 10.1.0.5",
)


def bindings(owner: str) -> list[BindingType]:
    """All have priority, so that each key has had its effect before the next is given to a widget."""
    keys = (key for keys in KEYS.values() for key in keys if key.owner == owner)
    return [Binding(names, action, priority=True) for key in keys for names, action in key.actions.items()]


@cache
def footer(place: str, width: int, can_go_back: bool) -> Text:
    """Offer as many keys as fit. Each can be clicked."""

    def offer(label: str) -> Text:
        key = BY_LABEL[label]
        text = Text.assemble(
            (key.shown.split()[0] if label != "History" else key.shown, "bold"), f" {label}  "
        )
        text.apply_meta({"@click": f"app.simulate_key('{next(iter(key.actions)).split(',')[0]}')"})
        return text

    line, last = Text(" "), Text() if place == "prompt" else offer("Help") + offer("Quit")
    for label in OFFERS[place]:
        if (label != "Back" or can_go_back) and len(line) + len(offer(label)) + len(last) <= width + 1:
            line += offer(label)
    return line + Text(" " * (width + 1 - len(line) - len(last))) + last


def help_lines() -> Iterator[Text]:
    for heading, keys in KEYS.items():
        yield Text(heading, "bold underline")
        yield from (Text.assemble((f"  {key.shown:<11}", "bold"), key.help) for key in keys)
        yield Text()
    yield Text("Filters are written as in Wireshark", "bold underline")
    yield from (Text(f"  {example}") for example in EXAMPLES)
    yield Text()
    yield Text("Marks", "bold underline")
    yield Text.assemble(
        "  ",
        ("E", "bold red"),
        " error   ",
        ("W", "yellow"),
        " warning   i info   ",
        ("●", "magenta"),
        " marked",
    )
    yield Text("  → to CME   ← from CME   ^ on the strip, where the cursor is")
