from libc.stdint cimport int64_t, uint64_t

cdef enum:
    SLOTS = 3


cdef class Program:
    cdef uint64_t *words
    cdef Py_ssize_t length, capacity, limit
    # Where the open group's header goes, once its length is known.
    cdef Py_ssize_t header

    cdef int append(self, uint64_t word) except -1 nogil
    cdef int wait(self, int64_t cycles) except -1 nogil
    cdef int event(self, int position, int64_t driver, int64_t time) except -1 nogil
    cdef void close_group(self, int events, int64_t cycles) noexcept nogil
    cdef object to_array(self)
