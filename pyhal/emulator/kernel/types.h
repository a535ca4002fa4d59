/* What the kernel works on. Times are in cycles, conductances in 1/cycle, voltages in volts.
 *
 * A block advances one window at a time. A window is as long as the feedback delay, so all ramps
 * that start in it are known before it begins, and each group of neurons can be taken through the
 * whole window on its own. docs/emulator.md explains the method.
 */
#ifndef PYHAL_TYPES_H
#define PYHAL_TYPES_H

#include <stdint.h>

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_KERNELS 1
#else
#define HAS_X86_KERNELS 0
#endif

enum {
    ROWS = 256,
    COLUMNS = 192,
    WINDOW = 10,
    MAX_TERMS = 12,
    PADDED = 16, /* holds WINDOW or MAX_TERMS values in whole vectors of any width */
    SIGNS = 2,
    MAX_SPIKES_A_CYCLE = 2,
    MAX_SPIKES = COLUMNS * (WINDOW * MAX_SPIKES_A_CYCLE + 1)
};

/* The exponentials that carry all falling ramps of one sign. */
typedef struct {
    float rate[PADDED];
    float window_decay[PADDED];
    float step_mean[MAX_TERMS][PADDED];
} Basis;

typedef struct {
    float share[PADDED]; /* its fall as a sum over the basis */
    float rise_rate, fall_rate;
    int32_t sign;
    int32_t has_synapses;
    int32_t unused[12]; /* keeps share aligned */
} Driver;

/* What does not change during a run. Lanes are the block's awake neurons, packed to the left. */
typedef struct {
    float weights[ROWS][COLUMNS]; /* conductance at the top of the ramp */
    float leak[COLUMNS], e_leak[COLUMNS], e_rev[SIGNS][COLUMNS];
    float threshold[COLUMNS], reset[COLUMNS], refractory[COLUMNS];
    uint32_t noise_key[COLUMNS];
    Driver drivers[ROWS];
    Basis basis[SIGNS];
    int32_t terms[SIGNS];
    int32_t lanes;
    int32_t pulses_add;
    int32_t probed;
    float ramp_depth;
    float noise; /* rms volts a window */
    int32_t unused[9]; /* keeps the next block aligned */
} Block;

/* A ramp is top * exp(-rise_rate * (peak - t)) before its peak, top * exp(-fall_rate * (t - peak))
 * after it. Once it falls it is handed to the basis, and costs nothing until it restarts. */
typedef struct {
    double peak;
    int64_t handed_at;
    float top;
    float handed_level; /* 0 while the basis does not carry it */
} Ramp;

typedef struct {
    float v[COLUMNS];
    float release[COLUMNS]; /* end of the refractory time, from the start of the window */
    float conductance[SIGNS][COLUMNS]; /* mean over the last cycle */
    float sums[SIGNS][MAX_TERMS][COLUMNS];
    Ramp ramps[ROWS];
    int16_t unhanded[ROWS]; /* rows whose ramp is up but not carried by the basis */
    int32_t unhanded_count;
    int32_t unused[15];
} BlockState;

/* What one row adds in this window, beyond what the basis carries for it. */
typedef struct {
    float step_mean[PADDED];
    float handover[PADDED];
} Pulse;

typedef struct {
    float at;
    int32_t index; /* a row for an onset, a lane for a spike */
} Moment;

/* One block's input, output and working space for one window. */
typedef struct {
    Pulse pulses[SIGNS][ROWS];
    float v_trace[WINDOW][COLUMNS]; /* at the end of each cycle, if the block is probed */
    float g_trace[SIGNS][WINDOW][COLUMNS];
    int16_t pulse_rows[SIGNS][ROWS];
    int16_t pulse_of_row[ROWS]; /* counted from 1; 0 between windows */
    int32_t pulse_count[SIGNS];
    Moment spikes[MAX_SPIKES];
    int32_t spike_count;
    const Moment *onsets; /* each row's are in order */
    int32_t onset_count;
    int32_t cycles; /* WINDOW, unless the run ends inside it */
    int64_t start;
    uint32_t noise_key;
} Window;

typedef void (*AdvanceBlock)(const Block *, BlockState *, Window *);

#endif
