from libc.stdint cimport int32_t, int64_t

ctypedef int64_t i64
ctypedef unsigned char u8
ctypedef bint flag
ctypedef int64_t[::1] Vector
ctypedef int64_t[:, ::1] Matrix
ctypedef int32_t[:, ::1] SmallMatrix
ctypedef unsigned char* Raw
ctypedef int64_t* Row

cdef extern from * nogil:
    """
    static inline int ilink_refuse(const char *why) {
        PyGILState_STATE lock = PyGILState_Ensure();
        PyErr_SetString(PyExc_IndexError, why);
        PyGILState_Release(lock);
        return -1;
    }
    #define ilink_raw(data) ((unsigned char *) ((PyByteArrayObject *) (data))->ob_start)
    /* Most copies are of a name or an ID, for which two overlapping moves cost less than a call. */
    static inline void ilink_move(unsigned char *to, const unsigned char *from, int64_t count) {
        if (8 <= count && count <= 16) { memcpy(to, from, 8); memcpy(to + count - 8, from + count - 8, 8); }
        else if (16 < count && count <= 32) { memcpy(to, from, 16); memcpy(to + count - 16, from + count - 16, 16); }
        else if (count > 0) memcpy(to, from, count);
    }
    #define ilink_copy(target, at, source, start, count) ilink_move(ilink_raw(target) + (at), ilink_raw(source) + (start), count)
    #define ilink_check(data, at, end) (unlikely((data) == Py_None || (at) < 0 || (end) > Py_SIZE(data)) \\
        ? ilink_refuse("read outside the buffer") : 0)
    #define ilink_window(data, at, size) (ilink_check(data, at, (at) + (size)) ? NULL : ilink_raw(data) + (at))
    #define ilink_row(table, index) (unlikely((uint64_t) (index) >= (uint64_t) (table).shape[0]) \\
        ? (ilink_refuse("no such row"), (int64_t *) NULL) \\
        : (int64_t *) ((table).data + (index) * (table).strides[0]))
    /* Compilers make one load of each of these. */
    static inline uint16_t ilink_le16(const unsigned char *b) { return b[0] | b[1] << 8; }
    static inline uint32_t ilink_le32(const unsigned char *b) { return ilink_le16(b) | (uint32_t) ilink_le16(b + 2) << 16; }
    static inline uint64_t ilink_le64(const unsigned char *b) { return ilink_le32(b) | (uint64_t) ilink_le32(b + 4) << 32; }
    static inline uint16_t ilink_be16(const unsigned char *b) { return b[0] << 8 | b[1]; }
    static inline uint32_t ilink_be32(const unsigned char *b) { return (uint32_t) b[0] << 24 | b[1] << 16 | b[2] << 8 | b[3]; }
    #define ilink_little(raw, at, size) ((int64_t) ((size) == 8 ? ilink_le64((raw) + (at)) \\
        : (size) == 4 ? ilink_le32((raw) + (at)) : ilink_le16((raw) + (at))))
    #define ilink_big(raw, at, size) ((int64_t) ((size) == 4 ? ilink_be32((raw) + (at)) : ilink_be16((raw) + (at))))
    #ifdef __SSE2__
    #include <emmintrin.h>
    #endif
    static inline int64_t ilink_search(PyObject *data, int byte, int64_t at, int64_t end) {
    #ifdef __SSE2__
        /* Most fields end within 16 bytes, which one instruction compares. */
        if (at + 16 <= Py_SIZE(data)) {
            __m128i bytes = _mm_loadu_si128((const __m128i *) (ilink_raw(data) + at));
            int hits = _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8((char) byte)));
            at += __builtin_ctz(hits | 1 << 16);
            if (hits || at >= end) return at < end ? at : end;
        }
    #endif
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
    #define ilink_prefetch_item(vector, index) ilink_fetch((vector).data, 8 * (index))
    """
    int check "ilink_check"(bytearray data, i64 at, i64 end) except -1
    i64 size "Py_SIZE"(bytearray data) noexcept
    Raw raw "ilink_raw"(bytearray data) noexcept
    Raw window "ilink_window"(bytearray data, i64 at, i64 size) except NULL
    Row row "ilink_row"(Matrix table, i64 index) except NULL
    i64 little "ilink_little"(Raw raw, i64 at, i64 size) noexcept
    i64 big "ilink_big"(Raw raw, i64 at, i64 size) noexcept
    i64 search "ilink_search"(bytearray data, i64 byte, i64 at, i64 end) noexcept
    void copy "ilink_copy"(bytearray target, i64 at, bytearray source, i64 start, i64 count) noexcept
    void prefetch "ilink_prefetch"(bytearray data, i64 at) noexcept
    void prefetch_cell "ilink_prefetch_cell"(Matrix table, i64 row, i64 column) noexcept
    void prefetch_item "ilink_prefetch_item"(Vector vector, i64 index) noexcept
