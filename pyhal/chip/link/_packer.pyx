# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Packs events into groups of words in the order given, and decides which are shifted or lost."""

from libc.stdint cimport INT64_MAX

from pyhal.chip.link._program cimport SLOTS

import numpy as np

from pyhal.chip import geometry, timing
from pyhal.chip.link.limits import LATEST_TIME, START_CYCLE, whole_number, whole_numbers

cdef enum:
    DRIVERS = BANKS << BANK_BITS
    GROUP_EVENTS = 255
    # After a pause, the header goes out this long before its first event's deadline.
    HEAD_START = 128
    # With the way to the buffer, a deadline further off could pass for one 256 clocks earlier.
    REACH = 240
    LONG_STEP = 65534
    DRAIN_CYCLES = 128

assert DRIVERS == geometry.DRIVERS and 1 << CLOCK_BITS == timing.BINS_PER_CLOCK

cdef int64_t latest_time = LATEST_TIME


cdef class Packer:
    """The lab's packer with its defects repaired. It neither sorts nor reorders."""

    def __init__(self, *, keep_words=False, start_cycle=START_CYCLE, sweeps=None):
        cycle = whole_number("start_cycle", start_cycle, 0, LATEST_TIME // timing.BINS_PER_CYCLE)
        self.program = Program() if keep_words else None
        self.sent_sweeps = [] if keep_words else None
        if sweeps is not None:
            pause, commands = sweeps.preamble(cycle)
            cycle += pause + sum([cycles for _, cycles in commands])
            if keep_words:
                self.program.wait(pause)
                for word, cycles in commands:
                    self.program.append(word)
                    self.program.wait(cycles - 1)
            self.sweep_clock, self.sweep_period = sweeps.first_command_clock, sweeps.period
            self.sweep_command, self.sweeps_left = sweeps.command, sweeps.count
            self.started = True
        self.header_clock = WORD_CLOCKS * cycle
        self.word_clock = self.header_clock + WORD_CLOCKS

    def send(self, drivers, times):
        """For each event, the time at which it fires its driver, or -1 if it is lost."""
        cdef const int64_t[::1] driver_view = whole_numbers("drivers", drivers)
        cdef const int64_t[::1] time_view = whole_numbers("times", times)
        cdef Py_ssize_t count = time_view.shape[0]
        if driver_view.shape[0] != count:
            raise ValueError(
                f"drivers and times differ in length: {driver_view.shape[0]} and {count}"
            )
        fired = np.empty(count, np.int64)
        cdef int64_t[::1] fired_view = fired
        require_open(self)
        if count == 0:
            return fired
        self.check(&driver_view[0], &time_view[0], count)
        self.started = self.busy = True
        try:
            with nogil:
                self.pack(&driver_view[0], &time_view[0], &fired_view[0], count)
        except BaseException:
            self.ended = "an earlier call failed part of the way"
            raise
        finally:
            self.busy = False
        return fired

    def finish(self):
        """End the stream, after the sweeps that are still to come, and return all its words."""
        if self.program is None:
            raise RuntimeError("there are no words to return without keep_words=True")
        require_open(self)
        self.ended = "finish() has been called"
        if self.started:
            self.close_group()
            self.sweep(INT64_MAX)
            self.program.wait(DRAIN_CYCLES)
        return self.program.to_array()

    @property
    def sweep_times(self):
        if self.sent_sweeps is None:
            raise RuntimeError("the sweeps' times are not kept without keep_words=True")
        return [
            (clock + index * self.sweep_period) << CLOCK_BITS
            for clock, count in self.sent_sweeps
            for index in range(count)
        ]

    cdef int check(self, const int64_t *drivers, const int64_t *times, Py_ssize_t count) except -1:
        cdef Py_ssize_t i
        for i in range(count):
            if not 0 <= drivers[i] < DRIVERS:
                raise ValueError(f"driver {drivers[i]} of event {i} is outside 0 to {DRIVERS - 1}")
            if not 0 <= times[i] <= latest_time:
                raise ValueError(f"time {times[i]} of event {i} is outside 0 to {latest_time}")
        return 0

    cdef int pack(
        self, const int64_t *drivers, const int64_t *times, int64_t *fired, Py_ssize_t count
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            fired[i] = self.offer(drivers[i], times[i])
        return 0

    cdef int64_t offer(self, int64_t driver, int64_t time) except -2 nogil:
        """Send one event. Returns when it fires, or LOST."""
        cdef int64_t clock = time >> CLOCK_BITS
        cdef int64_t deadline = clock - TRAVEL_CLOCKS
        if self.word_clock > deadline:
            return LOST

        cdef int bank = driver >> BANK_BITS & BANKS - 1
        cdef int64_t firing = free_clock(self, bank, clock)
        time += (firing - clock) << CLOCK_BITS

        self.approach(deadline)
        if self.word_events and not joins_word(self, bank, firing):
            # Only the last word of a group may have empty slots.
            self.close_group()
            self.idle(deadline, False)
        if self.word_events == 0:
            self.word_clock += WORD_CLOCKS
            self.word_buffers, self.word_window = 0, window_of(firing)

        if self.program is not None:
            self.program.event(self.group_events, driver, time)
        self.last_firing[buffer_of(bank, firing)] = firing
        self.word_buffers |= 1 << buffer_of(bank, firing)
        self.word_events = 0 if self.word_events == SLOTS - 1 else self.word_events + 1
        self.group_events += 1
        if self.group_events == GROUP_EVENTS:
            self.close_group()
        return time

    cdef int approach(self, int64_t deadline) except -1 nogil:
        """Bring a deadline within reach of the open group. A second call changes nothing."""
        if self.group_events == 0:
            self.idle(deadline, False)
        elif deadline > self.header_clock + REACH:
            self.close_group()
            self.idle(deadline, True)
        return 0

    cdef int idle(self, int64_t deadline, bint step_anyway) except -1 nogil:
        """Between groups: send the sweeps that are due, and wait for the deadline to come near."""
        cdef int64_t long_steps, step, _
        if self.sweeps_left and deadline > self.word_clock + WORD_CLOCKS and self.sweep(deadline):
            step_anyway = False

        if deadline - self.header_clock > LONG_STEP + WORD_CLOCKS:
            long_steps = (deadline - self.header_clock - WORD_CLOCKS - 1) // LONG_STEP
            if self.program is not None:
                for _ in range(long_steps):
                    self.program.wait(LONG_STEP // WORD_CLOCKS)
            self.header_clock += long_steps * LONG_STEP
            step_anyway = False

        if step_anyway or deadline >= self.header_clock + REACH:
            # A long group may end later than the head start asks for, and time cannot go back.
            step = max(deadline - HEAD_START - self.header_clock, 0) // WORD_CLOCKS
            if self.program is not None:
                self.program.wait(step)
            self.header_clock += step * WORD_CLOCKS
        self.word_clock = self.header_clock + WORD_CLOCKS
        return 0

    cdef int sweep(self, int64_t deadline) except -1 nogil:
        """Send the sweeps that leave room for a group before the deadline. Returns if any did."""
        while self.sweeps_left and self.sweep_clock < self.header_clock:
            self.skipped_sweeps += 1
            self.sweeps_left -= 1
            self.sweep_clock += self.sweep_period

        cdef int64_t room = deadline - 2 * WORD_CLOCKS - self.sweep_clock
        if self.sweeps_left == 0 or room <= 0:
            return False
        cdef int64_t _, count = min((room - 1) // self.sweep_period + 1, self.sweeps_left)
        cdef int64_t pause = self.sweep_clock - self.header_clock
        if self.program is not None:
            for _ in range(count):
                self.program.wait(pause // WORD_CLOCKS)
                self.program.append(self.sweep_command)
                pause = self.sweep_period - WORD_CLOCKS
            with gil:
                self.sent_sweeps.append((self.sweep_clock, count))
        self.sweeps_left -= count
        self.sweep_clock += count * self.sweep_period
        self.header_clock = self.sweep_clock - self.sweep_period + WORD_CLOCKS
        self.word_clock = self.header_clock + WORD_CLOCKS
        return True

    cdef void close_group(self) noexcept nogil:
        if self.group_events == 0:
            return
        if self.program is not None:
            self.program.close_group(
                self.group_events, (self.word_clock - self.header_clock) // WORD_CLOCKS
            )
        self.header_clock = self.word_clock
        self.word_clock += WORD_CLOCKS
        self.group_events = self.word_events = 0


cdef int require_open(Packer packer) except -1:
    if packer.busy:
        raise RuntimeError("another thread is sending on this link")
    if packer.ended is not None:
        raise RuntimeError(f"the stream has ended: {packer.ended}")
    return 0
