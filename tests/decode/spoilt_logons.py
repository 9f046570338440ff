"""Logons of both dialects, spoilt as a client's mistakes spoil them. Every credential is made of MARK."""

import struct

from testkit.encoder import drop_copy, fix, layouts, sbe
from tests.decode.traffic import NOON, TEMPLATES

MARK = b"~"  # No other byte of any message here is this one.
SEQUENCE = sbe("Sequence", UUID=5, NextSeqNo=1)
ORDER = sbe("NewOrderSingle", ClOrdID="A1", Price="1", OrderQty=1, Side=1, SenderID="DESK", SeqNum=1)
PARTIES = [(49, "ABC123N"), (56, "CME"), (34, 1), (52, "20260302-14:30:00.000")]
HEARTBEAT = fix("0", PARTIES)
LENGTH_TAGS = {96: 95, 355: 354, 1402: 1401, 1404: 1403, 554: None, 925: None}


def with_header(frame, **changes):
    names = ("length", "encoding", "block", "template", "schema", "version")
    header = dict(zip(names, struct.unpack_from("<6H", frame), strict=True)) | changes
    return struct.pack("<6H", *header.values()) + frame[12:]


def logon(random, signature=32):
    name = random.choice(["Negotiate", "Establish"])
    fields = {"UUID": 5, "RequestTimestamp": NOON, "Session": "ABC", "Firm": "123", "AccessKeyID": MARK * 20}
    if name == "Establish":
        fields |= {"TradingSystemName": "Trader", "NextSeqNo": 1, "KeepAliveInterval": 30000}
    frame = sbe(name, **fields)
    frame = frame[:12] + MARK * signature + frame[44:]
    block = len(frame) - 14
    frame = frame[:-2] + random.choice([b"\0\0", b"\0\0", b"", b"\x05\0" + MARK * 5])
    return with_header(frame, length=len(frame), block=block)


def known_template(random):
    # An Establish without the length of Credentials is just as long as a NewOrderSingle.
    return with_header(logon(random), template=random.choice([514, 500, 501, 503, random.choice(TEMPLATES)]))


def unknown_template(random):
    return with_header(logon(random), template=random.choice([0, 499, 599, 0xF401, 65535]))


def another_templates_header(random):
    template = random.choice([506, 507, 514, 516, 522])
    block = sum(field.size for field in layouts()[template].root)
    return with_header(logon(random), template=template, block=block)


def answers_template_in_a_later_version(random):
    # A later version's block may be longer, and a NegotiationResponse ends in Credentials too.
    return with_header(logon(random), template=501, version=random.choice([10, 40]))


def wrong_schema(random):
    return with_header(logon(random), schema=random.choice([0, 1, 9, 0x800]))


def wrong_block(random):
    return with_header(logon(random), block=random.choice([0, 20, 40, 74, 78, 134, 146, 4000]))


def wrong_length(random):
    frame = logon(random)
    return with_header(frame, length=len(frame) + random.choice([-60, -12, -4, 4, 26, 500]))


def other_signature(random):
    return logon(random, random.choice([0, 16, 20, 31, 33, 43, 44, 64, 88]))


def signature_that_no_length_counts(random):
    frame, extra = logon(random, 64), 32
    length, _, block = struct.unpack_from("<3H", frame)
    return with_header(frame, length=random.choice([length, length - extra]), block=block - extra)


def two_mistakes(random):
    return with_header(other_signature(random), template=random.choice([0, 500, 503, 507]))


def swallowed(random):
    before = random.choice([SEQUENCE, ORDER, logon(random)])
    frame = random.choice([logon, logon, unknown_template, wrong_schema, other_signature])(random)
    extra = random.choice([len(frame), len(frame) + len(SEQUENCE), random.randrange(1, len(frame))])
    block = struct.unpack_from("<H", before, 4)[0] + random.choice([0, extra])
    return with_header(before, length=len(before) + extra, block=block) + frame


def after_a_cut_order(random):
    return ORDER[: random.randrange(12, 120)] + logon(random)


def secret_pairs(random, tag):
    if LENGTH_TAGS[tag] is None:
        return [(tag, MARK * 8)]
    value = random.choice([MARK * 8, MARK * 3 + b"\x01" + MARK * 3, MARK * 3 + b"\x0158=" + MARK * 3])
    return [(LENGTH_TAGS[tag], len(value)), (tag, value)]


def lost_separator(random):
    pairs = [random.choice([(108, 30), (553, "user"), (11, "A1"), (58, "")])]
    pairs += secret_pairs(random, random.choice(list(LENGTH_TAGS)))
    at = random.randrange(len(pairs) - 1)
    (tag, value), (lost, secret) = pairs[at : at + 2]
    secret = secret if isinstance(secret, bytes) else b"%d" % secret
    pairs[at : at + 2] = [(tag, f"{value}{lost}=".encode() + secret)]
    return fix(random.choice("AAD"), [*PARTIES, *pairs, (141, "Y")])


def echoed(random):
    between = random.choice([b"|", b" ", b"^A", b"\x01see "])
    text = b"Bad logon: 35=A%b%d=%b" % (between, random.choice(list(LENGTH_TAGS)), MARK * 8)
    return fix(random.choice("35j"), [*PARTIES, (58, text)])


def inside_data(random):
    length_tag, tag = random.choice([(90, 91), (212, 213), (358, 359)])
    data = b"35=A\x01554=" + MARK * 8 + b"\x01108=30"
    return fix("B", [*PARTIES, (length_tag, len(data)), (tag, data)])


def copied(random):
    inner = random.choice([lost_separator, echoed, inside_data, copied_logon])(random)
    return drop_copy(inner, PARTIES)


def copied_logon(random):
    return drop_copy(fix("A", [*PARTIES, *secret_pairs(random, random.choice(list(LENGTH_TAGS)))]), PARTIES)


def without_trailer(random):
    return lost_separator(random)[: -random.randrange(7, 16)]


BINARY = [
    known_template, unknown_template, another_templates_header, wrong_schema, wrong_block, wrong_length,
    other_signature, signature_that_no_length_counts, two_mistakes, swallowed, after_a_cut_order,
    answers_template_in_a_later_version,
]  # fmt: skip
TEXT = [lost_separator, echoed, inside_data, copied, without_trailer]
