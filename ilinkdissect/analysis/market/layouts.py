"""Turn the field tables into the offsets that the compiled reader needs."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.analysis.market.columns import ABSENT, LayoutCol, TemplateUse
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Field, Template
from ilinkdissect.schema.dialects import MDP3

# By the start of a template's name, which its old form and its form with 64-bit sizes share. The first wins.
USES = {
    "MDIncrementalRefreshBook": TemplateUse.BOOK,
    "MDIncrementalRefreshTrade": TemplateUse.TRADE,
    "MDIncrementalRefreshLimitsBanding": TemplateUse.LIMITS,
    "MDIncrementalRefresh": TemplateUse.STATISTIC,
    "SnapshotFullRefreshTCP": TemplateUse.NOTHING,
    "SnapshotFullRefresh": TemplateUse.SNAPSHOT,
    "MDInstrumentDefinition": TemplateUse.DEFINITION,
    "SecurityStatus": TemplateUse.STATUS,
    "ChannelReset": TemplateUse.RESET,
}
COLUMNS = {
    "MatchEventIndicator": LayoutCol.EVENT_BITS_AT,
    "TransactTime": LayoutCol.TRANSACT_TIME_AT,
    "SecurityID": LayoutCol.SECURITY_ID_AT,
    "RptSeq": LayoutCol.RPT_SEQ_AT,
    "HighLimitPrice": LayoutCol.HIGH_LIMIT_AT,
    "LowLimitPrice": LayoutCol.LOW_LIMIT_AT,
    "MaxPriceVariation": LayoutCol.BAND_AT,
    "MDEntryPx": LayoutCol.PRICE_AT,
    "MDEntrySize": LayoutCol.QTY_AT,
    "NumberOfOrders": LayoutCol.ORDERS_AT,
    "MDPriceLevel": LayoutCol.LEVEL_AT,
    "MDUpdateAction": LayoutCol.ACTION_AT,
    "MDEntryType": LayoutCol.ENTRY_TYPE_AT,
    "AggressorSide": LayoutCol.AGGRESSOR_AT,
    "OrderID": LayoutCol.ORDER_ID_AT,
    "LastQty": LayoutCol.ORDER_QTY_AT,
    "MDFeedType": LayoutCol.FEED_TYPE_AT,
    "MarketDepth": LayoutCol.DEPTH_AT,
    "LastMsgSeqNumProcessed": LayoutCol.LAST_SEQUENCE_AT,
    "SecurityTradingStatus": LayoutCol.STATUS_AT,
    "MDSecurityTradingStatus": LayoutCol.STATUS_AT,
    "HaltReason": LayoutCol.HALT_REASON_AT,
    "SecurityGroup": LayoutCol.GROUP_AT,
    "Asset": LayoutCol.ASSET_AT,
    "Symbol": LayoutCol.SYMBOL_AT,
    "Currency": LayoutCol.CURRENCY_AT,
    "LastUpdateTime": LayoutCol.UPDATE_TIME_AT,
    "DisplayFactor": LayoutCol.DISPLAY_FACTOR_AT,
    "MinPriceIncrement": LayoutCol.TICK_AT,
    "MinPriceIncrementAmount": LayoutCol.TICK_VALUE_AT,
}
EVENT = "TransactTime MatchEventIndicator"
NUMBERED = "SecurityID RptSeq"
LEVEL = "MDEntryPx MDEntrySize NumberOfOrders MDPriceLevel MDEntryType"
LIMITS = "HighLimitPrice LowLimitPrice MaxPriceVariation"
# The fields that each use reads: in the root, in the first group and in the second. "?" marks those that it
# can do without. A template that lacks another is of no use, as the order book is for lack of an RptSeq.
FIELDS = {
    TemplateUse.NOTHING: ("TransactTime? MatchEventIndicator?", "", ""),
    TemplateUse.RESET: (EVENT, "", ""),
    TemplateUse.STATUS: (f"{EVENT} SecurityID SecurityGroup Asset SecurityTradingStatus HaltReason", "", ""),
    TemplateUse.BOOK: (EVENT, f"{NUMBERED} {LEVEL} MDUpdateAction", ""),
    TemplateUse.TRADE: (
        EVENT,
        f"{NUMBERED} MDEntryPx MDEntrySize NumberOfOrders AggressorSide MDUpdateAction",
        "OrderID? LastQty?",
    ),
    TemplateUse.LIMITS: (EVENT, f"{NUMBERED} {LIMITS}", ""),
    TemplateUse.STATISTIC: (EVENT, NUMBERED, ""),
    TemplateUse.SNAPSHOT: (
        f"{NUMBERED} TransactTime LastMsgSeqNumProcessed MDSecurityTradingStatus {LIMITS}",
        LEVEL,
        "",
    ),
    TemplateUse.DEFINITION: (
        "MatchEventIndicator SecurityID Symbol SecurityGroup Asset LastUpdateTime Currency? DisplayFactor? "
        "MinPriceIncrement? MinPriceIncrementAmount? HighLimitPrice? LowLimitPrice? MaxPriceVariation?",
        "",
        "MDFeedType? MarketDepth?",
    ),
}
PRICES = ("MDEntryPx", "HighLimitPrice", "DisplayFactor")  # A template's decimals all have one scale.
PLACES = 9


def layout_table(templates: Mapping[int, Template]) -> Ints:
    """Return a row of LayoutCol for each template number. The last row is that of every greater number."""
    table = np.zeros((max(templates, default=0) + 2, LayoutCol.WIDTH), np.int64)
    for number, template in templates.items():
        use = next((use for start, use in USES.items() if template.name.startswith(start)), None)
        table[number] = (use and _layout(template, use)) or _layout(template, TemplateUse.NOTHING)
    return table


def newest_version(templates: Mapping[int, Template]) -> int:
    """Return the last schema version that is known to have added a template or a field."""
    fields = [field for template in templates.values() for field in template.fields]
    members = [member for field in fields for member in field.members]
    versions = [template.since for template in templates.values()]
    return max([*versions, *(field.since for field in (*fields, *members))], default=0)


def _layout(template: Template, use: int) -> list[int]:
    """Return an empty list if the template lacks a field that this use needs."""
    row = [ABSENT if place >= LayoutCol.EVENT_BITS_AT else 0 for place in range(LayoutCol.WIDTH)]
    groups = [field for field in template.fields if field.members]
    row[LayoutCol.USE], row[LayoutCol.GROUPS], row[LayoutCol.PRICE_SCALE] = use, len(groups), 1
    for place, group in enumerate(groups[:2]):
        header = MDP3.group_headers[group.type_name]
        row[LayoutCol.HEADER_SIZE + place] = header.size
        row[LayoutCol.COUNT_AT + place] = header.count_at
        row[LayoutCol.SINCE + place] = group.since

    blocks: list[tuple[Field, ...]] = [template.fields, *(group.members for group in groups), (), ()]
    size_columns = (LayoutCol.ROOT_SIZE, LayoutCol.ENTRY_SIZE, LayoutCol.ENTRY_SIZE + 1)
    for names, block, size_column in zip(FIELDS[use], blocks, size_columns, strict=False):
        on_wire = {field.name: field for field in block if field.size}
        for name in names.split():
            field = on_wire.get(name.removesuffix("?"))
            if field is None:
                if name.endswith("?"):
                    continue
                return []
            row[COLUMNS[field.name]] = field.offset
            row[size_column] = max(row[size_column], field.offset + field.size)
            if field.name in PRICES:
                row[LayoutCol.PRICE_SCALE] = 10 ** max(0, PLACES - field.places)
            elif field.name == "MDEntrySize":
                row[LayoutCol.QTY_SIZE] = field.size
    return row
