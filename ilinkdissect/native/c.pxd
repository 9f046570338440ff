from libc.stdint cimport int32_t, int64_t

ctypedef int64_t i64
ctypedef unsigned char u8
ctypedef bint flag
ctypedef int64_t[::1] Vector
ctypedef int64_t[:, ::1] Matrix
ctypedef int32_t[:, ::1] SmallMatrix
ctypedef unsigned char* Raw

cdef extern from *:
    """
    #define ilink_raw(data) ((unsigned char *) ((PyByteArrayObject *) (data))->ob_start)
    #define ilink_copy(target, at, source, start, count) \\
        ((count) > 0 ? (void) memcpy(ilink_raw(target) + (at), ilink_raw(source) + (start), (count)) : (void) 0)
    #define ilink_check(data, at, end) (unlikely((data) == Py_None || (at) < 0 || (end) > Py_SIZE(data)) \\
        ? (PyErr_SetString(PyExc_IndexError, "read outside the buffer"), -1) : 0)
    static inline int64_t ilink_load(PyObject *data, int64_t at) {
        const unsigned char *b = ilink_raw(data) + at;  /* Compilers make one load of this. */
        return (int64_t) ((uint64_t) b[0] | (uint64_t) b[1] << 8 | (uint64_t) b[2] << 16 | (uint64_t) b[3] << 24
            | (uint64_t) b[4] << 32 | (uint64_t) b[5] << 40 | (uint64_t) b[6] << 48 | (uint64_t) b[7] << 56);
    }
    static inline int64_t ilink_search(PyObject *data, int byte, int64_t at, int64_t end) {
        const unsigned char *found = memchr(ilink_raw(data) + at, byte, end - at);
        return found ? found - ilink_raw(data) : end;
    }
    #ifdef __GNUC__
    #define ilink_fetch(base, offset) __builtin_prefetch((char *) ((uintptr_t) (base) + (offset)))
    #else
    #define ilink_fetch(base, offset)
    #endif
    #define ilink_prefetch(data, at) ilink_fetch(ilink_raw(data), at)
    #define ilink_prefetch_cell(table, row, column) ilink_fetch((table).data, (row) * (table).strides[0] + 8 * (column))
    """
    int check "ilink_check"(bytearray data, i64 at, i64 end) except -1
    Raw raw "ilink_raw"(bytearray data) noexcept
    i64 load "ilink_load"(bytearray data, i64 at) noexcept
    i64 search "ilink_search"(bytearray data, i64 byte, i64 at, i64 end) noexcept
    void copy "ilink_copy"(bytearray target, i64 at, bytearray source, i64 start, i64 count) noexcept
    void prefetch "ilink_prefetch"(bytearray data, i64 at) noexcept
    void prefetch_cell "ilink_prefetch_cell"(Matrix table, i64 row, i64 column) noexcept
