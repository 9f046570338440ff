from ilinkdissect.dialects cimport layout as d
from ilinkdissect.dialects.cells cimport Cells
from ilinkdissect.native cimport c
from ilinkdissect.native cimport layout as n
from ilinkdissect.native.dates cimport fix_days, fix_time
from ilinkdissect.native.octets cimport digits, find, is_printable, le16, le32, le64, text_hash, twos_complement
from ilinkdissect.native.rows cimport Rows

cpdef c.i64 key_of(bytearray data, c.i64 at, c.i64 end) except? -1
