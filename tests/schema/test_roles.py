"""Every type of message has its role, however one asks."""

import numpy as np
import pytest

from ilinkdissect.schema import load_fix, load_templates
from ilinkdissect.schema.dialects import DIALECTS, ILINK2, ILINK3, role_of, type_code, type_codes
from ilinkdissect.schema.role_lookup import role_at
from ilinkdissect.schema.role_table import role_table, roles_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.schema.sections import read_sections
from ilinkdissect.wire.columns import ProtocolId


@pytest.mark.parametrize(
    ("protocol", "code", "role"),
    [
        (ProtocolId.ILINK3, 504, Role.ESTABLISH_ACCEPTED),
        (ProtocolId.ILINK3, 527, Role.LEG_FILL),
        (ProtocolId.ILINK3, ord("A"), Role.NONE),  # A template's number is no MsgType.
        (ProtocolId.ILINK2, ord("A"), Role.LOGON),
        (ProtocolId.ILINK2, 514, Role.NONE),
        (ProtocolId.OTHER_FIX, 0x4341, Role.MASS_CANCEL),  # "CA"
        (ProtocolId.OTHER_FIX, 0x550044, Role.NONE),  # Its low half is the code of "D".
    ],
)
def test_every_way_of_asking_gives_the_role(protocol, code, role):
    assert role_of(protocol, code) == role
    assert role_at(role_table().data, protocol, code) == role
    assert roles_of(np.array([protocol]), np.array([code])).tolist() == [role]


def test_a_role_gives_its_codes_in_each_dialect():
    assert ILINK3.type_codes(Role.CROSS) == [544, 566]
    assert type_codes(Role.TERMINATE, Role.LOGOUT) == [507, ord("5")]


def test_the_roles_name_the_messages_that_the_other_tables_do():
    sbe, fix = ([row.split()[:2] for row in section.rows] for section in read_sections("roles.txt"))

    assert sbe == [[str(template.id), template.name] for template in load_templates().values()]
    assert fix == [[msg_type, load_fix().messages[msg_type].name] for msg_type, _ in fix]


def test_a_request_has_one_role_in_both_dialects():
    for template in load_templates().values():
        fix_role = ILINK2.role_of(type_code(template.msg_type))
        if template.sender == "client" and fix_role != Role.NONE:
            assert ILINK3.role_of(template.id) == fix_role, template.name


def test_the_dialects_are_in_the_order_of_their_protocol_ids():
    names = {
        ProtocolId.ILINK3: "ilink3",
        ProtocolId.ILINK2: "ilink2",
        ProtocolId.OTHER_FIX: "fix",
        ProtocolId.MDP3: "mdp3",
    }

    assert {number: dialect.protocol for number, dialect in enumerate(DIALECTS)} == names
