"""Build the annotated tree of each message from its cells."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.tree import Node, Outcome, Presence
from ilinkdissect.model.values import plural
from ilinkdissect.model.venues import VENUES, holds_at
from ilinkdissect.results.field_nodes import SET, FieldNodes, copied, is_price
from ilinkdissect.schema.dialects import DIALECTS, type_code
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.protocols import is_market, is_sbe

SECURITY_IDS = frozenset({"SecurityID", "LegSecurityID"})
COPIED = "Copied message"
# These have the type of a price, but no display factor applies to them.
NOT_PRICES = frozenset({
    "DisplayFactor", "MinPriceIncrementAmount", "UnitOfMeasureQty", "MinLotSize", "PriceRatio", "CouponRate",
    "ParValue", "LegOptionDelta", "StrikePrice",
})  # fmt: skip


@dataclass
class Context:
    """What the analysis knows of a message that its bytes don't show."""

    venue: str | None = None
    rules: Sequence[Rule] = ()  # of its type
    broken: Sequence[Rule] = ()  # at any venue
    instruments: Mapping[int, Instrument] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    outcome: Outcome = Outcome.AWAITED
    # A fault depends on a venue that other orders show, so a look-up of this order alone may misjudge it.
    rests_on_others: bool = False


def message_nodes(decoder: Decoder, batch: Batch, contexts: Sequence[Context]) -> Iterator[Node]:
    """Yield the tree of each message. The trees of one batch share nodes."""
    cells = decoder.everything.cells(batch)
    table, texts = cells.table.array(), decoder.speller.texts(cells)
    bounds = pairwise(table[:, CellCol.ROW].searchsorted(np.arange(len(batch) + 1)).tolist())
    makers = cache(partial(FieldNodes, decoder.catalog, shares=len(batch) > 1))
    for message, context, (first, end) in zip(batch.messages.tolist(), contexts, bounds, strict=True):
        own = zip(table[first:end].tolist(), texts[first:end], strict=True)
        maker = makers(message[MessageCol.PROTOCOL], message[MessageCol.TEMPLATE])
        yield _message_node(decoder, maker, batch.data, message, own, context)


def _message_node(
    decoder: Decoder,
    maker: FieldNodes,
    data: bytearray,
    message: list[int],
    cells: Iterable[tuple[list[int], str | None]],
    context: Context,
) -> Node:
    start = message[MessageCol.START]
    size = message[MessageCol.LENGTH]
    protocol = message[MessageCol.PROTOCOL]
    template = message[MessageCol.TEMPLATE]
    name = decoder.catalog.message_name(protocol, template) or "Unknown message"
    root = Node(
        DIALECTS[protocol].title, name, size=size, remarks=[*context.remarks], faults=[*context.faults]
    )
    wire = bytes(data[start : start + size])
    if is_sbe(protocol):
        root.children += maker.headers(wire)
    groups = maker.groups
    path = [root]  # from the message to the entry being read
    for cell, text in cells:
        state = cell[CellCol.STATE]
        at = cell[CellCol.START] - start
        if state < CellState.ENTRY:
            node = maker.field(wire, cell, text, at)
            path[-1].children.append(node)
            if cell[CellCol.FIELD] in groups and state == CellState.SET:
                path.append(node)
            continue
        if state in (CellState.ENTRY, CellState.GROUP_END) and path[-1].definition is None:
            _close(path.pop())
        if state in (CellState.GROUP_END, CellState.INNER_END):
            _close(path.pop())
            continue
        if state == CellState.ENTRY:
            node = Node(f"Entry {len(path[-1].children) + 1}", start=at, size=cell[CellCol.LENGTH])
        elif state == CellState.INNER:
            node = Node(COPIED, start=at, size=cell[CellCol.LENGTH])
            wrapper = path[-1].children[-1] = copied(path[-1].children[-1])
            if wrapper.presence is Presence.SET:
                wrapper.value = wrapper.value.replace(wire[at : at + node.size].decode("latin-1"), "...")
                wrapper.meaning = "the message below"
        else:
            node = Node(
                "Other bytes", plural(cell[CellCol.LENGTH], "byte"), start=at, size=cell[CellCol.LENGTH]
            )
            node.meaning = "not in the tables"
            if is_market(protocol) and not any(wire[at : at + node.size]):
                node.label, node.meaning = "Padding", ""
        path[-1].children.append(node)
        if state != CellState.LEFT_OVER:
            path.append(node)
    _add_instruments(root, None, context.instruments, NOT_PRICES if is_market(protocol) else frozenset())
    for node in root.children:
        if node.label == COPIED:
            inner_type = next((child.value for child in node.children if child.label == "MsgType"), "")
            node.value = decoder.catalog.message_name(ProtocolId.ILINK2, type_code(inner_type)) or ""
    if context.rules or context.broken:
        _add_rules(root, decoder, context)
    return root


def _close(node: Node) -> None:
    """Stretch a group or an entry over its children, and check a group's count."""
    ends = [child.start + child.size for child in node.children if child.size]
    node.size = max([node.start + node.size, *ends]) - node.start
    is_group = node.definition is not None and node.value.isdigit()
    if is_group and int(node.value) != len(node.children):
        node.faults.append(f"The count is {node.value}, but the message has {len(node.children)}")


def _add_instruments(
    parent: Node, instrument: Instrument | None, known: Mapping[int, Instrument], unscaled: frozenset[str]
) -> None:
    """The prices in a group entry are in its own instrument, or else in its message's."""
    for node in parent.children:
        if node.label in SECURITY_IDS and node.presence is SET:
            instrument = (
                known.get(int(node.value)) if node.value.isdecimal() and len(node.value) < 20 else None
            )
            node.meaning = instrument.symbol if instrument else ""
    is_scaled = instrument is not None and instrument.display_factor not in (None, 1)
    for node in parent.children:
        if node.children:
            if node.presence is SET:
                _add_instruments(node, instrument, known, unscaled)
        elif is_scaled and node.presence is SET and node.label not in unscaled and is_price(node.definition):
            assert instrument is not None
            node.meaning = f"displayed as {instrument.display_price(node.value)}"


def _add_rules(root: Node, decoder: Decoder, context: Context) -> None:
    children = root.children
    places = {
        node.definition.tag: place for place, node in reversed([*enumerate(children)]) if node.definition
    }
    for rule in context.broken:
        definition = decoder.catalog.fix.fields.get(rule.tag)
        if rule.tag not in places and definition and rule.confirmed and holds_at(rule, context.venue):
            places[rule.tag] = len(children)
            children.append(Node(definition.name, meaning="the tag is missing", definition=definition))
        if rule.tag in places:
            node = children[places[rule.tag]] = copied(children[places[rule.tag]])
            outcome = context.outcome if _yields_to_acceptance(rule, decoder) else Outcome.UNANSWERED
            _judge(node, rule, context.venue, outcome)
    for rule in context.rules:  # They are those of its type, so a shared node may have them already.
        if rule.tag in places and rule not in (node := children[places[rule.tag]]).rules:
            node.rules += (rule,)


def _yields_to_acceptance(rule: Rule, decoder: Decoder) -> bool:
    """Tell whether CME enforces a rule on requests. One that names only reports is about CME's messages."""
    catalog = decoder.catalog
    known = (
        catalog.fix.messages.get(name[3:]) if name.startswith("35=") else catalog.templates.get(int(name))
        for name in rule.messages
    )
    return not rule.is_regulation and any(message and message.sender != "cme" for message in known)


def _judge(node: Node, rule: Rule, venue: str | None, outcome: Outcome) -> None:
    """Say what a broken rule means at this venue, and after this answer of CME's."""
    is_null = rule.check == "required" and node.presence is Presence.NULL
    if venue and not holds_at(rule, venue):
        if rule.confirmed and is_null:
            node.presence = Presence.ALLOWED
            node.remarks.append(f"optional for {VENUES[venue]}")
    elif outcome is Outcome.ACCEPTED:
        if rule.confirmed:
            node.remarks.append(f"CME accepted it, so this rule does not apply: {rule.text}")
    elif not holds_at(rule, venue):
        if rule.confirmed:
            strict = " or ".join(name for code, name in VENUES.items() if code in rule.venues)
            node.remarks.append(f"a fault if the venue is {strict}: {rule.text}")
            if is_null:
                node.presence = Presence.VENUE_UNKNOWN
    elif not rule.confirmed:
        node.remarks.append(f"may break a rule that is unconfirmed: {rule.text}")
    elif outcome is Outcome.AWAITED:
        node.remarks.append(f"a fault unless CME accepts it: {rule.text}")
    else:
        if rule.check == "required":
            node.presence = Presence.REQUIRED
        node.faults.append(rule.text)
