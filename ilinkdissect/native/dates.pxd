from ilinkdissect.native cimport c
from ilinkdissect.native.octets cimport digits

cpdef c.i64 fix_days(c.i64 date) except? -2
cpdef c.i64 fix_time(bytearray data, c.i64 at, c.i64 end) except? -2
