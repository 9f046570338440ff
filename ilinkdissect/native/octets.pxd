from ilinkdissect.native cimport c
from ilinkdissect.native cimport layout as n

cdef c.flag _check(bytearray data, c.i64 at, c.i64 end) except 0
cpdef c.i64 be16(bytearray data, c.i64 at) except -1
cpdef c.i64 be32(bytearray data, c.i64 at) except -1
cpdef c.i64 le16(bytearray data, c.i64 at) except -1
cpdef c.i64 le32(bytearray data, c.i64 at) except -1
cpdef c.i64 le64(bytearray data, c.i64 at) except? -2
cpdef c.i64 word(bytearray data, c.i64 at, c.flag big_endian) except -1
cpdef c.i64 twos_complement(c.i64 value, c.i64 bits) noexcept
cpdef c.i64 find(bytearray data, c.i64 byte, c.i64 at, c.i64 end) except -1
cpdef c.i64 byte_sum(bytearray data, c.i64 at, c.i64 end) except -1
cpdef c.i64 digits(bytearray data, c.i64 at, c.i64 end) except -2
cpdef c.i64 text_hash(bytearray data, c.i64 at, c.i64 end) except -1
cpdef c.flag is_printable(bytearray data, c.i64 at, c.i64 end) except -1
