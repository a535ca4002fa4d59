# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: sources = pyhal/emulator/kernel/avx512.c pyhal/emulator/kernel/avx2.c pyhal/emulator/kernel/portable.c
"""Runs both blocks window by window: routes events and feedback, and gathers what comes out."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from pyhal.emulator._kernel cimport *
from pyhal.emulator._learning cimport load_sensors, read_correlation, read_levels
from pyhal.emulator._loading cimport load_block

import numpy as np

from pyhal.chip import timing
from pyhal.chip.events import Events
from pyhal.emulator.state import Correlation, HeldState

cdef extern from "kernel/dispatch.h" nogil:
    AdvanceBlock kernel_at(int rank)
    unsigned flush_denormals()
    void restore_denormals(unsigned before)

cdef enum:
    BLOCKS = 2
    NEURONS = BLOCKS * COLUMNS
    DRIVERS = BLOCKS * ROWS
    LISTENERS = 4
    # A window that ends early leaves the spikes of two on their way.
    MAX_FEEDBACK = 2 * BLOCKS * MAX_SPIKES
    SPIKE_BUFFER = 1 << 16
    WINDOWS_BETWEEN_SIGNALS = 1000

assert BINS == timing.BINS_PER_CYCLE and WINDOW * BINS == timing.DELAY_BINS

KERNELS = ("avx512", "avx2", "portable")


def instruction_sets():
    return tuple([name for rank, name in enumerate(KERNELS) if kernel_at(rank) != NULL])


ctypedef struct State:
    BlockState blocks[BLOCKS]
    int64_t cycle
    int feedback_count
    int64_t feedback_onsets[MAX_FEEDBACK]
    int16_t feedback_neurons[MAX_FEEDBACK]


ctypedef struct Memory:
    Block blocks[BLOCKS]
    Window windows[BLOCKS]
    State at_window_start


cdef void copy_state(State *to, const State *state) noexcept nogil:
    memcpy(to.blocks, state.blocks, sizeof(to.blocks))
    to.cycle = state.cycle
    to.feedback_count = state.feedback_count
    memcpy(to.feedback_onsets, state.feedback_onsets, state.feedback_count * sizeof(int64_t))
    memcpy(to.feedback_neurons, state.feedback_neurons, state.feedback_count * sizeof(int16_t))


cdef inline void note(Sensors *sensors, int bins, int what) noexcept nogil:
    sensors.moments[sensors.moment_count] = bins << MOMENT_BIN_SHIFT | what
    sensors.moment_count += 1


def add_noise(float[:, ::1] samples, const int64_t[::1] neurons, int64_t first_cycle,
              uint64_t seed, float rms):
    """Noise that depends on seed, neuron and cycle alone, however a run is cut up."""
    cdef Py_ssize_t sample, probe
    cdef uint64_t key, bits
    cdef int total
    cdef float scale = rms * 3 ** 0.5 / 65536
    with nogil:
        for sample in range(samples.shape[0]):
            key = scrambled(scrambled(~seed) + first_cycle + sample)
            for probe in range(samples.shape[1]):
                bits = scrambled(key + neurons[probe])
                total = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF)
                total += (bits >> 32 & 0xFFFF) + (bits >> 48)
                samples[sample, probe] += scale * (total - 2 * 0xFFFF)


cdef class Core:
    """One set of circuits, run on from a held state."""

    cdef Memory *memory
    cdef State *state
    cdef list allocations
    cdef AdvanceBlock advance_block
    cdef uint64_t seed
    cdef object initial, learning
    cdef bint learns
    cdef list columns
    cdef bint mid_window
    cdef int16_t neuron_of_lane[BLOCKS][COLUMNS]
    cdef int16_t lane_of_neuron[NEURONS]
    cdef const int16_t[:, ::1] listeners
    cdef const uint8_t[::1] spike_output
    cdef const int64_t[::1] membrane_probes, conductance_probes

    # The call of advance() in progress.
    cdef const int64_t[::1] input_onsets
    cdef const int16_t[::1] input_addresses
    cdef const int64_t[::1] visit_times
    cdef const int16_t[::1] visit_rows
    cdef Py_ssize_t next_input, next_visit
    cdef int64_t first_new_cycle
    cdef int64_t[::1] spike_times
    cdef int16_t[::1] spike_neurons
    cdef Py_ssize_t spike_count
    cdef float[:, ::1] v_samples
    cdef float[:, :, ::1] g_samples

    def __init__(self, circuits, probes, held, seed, instruction_set):
        if instruction_set not in instruction_sets():
            raise ValueError(f"this processor runs {instruction_sets()}, not {instruction_set!r}")
        self.advance_block = kernel_at(KERNELS.index(instruction_set))
        self.allocations = []
        self.memory = <Memory *>self.allocate(sizeof(Memory))
        self.state = <State *>self.allocate(sizeof(State))
        self.seed = scrambled(seed)
        self.initial, self.learning, self.columns = held, circuits.learning, []
        self.learns = circuits.learning is not None
        self.listeners = circuits.listeners
        self.spike_output = circuits.spike_output.view(np.uint8)
        self.membrane_probes = np.ascontiguousarray(probes.membranes, np.int64)
        self.conductance_probes = np.ascontiguousarray(probes.conductances, np.int64)
        self.spike_times = np.empty(SPIKE_BUFFER, np.int64)
        self.spike_neurons = np.empty(SPIKE_BUFFER, np.int16)

        watched = np.concatenate([self.membrane_probes, self.conductance_probes])
        if ((watched < 0) | (watched >= NEURONS)).any():
            raise ValueError(f"probes must be neurons from 0 to {NEURONS - 1}")
        probed = np.zeros(NEURONS, bool)
        probed[watched] = True
        for neuron in range(NEURONS):
            self.lane_of_neuron[neuron] = -1
        for index, awake in enumerate((circuits.in_use | probed).reshape(BLOCKS, COLUMNS)):
            self.load(index, np.flatnonzero(awake).astype(np.int64) + index * COLUMNS, circuits)
            self.memory.blocks[index].probed = probed.reshape(BLOCKS, COLUMNS)[index].any()
        self.state.cycle = held.cycle
        self.state.feedback_count = len(held.feedback)
        for i, (neuron, onset) in enumerate(zip(held.feedback.addresses, held.feedback.times)):
            self.state.feedback_neurons[i] = neuron
            self.state.feedback_onsets[i] = onset

    cdef void *allocate(self, size_t size) except NULL:
        cdef uint8_t[::1] room = np.zeros(size + 64, np.uint8)
        self.allocations.append(room)
        return <void *>((<uintptr_t>&room[0] + 63) & ~<uintptr_t>63)

    cdef load(self, int index, const int64_t[::1] neurons, circuits):
        cdef int lane
        for lane in range(neurons.shape[0]):
            self.neuron_of_lane[index][lane] = neurons[lane]
            self.lane_of_neuron[neurons[lane]] = lane
        load_block(&self.memory.blocks[index], &self.state.blocks[index],
                   &self.memory.windows[index], index, neurons, circuits, self.initial)
        if self.learns:
            self.columns.append(np.asarray(neurons) - index * COLUMNS)
            self.memory.windows[index].sensors = <Sensors *>self.allocate(sizeof(Sensors))
            load_sensors(self.memory.windows[index].sensors, &self.memory.blocks[index], index,
                         self.columns[index], self.learning, self.initial.correlation)

    @property
    def cycle(self):
        return self.state.cycle

    @property
    def resume_cycle(self):
        return self.memory.at_window_start.cycle if self.mid_window else self.state.cycle

    def levels(self):
        if not self.learns:
            return None
        levels = self.learning.levels.copy()
        for index in range(BLOCKS):
            read_levels(self.memory.windows[index].sensors, index, self.columns[index], levels)
        return levels

    cdef correlation(self):
        if not self.learns:
            return None
        held = Correlation.none()
        for index in range(BLOCKS):
            read_correlation(self.memory.windows[index].sensors, index, self.columns[index], held)
        return held

    def hold(self):
        held = self.initial
        cdef double[::1] v = held.v.copy(), left = held.refractory_left.copy()
        cdef double[:, ::1] conductance = np.zeros((SIGNS, NEURONS))
        cdef double[:, ::1] rows = np.empty((4, DRIVERS))
        cdef BlockState *state
        cdef int neuron, driver, lane, count = self.state.feedback_count
        for neuron in range(NEURONS):
            state, lane = &self.state.blocks[neuron // COLUMNS], self.lane_of_neuron[neuron]
            if lane >= 0:
                v[neuron] = <double>state.v[lane] + self.origin_of(neuron)
                left[neuron] = state.release[lane]
                conductance[0, neuron] = state.conductance[0][lane]
                conductance[1, neuron] = state.conductance[1][lane]
        for driver in range(DRIVERS):
            state = &self.state.blocks[driver // ROWS]
            rows[0, driver] = state.ramps[driver % ROWS].peak
            rows[1, driver] = state.ramps[driver % ROWS].top
            rows[2, driver] = state.charge[driver % ROWS]
            rows[3, driver] = state.charged_at[driver % ROWS]
        feedback = Events(
            np.array([self.state.feedback_neurons[i] for i in range(count)], np.int16),
            np.array([self.state.feedback_onsets[i] for i in range(count)], np.int64),
        )
        return HeldState(self.state.cycle, v.base, left.base, conductance.base, *rows.base,
                         feedback, self.correlation())

    def advance(self, onsets, int64_t until, visits=Events.none()):
        addresses = np.ascontiguousarray(onsets.addresses, np.int16)
        times = np.ascontiguousarray(onsets.times, np.int64)
        if until < self.state.cycle:
            raise ValueError(f"cycle {until} is in the past")
        if len(addresses) != len(times) or len(times) and not (
            0 <= addresses.min() <= addresses.max() < DRIVERS
            and times[0] >= self.resume_cycle * BINS and (times[1:] >= times[:len(times) - 1]).all()
        ):
            raise ValueError("onsets must address drivers, be in order and not lie in the past")
        self.input_addresses, self.input_onsets, self.next_input = addresses, times, 0
        # A source has at most half of its listeners in one block.
        cdef uint8_t[:, ::1] room = np.empty(
            (BLOCKS, LISTENERS // 2 * (len(times) + MAX_FEEDBACK) * sizeof(Onset)), np.uint8)
        for index in range(BLOCKS):
            self.memory.windows[index].onsets = <Onset *>&room[index, 0]
        cdef int32_t[:, ::1] moments = self.expect_visits(visits, len(times))

        self.first_new_cycle = self.state.cycle
        sample_count = until - self.state.cycle + 1
        self.v_samples = np.empty((sample_count, self.membrane_probes.shape[0]), np.float32)
        self.g_samples = np.empty(
            (SIGNS, sample_count, self.conductance_probes.shape[0]), np.float32)
        self.sample_state()

        if self.mid_window and until > self.state.cycle:
            # Doing the unfinished window again, whole, gives the bits of a run that never stopped.
            copy_state(self.state, &self.memory.at_window_start)
            self.mid_window = False
        neurons, spike_times = [np.empty(0, np.int16)], [np.empty(0, np.int64)]
        while self.state.cycle < until:
            PyErr_CheckSignals()
            with nogil:
                self.run_windows(until)
            neurons.append(np.array(self.spike_neurons[:self.spike_count]))
            spike_times.append(np.array(self.spike_times[:self.spike_count]))
        spikes = Events(np.concatenate(neurons), np.concatenate(spike_times))
        return spikes, self.v_samples.base, self.g_samples.base

    cdef expect_visits(self, visits, Py_ssize_t inputs):
        """Returns the room for a window's moments, which must live as long as the call."""
        if len(visits) and not (self.learns and visits.times.min() >= self.resume_cycle * BINS
                                and 0 <= visits.addresses.min() <= visits.addresses.max() < ROWS
                                and (np.diff(visits.times) >= 0).all()):
            raise ValueError("visits must be to rows that learn, in order and not in the past")
        self.visit_times = np.ascontiguousarray(visits.times, np.int64)
        self.visit_rows, self.next_visit = np.ascontiguousarray(visits.addresses, np.int16), 0
        most = LISTENERS // 2 * (inputs + MAX_FEEDBACK) + MAX_FEEDBACK + len(visits)
        cdef int32_t[:, ::1] room = np.empty((BLOCKS, most if self.learns else 1), np.int32)
        for index in range(BLOCKS if self.learns else 0):
            self.memory.windows[index].sensors.moments = &room[index, 0]
        return room

    cdef inline float origin_of(self, int neuron) noexcept nogil:
        return self.memory.blocks[neuron // COLUMNS].origin[self.lane_of_neuron[neuron]]

    cdef void sample_state(self) noexcept:
        cdef int probe, neuron, sign
        for probe in range(self.membrane_probes.shape[0]):
            neuron = self.membrane_probes[probe]
            self.v_samples[0, probe] = self.origin_of(neuron) + (
                self.state.blocks[neuron // COLUMNS].v[self.lane_of_neuron[neuron]])
        for probe in range(self.conductance_probes.shape[0]):
            neuron = self.conductance_probes[probe]
            for sign in range(SIGNS):
                self.g_samples[sign, 0, probe] = self.state.blocks[
                    neuron // COLUMNS].conductance[sign][self.lane_of_neuron[neuron]]

    cdef void run_windows(self, int64_t until) noexcept nogil:
        cdef unsigned denormals = flush_denormals()
        cdef int _
        self.spike_count = 0
        for _ in range(WINDOWS_BETWEEN_SIGNALS):
            if self.state.cycle == until or self.spike_count > SPIKE_BUFFER - BLOCKS * MAX_SPIKES:
                break
            if until - self.state.cycle < WINDOW:
                copy_state(&self.memory.at_window_start, self.state)
                self.mid_window = True
            self.run_window(min(WINDOW, until - self.state.cycle))
        restore_denormals(denormals)

    cdef inline void run_window(self, int cycles) noexcept nogil:
        cdef State *state = self.state
        cdef Window *windows = self.memory.windows
        cdef int64_t start = state.cycle * BINS, end = start + cycles * BINS
        cdef int i, index, kept = 0

        for index in range(BLOCKS):
            windows[index].start, windows[index].cycles = state.cycle, cycles
            windows[index].noise_key = <uint32_t>scrambled(self.seed + state.cycle)
            windows[index].onset_count = 0
        while (self.next_input < self.input_onsets.shape[0]
               and self.input_onsets[self.next_input] < end):
            self.route(self.input_addresses[self.next_input],
                       self.input_onsets[self.next_input] - start)
            self.next_input += 1
        if self.learns:
            self.note_posts_and_visits(start, end)
        for i in range(state.feedback_count):
            if state.feedback_onsets[i] < end:
                self.route(DRIVERS + state.feedback_neurons[i], state.feedback_onsets[i] - start)
            else:
                state.feedback_onsets[kept] = state.feedback_onsets[i]
                state.feedback_neurons[kept] = state.feedback_neurons[i]
                kept += 1
        state.feedback_count = kept

        for index in range(BLOCKS):
            if self.memory.blocks[index].lanes or windows[index].onset_count or self.learns:
                self.advance_block(
                    &self.memory.blocks[index], &state.blocks[index], &windows[index])
                self.emit_spikes(index, start)
                if self.memory.blocks[index].probed:
                    self.sample_window(index)
        state.cycle += cycles

    cdef inline void route(self, int source, int bins) noexcept nogil:
        cdef Window *window
        cdef int i, driver
        for i in range(LISTENERS):
            driver = self.listeners[source, i]
            if driver < 0:
                return
            window = &self.memory.windows[driver // ROWS]
            window.onsets[window.onset_count].at = <float>bins / BINS
            window.onsets[window.onset_count].row = driver % ROWS
            window.onset_count += 1
            if self.learns and window.sensors.first_row <= driver % ROWS < window.sensors.stop_row:
                note(window.sensors, bins, PRE | driver % ROWS)

    cdef void note_posts_and_visits(self, int64_t start, int64_t end) noexcept nogil:
        """A neuron's spike reaches its synapses' sensors as late as it reaches a driver."""
        cdef State *state = self.state
        cdef int i, neuron, index
        for i in range(state.feedback_count):
            neuron = state.feedback_neurons[i]
            if state.feedback_onsets[i] < end and self.lane_of_neuron[neuron] >= 0:
                note(self.memory.windows[neuron // COLUMNS].sensors,
                     state.feedback_onsets[i] - start, POST | self.lane_of_neuron[neuron])
        while (self.next_visit < self.visit_times.shape[0]
               and self.visit_times[self.next_visit] < end):
            for index in range(BLOCKS):
                note(self.memory.windows[index].sensors, self.visit_times[self.next_visit] - start,
                     VISIT | self.visit_rows[self.next_visit])
            self.next_visit += 1

    cdef inline void emit_spikes(self, int index, int64_t start) noexcept nogil:
        cdef State *state = self.state
        cdef const Window *window = &self.memory.windows[index]
        cdef int i, neuron
        cdef int64_t time
        for i in range(window.spike_count):
            neuron = self.neuron_of_lane[index][window.spikes[i].lane]
            time = start + <int>(window.spikes[i].at * BINS)
            state.feedback_onsets[state.feedback_count] = time + WINDOW * BINS
            state.feedback_neurons[state.feedback_count] = neuron
            state.feedback_count += self.learns | (self.listeners[DRIVERS + neuron, 0] >= 0)
            self.spike_times[self.spike_count] = time
            self.spike_neurons[self.spike_count] = neuron
            self.spike_count += self.spike_output[neuron] & (time >= self.first_new_cycle * BINS)

    cdef void sample_window(self, int index) noexcept nogil:
        cdef const Window *window = &self.memory.windows[index]
        cdef int64_t offset = window.start + 1 - self.first_new_cycle
        cdef int first = max(0, 1 - offset), probe, cycle, lane, sign
        cdef float origin
        for probe in range(self.membrane_probes.shape[0]):
            if self.membrane_probes[probe] // COLUMNS == index:
                lane = self.lane_of_neuron[self.membrane_probes[probe]]
                origin = self.memory.blocks[index].origin[lane]
                for cycle in range(first, window.cycles):
                    self.v_samples[offset + cycle, probe] = origin + window.v_trace[cycle][lane]
        for probe in range(self.conductance_probes.shape[0]):
            if self.conductance_probes[probe] // COLUMNS == index:
                lane = self.lane_of_neuron[self.conductance_probes[probe]]
                for sign in range(SIGNS):
                    for cycle in range(first, window.cycles):
                        self.g_samples[sign, offset + cycle, probe] = (
                            window.g_trace[sign][cycle][lane])
