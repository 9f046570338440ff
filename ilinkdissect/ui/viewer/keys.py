"""Every key, declared once: for the bindings, the footer and the help."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from rich.text import Text
from textual.binding import Binding, BindingType

# Each tab, with its key.
TABS = {
    "messages": "1", "orders": "2", "fills": "3", "sessions": "4", "findings": "5", "latency": "6",
    "quotes": "7", "incidents": "8", "positions": "9", "rates": "0", "book": "b",
}  # fmt: skip


class Hotkey(NamedTuple):
    """One line of the help: a key or a family of keys, and the actions that they are bound to."""

    shown: str
    help: str
    actions: dict[str, str]  # by Textual's names for keys
    owner: str = "app"  # or "messages", "table", "rows" or "prompt"
    label: str = ""  # in the footer


KEYS = {
    "Find": (
        Hotkey(
            "/", "Filter, or paste an OrderID or ClOrdID to follow it", {"slash": "filter"}, label="Filter"
        ),
        Hotkey("f", "Follow this message's order, with its timeline", {"f": "follow"}, "messages", "Follow"),
        Hotkey(
            "Esc",
            "Go back to where you were, or cancel long work",
            {"escape,backspace": "go_back"},
            label="Back",
        ),
        Hotkey(
            "r", "Go from a request to its response, or back", {"r": "counterpart"}, "messages", "Response"
        ),
        Hotkey(
            "n N",
            "Go to the next or previous finding",
            {"n": "finding(1)", "N": "finding(-1)"},
            "messages",
            "Finding",
        ),
        Hotkey(":", "Go to a packet number or a time", {"colon,ctrl+g": "go_to"}, label="Go to"),
        Hotkey(
            "=",
            "Filter on the field under the cursor",
            {"equals_sign": "filter_field"},
            "messages",
            "As filter",
        ),
        Hotkey("&", "Add that field to the filter", {"ampersand": "filter_field(True)"}, "messages"),
    ),
    "Look": (
        Hotkey(
            "0-9 b",
            "Show the tab that has this key in the top line",
            {key: f"tab('{tab}')" for tab, key in TABS.items()},
        ),
        Hotkey(
            "a",
            "Show orders, positions, quotes and book as of this message",
            {"a": "as_of"},
            label="As of",
        ),
        Hotkey("d", "Compare two marked messages, field by field", {"d": "compare"}, "messages", "Compare"),
        Hotkey(
            "Enter",
            "Open a row's messages, or a branch of the tree",
            {"enter,space": "choose"},
            "rows",
            "Open",
        ),
        Hotkey("Tab", "Go to the next pane", {"tab": "pane(1)", "shift+tab": "pane(-1)"}, label="Pane"),
        Hotkey("z", "Zoom the pane, or restore it", {"z,backslash": "zoom"}, "messages", "Zoom"),
        Hotkey("i", "Show all the details of a field or a message", {"i": "details"}, "messages", "Details"),
        Hotkey("c", "Add the field as a column, or remove it", {"c": "column"}, "messages", "Column"),
        Hotkey("t", "Show times in UTC, local time, or relative", {"t": "clock"}, label="Time"),
        Hotkey("T", "Show times relative to this message", {"T,ctrl+t": "reference"}, "messages"),
    ),
    "In a table": (
        Hotkey("s", "Sort by a column; a click on its heading does too", {"s": "sort"}, label="Sort"),
        Hotkey("S", "Reverse the order", {"S": "reverse"}, "table", "Reverse"),
        Hotkey("x", "Unfold the findings, or fold them", {"x": "fold"}, "table", "Fold/unfold"),
        Hotkey(
            "v",
            "Group positions by account, operator, session or instrument",
            {"v": "group"},
            "table",
            "Group",
        ),
    ),
    "Hand over": (
        Hotkey("m", "Mark this message, or unmark it", {"m": "mark"}, "messages", "Mark"),
        Hotkey("M", "List the marked messages", {"M": "marked"}, "messages"),
        Hotkey("u", "Unmark all", {"u": "unmark"}, "messages"),
        Hotkey("e", "Export the marked messages, or else what is listed", {"e,w": "export"}, label="Export"),
        Hotkey("y", "Copy the value, bytes or row under the cursor", {"y": "copy"}, label="Copy"),
        Hotkey("Y", "Copy the message's tree", {"Y": "copy_tree"}, "messages"),
    ),
    "Move": (
        Hotkey("↑ ↓ k j", "A line", {"up,k": "move(-1)", "down,j": "move(1)"}, "rows"),
        Hotkey(
            "← → h l",
            "Sideways; in the tree, close or open a branch",
            {"left,h": "sideways(-1)", "right,l": "sideways(1)"},
            "rows",
        ),
        Hotkey(
            "PgUp PgDn",
            "A page; also Ctrl-B and Ctrl-F",
            {"pageup,ctrl+b,ctrl+u": "page(-1)", "pagedown,ctrl+f,ctrl+d": "page(1)"},
            "rows",
        ),
        Hotkey(
            "Home End", "To the top or the end; also g and G", {"home,g": "top", "end,G": "bottom"}, "rows"
        ),
        Hotkey(
            "[ ]",
            "To the previous or next message, from any pane",
            {"left_square_bracket": "step(-1)", "right_square_bracket": "step(1)"},
            "messages",
        ),
    ),
    "While typing": (
        Hotkey(
            "Tab",
            "Complete a field's name or value",
            {"tab": "complete(1)", "shift+tab": "complete(-1)"},
            "prompt",
            "Complete",
        ),
        Hotkey(
            "↑ ↓", "Earlier and later entries", {"up": "recall(-1)", "down": "recall(1)"}, "prompt", "History"
        ),
        Hotkey("Esc", "Leave it as it was", {"escape,ctrl+c": "abandon"}, "prompt", "Cancel"),
    ),
    "Leave": (
        Hotkey("Ctrl-C", "Stop reading and keep what was read; or quit", {"ctrl+c": "interrupt"}),
        Hotkey("?", "This help", {"question_mark,f1": "help"}, label="Help"),
        Hotkey("q", "Quit", {"q,ctrl+q": "quit"}, label="Quit"),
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
        "As of",
        "Finding",
        "Pane",
        "Go to",
        "Time",
        "Mark",
        "Compare",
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
    "table": ("Open", "Filter", "Sort", "Back", "Go to", "Reverse", "Export", "Copy", "Pane", "Time"),
    "prompt": ("Complete", "History", "Cancel"),
}
EXAMPLES = (
    "Side == Buy && OrderQty >= 10",
    'ClOrdID matches "^ALGO" and not name == Sequence',
    "finding == business-reject or ip.addr == 10.1.0.5",
)
ROW_EXAMPLES = ("status == working", "account == FUND7 && qty >= 10")


def bindings(owner: str) -> list[BindingType]:
    """All have priority, so that each key has had its effect before the next is given to a widget."""
    keys = (key for keys in KEYS.values() for key in keys if key.owner == owner)
    return [Binding(names, action, priority=True) for key in keys for names, action in key.actions.items()]


@cache
def footer(place: str, width: int, can_go_back: bool, special: tuple[str, ...] = ()) -> Text:
    """Offer as many keys as fit, the `special` ones early. Each can be clicked."""

    def offer(label: str) -> Text:
        key = BY_LABEL[label]
        # Of a family of keys only the first is shown, but history needs both arrows.
        shown = key.shown if label == "History" else key.shown.split()[0]
        first_key = next(iter(key.actions)).split(",")[0]
        text = Text.assemble((shown, "bold"), f" {label}  ")
        text.apply_meta({"@click": f"app.simulate_key('{first_key}')"})
        return text

    line = Text(" ")
    last = Text() if place == "prompt" else offer("Help") + offer("Quit")
    room = width + 1 - len(last)  # The last of the trailing spaces may fall off the edge.
    for label in dict.fromkeys((*OFFERS[place][:2], *special, *OFFERS[place])):
        if label == "Back" and not can_go_back:
            continue
        if len(line) + len(offer(label)) <= room:
            line += offer(label)
    return line + Text(" " * (room - len(line))) + last


def help_lines() -> Iterator[Text]:
    for heading, keys in KEYS.items():
        yield Text(heading, "bold underline")
        yield from (Text.assemble((f"  {key.shown:<11}", "bold"), key.help) for key in keys)
        yield Text()
    yield Text("Filters are written as in Wireshark", "bold underline")
    yield from (Text(f"  {example}") for example in EXAMPLES)
    yield Text("On a table's tab they can name its keys, as --where does", "bold underline")
    yield from (Text(f"  {example}") for example in ROW_EXAMPLES)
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
    yield Text("  → to CME   ← from CME   ▸ several findings, folded")
    yield Text("  On the strip: ! an incident   2 to 9, + several   ^ the cursor")
