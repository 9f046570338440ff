"""Build the annotated tree of each message from its cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ilinkdissect.decode.decoder import Decoder
from ilinkdissect.model.fields import Rule
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.tree import Node, Outcome, Presence
from ilinkdissect.model.venues import VENUES, holds_at
from ilinkdissect.results.field_nodes import copied
from ilinkdissect.results.message_nodes import Assembler, places_of_tags
from ilinkdissect.store.batch import Batch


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
    assembler = Assembler(decoder, batch)
    for row, context in zip(range(len(batch)), contexts, strict=True):
        root = assembler.root(row, context.instruments)
        root.remarks += context.remarks
        root.faults += context.faults
        if context.rules or context.broken:
            _add_rules(root, decoder, context)
        yield root


def _add_rules(root: Node, decoder: Decoder, context: Context) -> None:
    children, places = root.children, places_of_tags(root)
    for rule in context.broken:
        definition = decoder.catalog.fix.fields.get(rule.tag)
        if rule.tag not in places and definition and rule.confirmed and holds_at(rule, context.venue):
            places[rule.tag] = len(children)
            children.append(Node(definition.name, meaning="the tag is missing", definition=definition))
        if rule.tag in places and (rule.confirmed or holds_at(rule, context.venue)):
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
