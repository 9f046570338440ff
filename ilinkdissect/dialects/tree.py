"""Build the annotated tree of one message from its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ilinkdissect.dialects import layout as d
from ilinkdissect.dialects.catalog import type_code
from ilinkdissect.dialects.decoder import Decoder, meaning
from ilinkdissect.model.fields import Field, Kind, Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.tree import Node, Presence
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire import layout as w

VENUES = {"futures": "futures", "ebs": "EBS", "brokertec": "BrokerTec"}
PRESENCES = {
    d.MASKED: Presence.MASKED, d.MALFORMED: Presence.MALFORMED, d.NULL: Presence.NULL,
    d.NOT_IN_VERSION: Presence.NOT_IN_VERSION, d.CUT_OFF: Presence.CUT_OFF,
}  # fmt: skip
PROTOCOL_NAMES = ("iLink 3", "iLink 2", "FIX")
SBE_HEADERS = {
    "Framing header": ("MessageLength", "EncodingType"),
    "SBE header": ("BlockLength", "TemplateID", "SchemaID", "Version"),
}
# A time in a coarser unit reads as nanoseconds early in 1970: the lowest such value, its unit, and the factor.
COARSE_UNITS = ((10**15, "microseconds", 10**3), (10**12, "milliseconds", 10**6), (10**9, "seconds", 10**9))


@dataclass
class Context:
    """What the analysis knows of a message that its bytes don't show."""

    venue: str | None = None
    rules: Sequence[Rule] = ()  # of its type
    broken: Sequence[Rule] = ()  # at any venue
    instruments: Mapping[int, Instrument] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def coarse_unit(nanoseconds: int) -> tuple[str, int] | None:
    return next(((unit, factor) for low, unit, factor in COARSE_UNITS if low <= nanoseconds < 5 * low), None)


def message_node(decoder: Decoder, batch: Batch, context: Context) -> Node:
    """Return the tree of a batch's only message."""
    start, size, _, protocol, template = batch.messages[0, w.M_START : w.M_TEMPLATE + 1].tolist()
    name = decoder.catalog.message_name(protocol, template) or "Unknown message"
    root = Node(
        PROTOCOL_NAMES[protocol], name, size=size, remarks=[*context.remarks], faults=[*context.faults]
    )
    if protocol == w.ILINK3:
        root.children += _headers(batch.wire(0), name)
    cells = decoder.everything.cells(batch)
    path = [root]  # from the message to the entry in hand
    for cell, text in zip(cells.table.array().tolist(), decoder.speller.texts(cells), strict=True):
        definition, state = decoder.catalog.fields[cell[d.C_FIELD]], cell[d.C_STATE]
        at = cell[d.C_START] - start
        if state in (d.ENTRY, d.GROUP_END) and path[-1].definition is None:
            _close(path.pop())
        if state in (d.GROUP_END, d.INNER_END):
            _close(path.pop())
            continue
        if state == d.ENTRY:
            node = Node(f"Entry {len(path[-1].children) + 1}", start=at, size=cell[d.C_LENGTH])
        elif state == d.INNER:
            node = Node("Copied message", start=at, size=cell[d.C_LENGTH])
        elif state == d.LEFT_OVER:
            words = "not in the tables: from a later version, or padding"
            node = Node(
                "Other bytes", plural(cell[d.C_LENGTH], "byte"), words, start=at, size=cell[d.C_LENGTH]
            )
        else:
            node = _field_node(definition, cell, text, at, protocol != w.ILINK3)
        path[-1].children.append(node)
        if state in (d.ENTRY, d.INNER) or (definition.kind is Kind.GROUP and state == d.SET):
            path.append(node)
    for node in root.walk():
        _add_instrument(node, context)
        if node.label == "Copied message":
            inner_type = next((child.value for child in node.children if child.label == "MsgType"), "")
            node.value = decoder.catalog.message_name(w.ILINK2, type_code(inner_type)) or ""
    _add_rules(root, decoder, context)
    return root


def _headers(wire: bytes, name: str) -> list[Node]:
    headers, at = [], 0
    for label, parts in SBE_HEADERS.items():
        headers.append(Node(label, start=at, size=2 * len(parts)))
        for part in parts:
            value = int.from_bytes(wire[at : at + 2], "little")
            text = f"0x{value:04X}" if part == "EncodingType" else str(value)
            words = {"EncodingType": "CME SBE, little-endian", "TemplateID": name}.get(part, "")
            headers[-1].children.append(Node(part, text, words, start=at, size=2))
            at += 2
    return headers


def _close(node: Node) -> None:
    ends = [child.start + child.size for child in node.children if child.size]
    node.size = max([node.start + node.size, *ends]) - node.start
    is_group = node.definition is not None and node.value.isdigit()
    if is_group and int(node.value) != len(node.children):
        node.faults.append(f"it counts {node.value} entries, but {len(node.children)} follow")


def _field_node(definition: Field, cell: list[int], text: str | None, at: int, is_fix: bool) -> Node:
    state, size, tag = cell[d.C_STATE], cell[d.C_LENGTH], cell[d.C_TAG] & 0x7FFFFFFF
    if is_fix:  # The tag and the separator are its bytes too.
        prefix = len(f"{tag}=") if tag else 0
        at, size = at - prefix, prefix + size + 1
        definition = definition if definition.name else definition._replace(tag=tag, name="Unknown")
    elif definition.size and state <= d.NULL:
        size = definition.size
    node = Node(
        definition.name, text or "", "", PRESENCES.get(state, Presence.SET), at, size, definition=definition
    )
    if state <= d.CONSTANT and text is not None:
        is_unknown = bool(definition.codes) and definition.kind is not Kind.BITS
        node.meaning = meaning(definition, text) or ("unknown code" if is_unknown else "")
        if definition.kind is Kind.TIME and (coarse := coarse_unit(cell[d.C_NUMBER])):
            node.remarks.append(f"looks like {coarse[0]}: {time_text(cell[d.C_NUMBER] * coarse[1])}")
    return node


def _add_instrument(parent: Node, context: Context) -> None:
    fields = [
        (node, node.definition)
        for node in parent.children
        if node.definition and node.presence is Presence.SET
    ]
    for node, _ in fields:
        is_security = (
            node.label in ("SecurityID", "LegSecurityID") and node.value.isdecimal() and len(node.value) < 20
        )
        if is_security and (instrument := context.instruments.get(int(node.value))):
            node.meaning = instrument.symbol
            for price, definition in fields:
                if definition.kind in (Kind.PRICE, Kind.FIX_PRICE) and instrument.display_factor not in (
                    None,
                    1,
                ):
                    price.meaning = f"displayed as {instrument.display_price(price.value)}"


def _add_rules(root: Node, decoder: Decoder, context: Context) -> None:
    by_tag = {node.definition.tag: node for node in reversed(root.children) if node.definition}
    for rule in context.broken:
        if rule.tag not in by_tag and (definition := decoder.catalog.fix.fields.get(rule.tag)):
            if not rule.confirmed:
                continue
            by_tag[rule.tag] = Node(definition.name, presence=Presence.NULL, definition=definition)
            root.children.append(by_tag[rule.tag])
        if rule.tag in by_tag:
            _judge(by_tag[rule.tag], rule, context.venue)
    for tag, node in by_tag.items():
        node.rules = tuple(rule for rule in context.rules if rule.tag == tag)


def _judge(node: Node, rule: Rule, venue: str | None) -> None:
    is_empty = rule.check == "required"
    exempt = " and ".join(name for code, name in VENUES.items() if code not in rule.venues)
    if not rule.confirmed:
        if not rule.venues or venue in rule.venues:
            node.remarks.append(f"may break a rule that is unconfirmed: {rule.text}")
    elif not rule.venues or venue in rule.venues:
        node.presence = Presence.REQUIRED if is_empty else node.presence
        node.faults.append(rule.text)
    elif venue is None:
        node.presence = Presence.VENUE_UNKNOWN if is_empty else node.presence
        node.remarks.append(f"allowed only on {exempt}")
    elif is_empty and node.presence is Presence.NULL:
        node.presence = Presence.ALLOWED
        node.remarks.append(f"optional for {VENUES[venue]}")
