from ilinkdissect.native cimport c
from ilinkdissect.native.octets cimport le16

cpdef c.i64 sbe_length(bytearray data, c.i64 at, c.i64 end) except -1
