"""Drop Copies that a test makes when the report happens, and sends when it likes."""

from testkit.encoder import fix
from testkit.ilink2 import DropCopySession, utc_timestamp


class Copier:
    """A Drop Copy session. With `has_own_exec_ids`, a copy shares only the trade number with its source."""

    def __init__(self, tape, has_own_exec_ids=False):
        self.tape, self.has_own_exec_ids = tape, has_own_exec_ids
        self.session = DropCopySession(tape, name="DCP", client="10.1.0.9:50009", gateway="10.2.0.9:32000")
        self.session.logon()

    def of_state(self, order, status, account="ACCT1001"):
        return {
            1: account,
            11: order.clordid,
            14: order.cum_qty,
            17: f"64999:{self.tape.now}",
            37: order.order_id,
            38: order.qty,
            39: status,
            44: order.price,
            48: order.instrument.security_id,
            54: order.side,
            60: utc_timestamp(self.tape.now),
            150: status,
            151: order.leaves_qty,
        }

    def of_fill(self, fill, account="ACCT1001"):
        exec_id = f"64999:M:1TN{fill.trade_number:07}" if self.has_own_exec_ids else fill.exec_id
        tags = self.of_state(fill.order, "1" if fill.order.leaves_qty else "2", account)
        return tags | {17: exec_id, 31: fill.price, 32: fill.qty}

    def send(self, *copies):
        for tags in copies:
            self.session.copy(fix("8", [(34, 1), (49, "CME"), (56, "ABC123N"), *tags.items()]), (), None)

    def send_plain(self, *copies):
        for tags in copies:
            self.session.report("8", [*tags.items(), (797, "Y")])
