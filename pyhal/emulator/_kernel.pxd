from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

cdef extern from "kernel/types.h" nogil:
    enum:
        ROWS
        COLUMNS
        WINDOW
        BINS
        WINDOW_BINS
        MAX_TERMS
        PADDED
        EFFECTS
        SIGNS
        MAX_SPIKES_A_CYCLE
        MAX_SPIKES
        PRE
        POST
        VISIT
        MOMENT_BIN_SHIFT

    ctypedef struct Driver:
        float share[PADDED]
        float rise_rate, fall_rate
        int32_t sign, has_synapses
        float use, base, slope, recovery_rate

    ctypedef struct Block:
        float weights[ROWS][COLUMNS]
        float leak[COLUMNS]
        float origin[COLUMNS]
        float e_leak[COLUMNS]
        float e_rev[SIGNS][COLUMNS]
        float threshold[COLUMNS]
        float reset[COLUMNS]
        float refractory[COLUMNS]
        uint32_t noise_key[COLUMNS]
        Driver drivers[ROWS]
        float rates[SIGNS][PADDED]
        int32_t terms[SIGNS]
        int32_t lanes, pulses_add, probed
        float ramp_depth, noise

    ctypedef struct Ramp:
        double peak
        float top

    ctypedef struct BlockState:
        float v[COLUMNS]
        float release[COLUMNS]
        float conductance[SIGNS][COLUMNS]
        float sums[SIGNS][MAX_TERMS][COLUMNS]
        Ramp ramps[ROWS]
        double charged_at[ROWS]
        float charge[ROWS]
        int16_t unhanded[ROWS]
        int32_t unhanded_count

    ctypedef struct Lines:
        float effects[MAX_TERMS + ROWS][EFFECTS]
        const float *values[MAX_TERMS + ROWS]

    ctypedef struct Onset:
        float at
        int32_t row

    ctypedef struct Spike:
        float at
        int32_t lane

    ctypedef struct Sensors:
        float acausal[ROWS][COLUMNS]
        float causal[COLUMNS][ROWS]
        float pre[ROWS]
        float post[COLUMNS]
        float unit[ROWS][COLUMNS]
        uint8_t levels[ROWS][COLUMNS]
        float (*weights)[COLUMNS]
        float growth[WINDOW_BINS + 1]
        float pair_volts[2]
        float threshold
        uint8_t table[2][16]
        int32_t first_row, stop_row
        int32_t *moments
        int32_t moment_count, bins_done

    ctypedef struct Window:
        Sensors *sensors
        Lines lines[SIGNS]
        float v_trace[WINDOW][COLUMNS]
        float g_trace[SIGNS][WINDOW][COLUMNS]
        Spike spikes[MAX_SPIKES]
        int32_t spike_count
        Onset *onsets
        int32_t onset_count, cycles
        int64_t start
        uint32_t noise_key

    ctypedef void (*AdvanceBlock)(const Block *, BlockState *, Window *) noexcept nogil


cdef inline uint64_t scrambled(uint64_t x) noexcept nogil:
    x += 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)
