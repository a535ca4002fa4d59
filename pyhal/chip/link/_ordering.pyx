# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Offers the events of each clock to the packer in an order that loses and shifts few.

Only the order among banks matters for that. Within a bank, events keep the order given.
"""

from libc.stdint cimport int64_t

from pyhal.chip.link._packer cimport (
    BANK_BITS, BANKS, CLOCK_BITS, LOST, TRAVEL_CLOCKS, WINDOW_BITS, WORD_CLOCKS,
    Packer, free_clock, joins_word,
)
from pyhal.chip.link._shares cimport Burst, Choice, choose

cdef enum:
    NONE = -1
    WINDOW_CLOCKS = 1 << WINDOW_BITS


cdef struct Queues:
    const int64_t *drivers
    const int64_t *times
    int64_t *fired
    Py_ssize_t unsent
    Burst burst
    # For each entry of the burst, the index of its next event.
    Py_ssize_t head[BANKS]


cdef class OrderingPacker(Packer):
    """A packer for a stream that is sorted by time."""

    cdef int64_t latest

    cdef int check(self, const int64_t *drivers, const int64_t *times, Py_ssize_t count) except -1:
        cdef Py_ssize_t i
        Packer.check(self, drivers, times, count)
        if times[0] < self.latest:
            raise ValueError(f"time {times[0]} is before {self.latest}, sent in an earlier call")
        for i in range(1, count):
            if times[i] < times[i - 1]:
                raise ValueError(
                    f"times are not sorted: event {i} at {times[i]} follows one at {times[i - 1]}"
                )
        self.latest = times[count - 1]
        return 0

    cdef int pack(
        self, const int64_t *drivers, const int64_t *times, int64_t *fired, Py_ssize_t count
    ) except -1 nogil:
        cdef Queues queues
        cdef Py_ssize_t start = 0, end
        queues.drivers, queues.times, queues.fired = drivers, times, fired
        while start < count:
            end = start + 1
            while end < count and times[end] >> CLOCK_BITS == times[start] >> CLOCK_BITS:
                end += 1
            if end == start + 1:
                fired[start] = self.offer(drivers[start], times[start])
            else:
                line_up(self, &queues, start, end)
                send_burst(self, &queues)
            start = end
        return 0


cdef void line_up(Packer packer, Queues *queues, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    """Queue the events by bank. Until one is sent, ``fired`` holds the index of the next."""
    cdef Burst *burst = &queues.burst
    cdef int entry_of[BANKS]
    cdef Py_ssize_t tail[BANKS]
    cdef Py_ssize_t i
    cdef int bank, entry, seen = 0
    burst.clock, burst.banks = queues.times[start] >> CLOCK_BITS, 0
    queues.unsent = end - start
    for i in range(start, end):
        bank = queues.drivers[i] >> BANK_BITS & BANKS - 1
        if seen >> bank & 1:
            entry = entry_of[bank]
            queues.fired[tail[entry]] = i
            burst.waiting[entry] += 1
        else:
            seen |= 1 << bank
            entry = entry_of[bank] = burst.banks
            burst.banks += 1
            burst.bank[entry], queues.head[entry] = bank, i
            burst.waiting[entry], burst.firing[entry] = 1, free_clock(packer, bank, burst.clock)
        tail[entry] = i
        queues.fired[i] = NONE


cdef int send_burst(Packer packer, Queues *queues) except -1 nogil:
    cdef Burst *burst = &queues.burst
    cdef int64_t deadline = burst.clock - TRAVEL_CLOCKS
    cdef int64_t words
    cdef Choice choice
    cdef int entry
    if packer.word_clock <= deadline:
        packer.approach(deadline)

    while queues.unsent and packer.word_clock <= deadline:
        words = (deadline - packer.word_clock) // WORD_CLOCKS
        # There is nothing to plan if every event can have a word and a header of its own.
        if words >= 2 * queues.unsent or queues.unsent == 1:
            send_next(packer, queues, best_entry(packer, burst, burst.waiting, True))
        else:
            choose(packer, burst, words, &choice)
            send_choice(packer, queues, &choice)

    for entry in range(burst.banks):
        while burst.waiting[entry]:
            settle(queues, entry, LOST)
    return 0


cdef int send_choice(Packer packer, Queues *queues, Choice *choice) except -1 nogil:
    """Sends at least one event."""
    cdef Py_ssize_t unsent = queues.unsent
    cdef int i, entry
    for i in range(choice.joining):
        send_next(packer, queues, choice.joiners[i])
    entry = best_entry(packer, &queues.burst, choice.shares, False)
    while entry != NONE:
        choice.shares[entry] -= 1
        send_next(packer, queues, entry)
        entry = best_entry(packer, &queues.burst, choice.shares, True)
    if queues.unsent == unsent:
        send_next(packer, queues, least_delayed(&queues.burst))
    return 0


cdef inline int best_entry(
    Packer packer, const Burst *burst, const int64_t *shares, bint fill_word
) noexcept nogil:
    """Fill the open word if asked to, else start one in the earliest window.

    The bank with most events in the window goes first, because alone it cannot fill a word.
    """
    cdef int entry, best = NONE
    cdef int64_t firing, rank, best_rank = 0
    for entry in range(burst.banks):
        if shares[entry] == 0:
            continue
        firing = burst.firing[entry]
        # One byte for each criterion, the most important first.
        rank = fill_word and joins_word(packer, burst.bank[entry], firing)
        rank = rank * 256 - ((firing >> WINDOW_BITS) - (burst.clock >> WINDOW_BITS))
        rank = rank * 256 + min(shares[entry], WINDOW_CLOCKS - (firing & WINDOW_CLOCKS - 1))
        rank = rank * 256 + (firing == burst.clock)
        if best == NONE or rank > best_rank:
            best, best_rank = entry, rank
    return best


cdef int least_delayed(const Burst *burst) noexcept nogil:
    cdef int entry, best = NONE
    for entry in range(burst.banks):
        if burst.waiting[entry] and (best == NONE or burst.firing[entry] < burst.firing[best]):
            best = entry
    return best


cdef inline int send_next(Packer packer, Queues *queues, int entry) except -1 nogil:
    cdef Py_ssize_t i = queues.head[entry]
    settle(queues, entry, packer.offer(queues.drivers[i], queues.times[i]))
    queues.burst.firing[entry] += 1
    return 0


cdef inline void settle(Queues *queues, int entry, int64_t verdict) noexcept nogil:
    cdef Py_ssize_t i = queues.head[entry]
    queues.head[entry] = queues.fired[i]
    queues.fired[i] = verdict
    queues.burst.waiting[entry] -= 1
    queues.unsent -= 1
