from libc.stdint cimport int64_t

from pyhal.chip.link._packer cimport BANKS


cdef struct Burst:
    # The unsent events of one clock, by bank. Only the first ``banks`` entries are in use.
    int64_t clock
    int banks
    int64_t waiting[BANKS]
    # When a bank's next event would fire. Those behind it follow one a clock.
    int64_t firing[BANKS]


cdef int64_t choose_shares(const Burst *burst, int64_t words, int64_t *shares) noexcept nogil
