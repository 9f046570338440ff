"""Build the annotated tree of one message from its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ilinkdissect.decode.columns import CellCol, CellState
from ilinkdissect.decode.decoder import Decoder, meaning
from ilinkdissect.decode.fix.tags import MAX_TAG_DIGITS, tag_of
from ilinkdissect.model.fields import Field, Kind, Rule, Template
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.time_units import COARSE_UNITS, PLAUSIBLE_SPAN
from ilinkdissect.model.tree import Node, Outcome, Presence
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.model.venues import VENUES, holds_at
from ilinkdissect.schema.dialects import DIALECTS, type_code
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.protocols import is_fix, is_market, is_sbe

PRESENCES = {
    CellState.MASKED: Presence.MASKED, CellState.MALFORMED: Presence.MALFORMED, CellState.NULL: Presence.NULL,
    CellState.NOT_IN_VERSION: Presence.NOT_IN_VERSION, CellState.CUT_OFF: Presence.CUT_OFF,
}  # fmt: skip
COPIED = "Copied message"
SBE_HEADER = ("BlockLength", "TemplateID", "SchemaID", "Version")
SBE_HEADERS: dict[int, dict[str, tuple[str, ...]]] = {  # by protocol
    ProtocolId.ILINK3: {"Framing header": ("MessageLength", "EncodingType"), "SBE header": SBE_HEADER},
    ProtocolId.MDP3: {"Message header": ("MsgSize", *SBE_HEADER)},
}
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


def coarse_unit(nanoseconds: int) -> tuple[str, int] | None:
    """Return the unit and its factor, if a time reads as early in 1970 because it counts a coarser unit."""
    for lowest, unit, factor in COARSE_UNITS:
        if lowest <= nanoseconds < PLAUSIBLE_SPAN * lowest:
            return unit, factor
    return None


def message_node(decoder: Decoder, batch: Batch, context: Context) -> Node:
    """Return the tree of a batch's only message."""
    message = batch.messages[0].tolist()
    start = message[MessageCol.START]
    size = message[MessageCol.LENGTH]
    protocol = message[MessageCol.PROTOCOL]
    template = message[MessageCol.TEMPLATE]
    name = decoder.catalog.message_name(protocol, template) or "Unknown message"
    root = Node(
        DIALECTS[protocol].title, name, size=size, remarks=[*context.remarks], faults=[*context.faults]
    )
    wire = batch.wire(0)
    if is_sbe(protocol):
        root.children += _headers(wire, protocol, decoder.catalog.template(protocol, template))
    cells = decoder.everything.cells(batch)
    path = [root]  # from the message to the entry being read
    for cell, text in zip(cells.table.array().tolist(), decoder.speller.texts(cells), strict=True):
        definition = decoder.catalog.fields[cell[CellCol.FIELD]]
        state = cell[CellCol.STATE]
        at = cell[CellCol.START] - start
        if state in (CellState.ENTRY, CellState.GROUP_END) and path[-1].definition is None:
            _close(path.pop())
        if state in (CellState.GROUP_END, CellState.INNER_END):
            _close(path.pop())
            continue
        if state == CellState.ENTRY:
            node = Node(f"Entry {len(path[-1].children) + 1}", start=at, size=cell[CellCol.LENGTH])
        elif state == CellState.INNER:
            node = Node(COPIED, start=at, size=cell[CellCol.LENGTH])
            wrapper = path[-1].children[-1]
            if wrapper.presence is Presence.SET:
                wrapper.value = wrapper.value.replace(wire[at : at + node.size].decode("latin-1"), "...")
                wrapper.meaning = "the message below"
        elif state == CellState.LEFT_OVER:
            node = Node(
                "Other bytes", plural(cell[CellCol.LENGTH], "byte"), start=at, size=cell[CellCol.LENGTH]
            )
            node.meaning = "not in the tables"
            if is_market(protocol) and not any(wire[at : at + node.size]):
                node.label, node.meaning = "Padding", ""
        else:
            node = _field_node(definition, cell, text, at)
            if is_fix(protocol):
                _add_tag(node, wire, tag_of(cell[CellCol.TAG]))
        path[-1].children.append(node)
        if state in (CellState.ENTRY, CellState.INNER) or (
            definition.kind is Kind.GROUP and state == CellState.SET
        ):
            path.append(node)
    _add_instruments(root, None, context.instruments, NOT_PRICES if is_market(protocol) else frozenset())
    for node in root.children:
        if node.label == COPIED:
            inner_type = next((child.value for child in node.children if child.label == "MsgType"), "")
            node.value = decoder.catalog.message_name(ProtocolId.ILINK2, type_code(inner_type)) or ""
    _add_rules(root, decoder, context)
    return root


def _headers(wire: bytes, protocol: int, template: Template | None) -> list[Node]:
    """Return an SBE message's headers, whose fields all have two bytes."""
    headers: list[Node] = []
    parts: dict[str, Node] = {}
    for label, names in SBE_HEADERS[protocol].items():
        headers.append(Node(label, start=2 * len(parts), size=2 * len(names)))
        for name in names:
            at = 2 * len(parts)
            parts[name] = Node(name, str(int.from_bytes(wire[at : at + 2], "little")), start=at, size=2)
            headers[-1].children.append(parts[name])
    block = parts["BlockLength"]
    version = int(parts["Version"].value)
    if encoding := parts.get("EncodingType"):
        encoding.value = f"0x{int(encoding.value):04X}"
        encoding.meaning = "CME SBE"
    parts["TemplateID"].meaning = template.name if template else "unknown template"
    if template and int(block.value) < (needed := template.block_length(version)):
        block.faults.append(f"The block is short: version {version} needs {needed} bytes")
    elif template and int(block.value) > needed and not is_market(protocol):  # Its blocks are padded.
        block.remarks.append(f"the tables know {needed} bytes of it; a later version may have added the rest")
    return headers


def _close(node: Node) -> None:
    """Stretch a group or an entry over its children, and check a group's count."""
    ends = [child.start + child.size for child in node.children if child.size]
    node.size = max([node.start + node.size, *ends]) - node.start
    is_group = node.definition is not None and node.value.isdigit()
    if is_group and int(node.value) != len(node.children):
        node.faults.append(f"The count is {node.value}, but the message has {len(node.children)}")


def _field_node(definition: Field, cell: list[int], text: str | None, at: int) -> Node:
    state = cell[CellCol.STATE]
    size = definition.size if definition.size and state <= CellState.NULL else cell[CellCol.LENGTH]
    node = Node(
        definition.name, text or "", "", PRESENCES.get(state, Presence.SET), at, size, definition=definition
    )
    if state <= CellState.CONSTANT and text is not None:
        is_unknown = bool(definition.codes) and definition.kind is not Kind.BITS
        node.meaning = meaning(definition, text) or ("unknown code" if is_unknown else "")
        if definition.kind is Kind.TIME and (coarse := coarse_unit(cell[CellCol.NUMBER])):
            node.remarks.append(f"looks like {coarse[0]}: {time_text(cell[CellCol.NUMBER] * coarse[1])}")
    return node


def _add_tag(node: Node, wire: bytes, tag: int) -> None:
    """A FIX field's bytes include its tag and its separator."""
    before = wire[max(0, node.start - MAX_TAG_DIGITS - 1) : node.start]
    prefix = len(before) - len(before[:-1].rstrip(b"0123456789")) if before.endswith(b"=") else 0
    node.start -= prefix
    node.size += prefix + 1
    if node.definition and not node.definition.name:
        node.label = "Unknown" if prefix else "No tag"
        node.definition = node.definition._replace(tag=tag, name=node.label)


def _add_instruments(
    parent: Node, instrument: Instrument | None, known: Mapping[int, Instrument], unscaled: frozenset[str]
) -> None:
    """The prices in a group entry are in its own instrument, or else in its message's."""
    fields = [node for node in parent.children if node.presence is Presence.SET]
    for node in fields:
        if node.label in ("SecurityID", "LegSecurityID"):
            instrument = (
                known.get(int(node.value)) if node.value.isdecimal() and len(node.value) < 20 else None
            )
            node.meaning = instrument.symbol if instrument else ""
    for node in fields:
        if node.children:
            _add_instruments(node, instrument, known, unscaled)
        elif node.label in unscaled:
            continue
        elif instrument and instrument.display_factor not in (None, 1) and _is_price(node.definition):
            node.meaning = f"displayed as {instrument.display_price(node.value)}"


def _is_price(definition: Field | None) -> bool:
    return definition is not None and (definition.kind is Kind.PRICE or definition.type_name == "Price")


def _add_rules(root: Node, decoder: Decoder, context: Context) -> None:
    by_tag = {node.definition.tag: node for node in reversed(root.children) if node.definition}
    for rule in context.broken:
        definition = decoder.catalog.fix.fields.get(rule.tag)
        if rule.tag not in by_tag and definition and rule.confirmed and holds_at(rule, context.venue):
            by_tag[rule.tag] = Node(definition.name, meaning="the tag is missing", definition=definition)
            root.children.append(by_tag[rule.tag])
        if rule.tag in by_tag:
            outcome = context.outcome if _yields_to_acceptance(rule, decoder) else Outcome.UNANSWERED
            _judge(by_tag[rule.tag], rule, context.venue, outcome)
    for tag, node in by_tag.items():
        node.rules = tuple(rule for rule in context.rules if rule.tag == tag)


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
