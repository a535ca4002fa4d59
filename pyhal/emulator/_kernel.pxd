from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

cdef extern from "kernel/dispatch.h" nogil:
    enum:
        ROWS
        COLUMNS
        WINDOW
        MAX_TERMS
        PADDED
        SIGNS
        MAX_SPIKES_A_CYCLE
        MAX_SPIKES

    ctypedef struct Basis:
        float rate[PADDED]
        float window_decay[PADDED]
        float step_mean[MAX_TERMS][PADDED]

    ctypedef struct Driver:
        float share[PADDED]
        float rise_rate, fall_rate
        int32_t sign, has_synapses

    ctypedef struct Block:
        float weights[ROWS][COLUMNS]
        float leak[COLUMNS]
        float e_leak[COLUMNS]
        float e_rev[SIGNS][COLUMNS]
        float threshold[COLUMNS]
        float reset[COLUMNS]
        float refractory[COLUMNS]
        uint32_t noise_key[COLUMNS]
        Driver drivers[ROWS]
        Basis basis[SIGNS]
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
        Ramp ramps[ROWS]
        int16_t unhanded[ROWS]
        int32_t unhanded_count

    ctypedef struct Moment:
        float at
        int32_t index

    ctypedef struct Window:
        float v_trace[WINDOW][COLUMNS]
        float g_trace[SIGNS][WINDOW][COLUMNS]
        Moment spikes[MAX_SPIKES]
        int32_t spike_count
        const Moment *onsets
        int32_t onset_count, cycles
        int64_t start
        uint32_t noise_key

    ctypedef void (*AdvanceBlock)(const Block *, BlockState *, Window *) noexcept nogil

    AdvanceBlock kernel_at(int rank)
    unsigned flush_denormals()
    void restore_denormals(unsigned before)
