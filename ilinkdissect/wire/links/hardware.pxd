from ilinkdissect.native cimport c
from ilinkdissect.native.octets cimport be16, be32, le32, twos_complement

cpdef c.i64 arista_time(bytearray data, c.i64 at, c.flag is_short, c.i64 captured) except? -2
cpdef c.i64 metamako_time(bytearray data, c.i64 end, c.i64 captured) except -2
cpdef c.i64 exablaze_time(bytearray data, c.i64 end, c.i64 captured) except -2
cpdef c.i64 original_fcs_end(bytearray data, c.i64 frame, c.i64 at, c.i64 end) except -2
cpdef c.i64 metamako_likeness(bytearray data, c.i64 start, c.i64 end, c.i64 previous) except -2
cpdef c.i64 exablaze_likeness(bytearray data, c.i64 start, c.i64 end, c.i64 previous) except -2
