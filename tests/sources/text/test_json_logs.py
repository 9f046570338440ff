"""A JSON logger's escapes are undone, and no other backslash is touched."""

import json

import pytest

from ilinkdissect.sources.text.log import FixLog
from testkit.encoder import drop_copy, fix
from tests.sources.text.test_log import CANCEL, HEADER, ORDER, read, spelled, with_wrong_sum

REJECT = fix("j", [*HEADER, (58, 'Account "A<1>" & C:\\new\\table/x\tis\nnot set up, Jos\xe9')])
COPY = drop_copy(REJECT, [(49, "CME"), (56, "DROPCPN")])


def python(text):
    return json.dumps({"level": "info", "message": f"in [{text}]", "host": "box"})


def php(text):
    return python(text).replace("/", "\\/")


def go(text):
    return python(text).replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def gson(text):
    return go(text).replace("=", "\\u003d")


def dotnet(text):
    return python(text).replace('\\"', "\\u0022").replace("<", "\\u003C").replace(">", "\\u003E")


def docker(text):
    return json.dumps({"log": go(text) + "\n", "stream": "stdout"})


@pytest.mark.parametrize("logger", [python, php, go, gson, dotnet, docker])
@pytest.mark.parametrize("step", [None, 1, 7, 100])
def test_every_escape_is_undone_wherever_a_block_ends(logger, step):
    messages = [ORDER, REJECT, COPY, CANCEL, REJECT]
    text = "".join(logger(message.decode("latin-1")) + "\n" for message in messages).encode()
    assert FixLog.recognises(text)
    assert read(text, step) == (list(enumerate(messages, 1)), [])


@pytest.mark.parametrize("logger", [python, go, gson, docker])
@pytest.mark.parametrize("separator", [b"\x01", b"|"])
def test_escapes_are_undone_in_a_message_whose_checksum_is_wrong(logger, separator):
    message = with_wrong_sum(fix("j", [*HEADER, (58, 'no "A<1>" in C:\\new')]))
    text = f"{logger(spelled(message, separator).decode())}\n".encode() * 2
    assert read(text) == ([(1, message), (2, message)], [])


def test_several_messages_may_share_a_string():
    assert read(go((REJECT + COPY + ORDER).decode("latin-1")).encode())[0] == [
        (1, REJECT),
        (1, COPY),
        (1, ORDER),
    ]


@pytest.mark.parametrize("separator", [b"\x01", b"|", b"\\x01", b"\\u0001"])
@pytest.mark.parametrize("change", [bytes, with_wrong_sum])
@pytest.mark.parametrize("line", [b"%b\n", b'14:30:01,"in","%b"\n'])
def test_a_backslash_stays_in_a_log_that_is_not_json(separator, change, line):
    message = change(fix("j", [*HEADER, (58, r"see \\host\new\/x \u003c")]))
    assert read(line % spelled(message, separator)) == ([(1, message)], [])
