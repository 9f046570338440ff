from libc.stdint cimport int64_t

ctypedef int64_t i64
ctypedef bint flag
ctypedef int64_t[::1] Vector
ctypedef int64_t[:, ::1] Matrix
ctypedef unsigned char* Raw

cdef extern from *:
    """
    #ifdef __GNUC__
    #define ilink_prefetch(data, at) __builtin_prefetch((char *) ((uintptr_t) PyByteArray_AS_STRING(data) + (at)))
    #else
    #define ilink_prefetch(data, at)
    #endif
    """
    void prefetch "ilink_prefetch"(bytearray data, i64 at) noexcept
