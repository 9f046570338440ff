from libc.stdint cimport int64_t

ctypedef int64_t i64
ctypedef bint flag
ctypedef int64_t[::1] Vector
ctypedef int64_t[:, ::1] Matrix
ctypedef unsigned char* Raw
