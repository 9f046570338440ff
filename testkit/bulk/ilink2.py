"""iLink 2 messages for the generator, from format strings."""

from datetime import UTC, datetime
from functools import lru_cache

from testkit.bulk.model import SECOND, Order, Session

TERMS = "1=ACCT1001|11={clordid}|54={o.side}|55=ES|60={time}|107=F{o.security_id}|167=FUT|1028=N|"
LIMIT = "38={o.qty}|40=2|44={price}|59=0|1031=Y|"
CHAIN = "37={o.order_id}|41={previous}|"
REPORT = TERMS + LIMIT + "6=0|14={o.cum_qty}|17={exec_id}|20=0|48={o.security_id}|151={o.leaves_qty}|"
TRADE = (
    "31={price}|32={o.last_qty}|75=20260302|337=TRADE|375=CME000A|393=0|442=1|527={o.order_id}{o.trade_number}|"
    "1057=N|37711={o.trade_number}|1362=1|1363=1|1364={price}|1365={o.last_qty}|1622=4|"
)
BODIES = {
    "new": ("D", TERMS + LIMIT + "21=1|204=0|9702=4|"),
    "replace": ("G", TERMS + LIMIT + CHAIN + "21=1|204=0|9702=4|9768=Y|"),
    "cancel": ("F", TERMS + CHAIN),
    "accepted": ("8", REPORT + CHAIN + "39=0|150=0|"),
    "replaced": ("8", REPORT + CHAIN + "39=5|150=5|"),
    "cancelled": ("8", REPORT + CHAIN + "39=4|150=4|"),
    "part-filled": ("8", REPORT + CHAIN + "39=1|150=1|" + TRADE),
    "filled": ("8", REPORT + CHAIN + "39=2|150=2|" + TRADE),
    "rejected": ("8", REPORT + "37=0|39=8|150=8|103=2179|58=Outside price bands|"),
    "too-late": ("9", CHAIN + "11={clordid}|17={exec_id}|39=U|60={time}|102=2045|434=1|58=Not on the book|"),
}
SYSTEM = "108=30|141=N|1603=Benchmark|1604=1|1605=Sample|"


@lru_cache(maxsize=1)
def _whole_seconds(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}"


def _timestamp(time: int) -> str:
    return f"{_whole_seconds(time // SECOND)}.{time // 1_000_000 % 1000:03d}"


def _message(msg_type: str, session: Session, seq: int, time: str, to_cme: bool, body: str) -> bytes:
    if to_cme:
        parties = f"49={session.name}123N|50=ALGO_DESK1|56=CME|57=64|142=US,IL"
    else:
        parties = f"49=CME|50=64|56={session.name}123N|57=ALGO_DESK1|143=US,IL"
    counted = f"35={msg_type}|34={seq}|52={time}|{parties}|{body}"
    summed = f"8=FIX.4.2|9={len(counted)}|{counted}".replace("|", "\x01").encode()
    return b"%s10=%03d\x01" % (summed, sum(summed) % 256)


class Ilink2:
    numbers_session_messages = True

    def order_message(self, kind: str, order: Order) -> bytes:
        msg_type, template = BODIES[kind]
        time = _timestamp(order.time)
        body = template.format(
            o=order,
            time=time,
            price=order.price // 10**9,
            clordid=order.clordid.decode(),
            previous=order.previous_clordid.decode(),
            exec_id=order.exec_id.decode(),
        )
        return _message(msg_type, order.session, order.seq, time, msg_type in "DFG", body)

    def logon(self, session: Session, time: int) -> list[bytes]:
        return [self._session_message("A", session, time, to_cme, SYSTEM) for to_cme in (True, False)]

    def heartbeat(self, session: Session, time: int, to_cme: bool) -> bytes:
        return self._session_message("0", session, time, to_cme)

    def logout(self, session: Session, time: int, to_cme: bool) -> bytes:
        return self._session_message("5", session, time, to_cme)

    def _session_message(
        self, msg_type: str, session: Session, time: int, to_cme: bool, body: str = ""
    ) -> bytes:
        sender = session.client if to_cme else session.gateway
        return _message(msg_type, session, sender.next_seq, _timestamp(time), to_cme, body)
