"""What the lines under the panes say: of a field, of a message, and of the orders that are followed."""

from collections.abc import Iterator, Mapping

from rich.text import Text

from ilinkdissect.analysis.findings.registry import FINDING_KINDS
from ilinkdissect.engine.blocks import Line
from ilinkdissect.model.fields import Field, Kind
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.table import Record
from ilinkdissect.model.tree import Node
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.text.market import market_words
from ilinkdissect.ui.text.orders import SOURCE_WORDS, Instruments, outcome, provenance, terms
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES, Terminal, session_name
from ilinkdissect.ui.text.trees import node_text, notes
from ilinkdissect.ui.viewer.backend.analysed import Flag
from ilinkdissect.ui.viewer.backend.listing import Story

MAX_NAMED_ORDERS = 3  # above a listing


def _codes(field: Field, value: str) -> list[Text]:
    """Return each code with its meaning. The one that the field holds is highlighted."""
    is_bits = field.kind is Kind.BITS
    texts = []
    for key, code in field.codes.items():
        label = f"bit {visible(key)}" if is_bits else visible(key)
        style = "reverse" if key == value and not is_bits else ""
        texts.append(Text.assemble((label, "bold"), f" {visible(code.meaning)}", style=style))
    return texts


def field_details(node: Node, has_room: bool) -> Iterator[Text]:
    field = node.definition
    where = f"{plural(node.size, 'byte')} at {node.start}" if node.size else ""
    if field is None:
        yield node_text(node).append(f"  {where}", "dim")
        yield from notes(node)
        return
    kind = field.type_name or field.kind.name.removeprefix("FIX_").lower()
    facts = [f"tag {field.tag}", visible(kind), where]
    if field.constant is not None:
        facts.append("constant")
    head = Text.assemble((visible(field.name), "bold"), (f"  {', '.join(filter(None, facts))}", "dim"))
    codes = _codes(field, node.value)
    note = Text(visible(field.note))
    rules = [
        Text(f"{'Rule' if rule.confirmed else 'Unconfirmed rule'}: {rule.text}.", "cyan")
        for rule in node.rules
    ]
    if has_room:
        value = Text(f"Value: {visible(node.value)}" if node.value else node.presence.value)
        yield from filter(None, (head, value, *notes(node), note, *rules))
        yield from (Text("  ").append_text(code) for code in codes)
    else:
        yield Text("  ").join(filter(None, (head, *notes(node), *codes, note, *rules)))


def message_details(
    line: Line, flags: list[Flag], event: Record | None, has_room: bool, instrument: Instrument | None = None
) -> Iterator[Text]:
    for flag in flags:
        yield Text.assemble(
            (f"{flag.severity} {flag.code}", SEVERITY_STYLES[flag.severity]), f"  {visible(flag.text)}"
        )
        if has_room:
            yield Text(FINDING_KINDS[flag.code].advice, "dim")
    if event and event["race"] and not any(event["race"][:-1] in flag.text for flag in flags):
        yield Text(visible(f"Too late. {event['race']}"), "yellow")
    yield Text.assemble(
        (visible(line.name), "bold"), f"  {visible(event['text'] if event else line.summary)}"
    )
    if event and (market := market_words(event, instrument)):
        yield Text(visible(market), "magenta")


def order_details(order: Record, instruments: Instruments, labels: Mapping[int, str]) -> list[Text]:
    about = [
        f"session {session_name(order['session'], labels)}",
        order["account"],
        "a quote" if order["is_quote"] else "",
        provenance(order),
    ]
    name = order["order_id"] or f"{''.join(order['clordids'][:1])} (no OrderID)".strip()
    head = Text.assemble(
        (visible(f"Order {name}  {terms(order, instruments)}"), "bold"),
        (visible(f"  {', '.join(filter(None, about))}"), "dim"),
    )
    return [head, Text(visible(outcome(order, instruments)))]


def fill_details(terminal: Terminal, fill: Record, instruments: Instruments) -> list[Text]:
    names = {
        "order": fill["order_id"],
        "ClOrdID": fill["clordid"],
        "ExecID": fill["exec_id"],
        "session": terminal.session(fill["session"]),
        "account": fill["account"],
        "operator": fill["operator"],
        "packet": fill["packet"],
    }
    about = [fill["kind"], fill["state"], SOURCE_WORDS[fill["source"]]]
    about += [f"{name} {value}" for name, value in names.items() if value is not None]
    head = (visible(terms(fill, instruments)), "bold")
    return [Text.assemble(head, (visible(f"  {', '.join(filter(None, about))}"), "dim"))]


def _race_details(story: Story) -> list[Text]:
    """Give the verdict on the first request that came too late."""
    races = [event for event in story.events.values() if event["race"]]
    if not races:
        return []
    more = f", and {len(races) - 1:,} more" if len(races) > 1 else ""
    return [Text(visible(f"Too late (packet {races[0]['packet']}{more}). {races[0]['race']}"), "yellow")]


def story_details(story: Story, instruments: Instruments, labels: Mapping[int, str]) -> list[Text]:
    if not story.count:
        return []
    if story.count == 1:
        return [*order_details(story.orders[0], instruments, labels), *_race_details(story)]
    names = ", ".join(
        order["order_id"] or "".join(order["clordids"][:1]) for order in story.orders[:MAX_NAMED_ORDERS]
    )
    if story.count > MAX_NAMED_ORDERS:
        names += f" and {story.count - MAX_NAMED_ORDERS:,} more"
    return [Text.assemble((plural(story.count, "order"), "bold"), visible(f": {names}"))]
