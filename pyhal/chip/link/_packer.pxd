from libc.stdint cimport int64_t, uint64_t

from pyhal.chip.link._program cimport Program

cdef enum:
    # A bank is 64 drivers that share two input buffers, one for even clocks and one for odd.
    BANKS = 8
    BANK_BITS = 6
    # A clock is 16 bins, and a window is the 16 clocks within which events can share a word.
    CLOCK_BITS = 4
    WINDOW_BITS = 4
    WORD_CLOCKS = 2
    TRAVEL_CLOCKS = 14
    LOST = -1


cdef class Packer:
    # None if words are not kept.
    cdef Program program
    cdef bint started, busy
    # Why no more can be sent, or None.
    cdef str ended

    # When the open group's header, and the next unclaimed word, go out.
    cdef int64_t header_clock, word_clock
    cdef int group_events
    # The word being filled: its events, their buffers as bits, and their window.
    cdef int word_events, word_buffers, word_window
    cdef int64_t last_firing[2 * BANKS]

    cdef int64_t sweep_clock, sweep_period, sweeps_left
    cdef uint64_t sweep_command
    cdef readonly int64_t skipped_sweeps
    # The first clock and the length of each series of sweeps sent. None if words are not kept.
    cdef list sent_sweeps

    cdef int check(self, const int64_t *drivers, const int64_t *times, Py_ssize_t count) except -1
    cdef int pack(
        self, const int64_t *drivers, const int64_t *times, int64_t *fired, Py_ssize_t count
    ) except -1 nogil
    cdef int64_t offer(self, int64_t driver, int64_t time) except -2 nogil
    cdef int approach(self, int64_t deadline) except -1 nogil
    cdef int idle(self, int64_t deadline, bint step_anyway) except -1 nogil
    cdef int sweep(self, int64_t deadline) except -1 nogil
    cdef void close_group(self) noexcept nogil


cdef inline int buffer_of(int bank, int64_t clock) noexcept nogil:
    return 2 * bank + (clock & 1)


cdef inline int window_of(int64_t clock) noexcept nogil:
    """As the chip sees it, which counts clocks in 8 bits."""
    return clock >> WINDOW_BITS & 0xF


cdef inline int64_t free_clock(Packer packer, int bank, int64_t clock) noexcept nogil:
    """The first clock from ``clock`` on at which the bank can take an event."""
    return min(
        max(clock, packer.last_firing[buffer_of(bank, clock)] + 2),
        max(clock + 1, packer.last_firing[buffer_of(bank, clock + 1)] + 2),
    )


cdef inline bint joins_word(Packer packer, int bank, int64_t clock) noexcept nogil:
    return (
        packer.word_events > 0
        and window_of(clock) == packer.word_window
        and not packer.word_buffers >> buffer_of(bank, clock) & 1
    )
