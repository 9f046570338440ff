"""A Drop Copy of a firm's sessions: their reports as tag=value, in order but late."""

import math
from collections import deque

from testkit.encoder import fix, layouts
from testkit.ilink2 import DropCopySession, utc_timestamp

# The tags that hold an iLink 3 field as it is, if the report's template has that field.
TAGS = {
    "ClOrdID": 11,
    "CumQty": 14,
    "ExecID": 17,
    "LastPx": 31,
    "LastQty": 32,
    "OrderID": 37,
    "OrderQty": 38,
    "OrdType": 40,
    "Price": 44,
    "SecurityID": 48,
    "Side": 54,
    "TimeInForce": 59,
    "StopPx": 99,
    "LeavesQty": 151,
    "ExecRestatementReason": 378,
    "TotalNumSecurities": 393,
    "SecExecID": 527,
    "OrigSecondaryExecutionID": 9703,
    "MDTradeEntryID": 37711,
}
# The execution reports that are copied, and the tags that tell which each is.
KINDS = {
    "ExecutionReportNew": {39: "0", 14: 0},
    "ExecutionReportModify": {39: "5"},
    "ExecutionReportCancel": {39: "4", 151: 0},
    "ExecutionReportElimination": {39: "C", 151: 0},
    "ExecutionReportTradeOutright": {442: 1},
    "ExecutionReportTradeSpreadLeg": {442: 2},
    "ExecutionReportTradeSpread": {442: 3},
    "ExecutionReportTradeAddendumOutright": {442: 1, 14: 0},
    "ExecutionReportTradeAddendumSpreadLeg": {442: 2, 14: 0},
    "ExecutionReportTradeAddendumSpread": {442: 3, 14: 0},
}
EXEC_TRANS_TYPES = {"H": 1, "G": 2}  # By OrdStatus: a bust and a correction.


class LaggingDropCopy(DropCopySession):
    """One FIX session for all of a firm's segments. Copies wait until `catch_up` sends them."""

    def __init__(self, tape, name, firm, client, gateway):
        super().__init__(tape, None, name, client, gateway)
        self.firm = firm
        self.exchange.segment = "G"  # What tags 50 and 57 hold on a gateway that serves every segment.
        self.backlog = deque()

    def copy(self, inner, orders, subject):
        self.backlog.append((inner, orders, subject))

    def translate(self, source, name, fields, orders, subject):
        """Copy the iLink 3 report that `source` has just produced."""
        now = utc_timestamp(fields.get("TransactTime", self.tape.now))
        header = [(34, len(source.outbound)), (49, "CME"), (50, source.exchange.segment), (52, now)]
        header += [(56, f"{source.name}{source.firm}N"), (57, source.operator), (143, source.location)]
        if name in KINDS:
            self.copy(
                fix("8", [*header, (60, now), *sorted(_report_tags(name, fields).items())]), orders, subject
            )
        elif name == "OrderMassActionReport":
            self.copy(fix("BZ", [*header, (60, now), *_mass_cancel_tags(fields)]), orders, subject)

    def catch_up(self, count=math.inf):
        """Send the oldest copies, or all of them."""
        for _ in range(min(count, len(self.backlog))):
            super().copy(*self.backlog.popleft())


def _mass_cancel_tags(fields):
    victims = fields["NoAffectedOrders"]
    pairs = [(55, fields["SecurityGroup"]), (533, fields["TotalAffectedOrders"]), (1028, "N")]
    pairs += [(893, "Y" if fields["LastFragment"] else "N"), (1369, fields["MassActionReportID"])]
    pairs += [(1373, 3), (1374, fields["MassActionScope"]), (1375, 1), (534, len(victims))]
    for victim in victims:
        pairs += [(41, victim["OrigClOrdID"]), (84, victim["CxlQuantity"]), (535, victim["AffectedOrderID"])]
    return pairs


def _report_tags(name, fields):
    tags = {TAGS[field]: fields.get(field) for field in TAGS.keys() & layouts()[name].names}
    tags |= {1: fields["Account"].upper(), 39: fields.get("OrdStatus"), 41: 0, 1028: "N"} | KINDS[name]
    tags |= {20: EXEC_TRANS_TYPES.get(tags[39], 0), 150: tags[39]}
    if name == "ExecutionReportNew":
        tags[151] = fields["LeavesQty"]
    if "ExecRefID" in fields:
        tags[19] = fields["ExecRefID"][-9:]
    return tags
