"""pcap's link types, and what else `PacketCol.LINK` holds. Each function also takes a numpy array.

The low 16 bits are the link type, and the next 8 the size of the frame check sequence (FCS) that the file
declares. Until that FCS has been checked, the bits above them are the packet's pcapng interface.
"""

from ilinkdissect.native.numbers import IntOrArray

LINK_ETHERNET = 1
LINK_ERF = 197
LINK_LOG = 0xFFFF  # Our own: the packet is one FIX message from a log.
LINK_BAD_FCS = 0xFFFE  # Our own: the frame failed its frame check sequence.


def make_link(link_type: IntOrArray, fcs_size: IntOrArray, interface: IntOrArray) -> IntOrArray:
    return link_type | fcs_size << 16 | interface << 24


def link_type_of(link: IntOrArray) -> IntOrArray:
    return link & 0xFFFF


def fcs_size_of(link: IntOrArray) -> IntOrArray:
    return link >> 16 & 0xFF


def interface_of(link: IntOrArray) -> IntOrArray:
    return link >> 24


def without_interface(link: IntOrArray) -> IntOrArray:
    return link & 0xFFFFFF
