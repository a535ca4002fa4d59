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

#if defined(_MSC_VER)
#define CACHE_ALIGNED __declspec(align(64))
#else
#define CACHE_ALIGNED __attribute__((aligned(64)))
#endif

enum {
    ROWS = 256,
    COLUMNS = 192,
    WINDOW = 10,
    BINS = 32, /* in a cycle */
    WINDOW_BINS = WINDOW * BINS,
    STRIP = 6, /* effects that are multiplied out together */
    MAX_TERMS = 14, /* with WINDOW, whole strips */
    PADDED = 16, /* holds WINDOW or MAX_TERMS values in whole vectors of any width */
    EFFECTS = 2 * PADDED,
    SIGNS = 2,
    MAX_SPIKES_A_CYCLE = 2,
    MAX_SPIKES = COLUMNS * (WINDOW * MAX_SPIKES_A_CYCLE + 1)
};

typedef struct {
    CACHE_ALIGNED float share[PADDED]; /* its fall as a sum over the basis */
    float rise_rate, fall_rate;
    int32_t sign;
    int32_t has_synapses;
    /* Short-term plasticity, unless use is 0: a pulse's height is base + slope * charge. */
    float use, base, slope, recovery_rate;
} Driver;

/* What does not change during a run, but for weights that learn.
 * Lanes are the block's awake neurons, packed to the left. */
typedef struct {
    CACHE_ALIGNED float weights[ROWS][COLUMNS]; /* conductance at the top of the ramp */
    /* A neuron's voltages count from its inhibitory reversal potential, which is this. */
    float origin[COLUMNS];
    float leak[COLUMNS], e_leak[COLUMNS], e_rev[SIGNS][COLUMNS];
    float threshold[COLUMNS], reset[COLUMNS], refractory[COLUMNS];
    uint32_t noise_key[COLUMNS];
    Driver drivers[ROWS];
    float rates[SIGNS][PADDED]; /* the basis: exponentials that carry all falling ramps */
    int32_t terms[SIGNS];
    int32_t lanes;
    int32_t pulses_add;
    int32_t probed;
    float ramp_depth;
    float noise; /* rms volts a window */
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
    CACHE_ALIGNED float v[COLUMNS];
    float release[COLUMNS]; /* end of the refractory time, from the start of the window */
    float conductance[SIGNS][COLUMNS]; /* mean over the last cycle */
    float sums[SIGNS][MAX_TERMS][COLUMNS];
    Ramp ramps[ROWS];
    double charged_at[ROWS];
    float charge[ROWS]; /* short-term plasticity's, just after the row last fired */
    int16_t unhanded[ROWS]; /* rows whose ramp is up but not carried by the basis */
    int32_t unhanded_count;
} BlockState;

/* What makes up the conductance of one sign. The first lines are the basis's sums, and are set at
 * loading. The others are this window's pulses: what a row adds beyond what the basis carries. */
typedef struct {
    /* On the mean of each cycle, then from PADDED on, on each sum. */
    CACHE_ALIGNED float effects[MAX_TERMS + ROWS][EFFECTS];
    const float *values[MAX_TERMS + ROWS]; /* for each lane */
    int16_t rows[MAX_TERMS + ROWS];
    int32_t count;
} Lines;

typedef struct {
    float at;
    int32_t row;
    float height;
    int32_t earlier; /* another onset in the same cycle, or -1 */
} Onset;

typedef struct {
    float at;
    int32_t lane;
} Spike;

/* A moment is its bin in the window, what happens, and a row or lane. They sort by time. */
enum { PRE = 0, POST = 1 << 8, VISIT = 1 << 9, MOMENT_BIN_SHIFT = 10 };

/* One block's STDP. Charges count pairs of simultaneous spikes. */
typedef struct {
    CACHE_ALIGNED float acausal[ROWS][COLUMNS];
    float causal[COLUMNS][ROWS];
    float pre[ROWS], post[COLUMNS];
    float unit[ROWS][COLUMNS]; /* the weight of one level */
    uint8_t levels[ROWS][COLUMNS];
    uint8_t changed[ROWS]; /* in this window */
    int32_t changed_count;
    float (*weights)[COLUMNS]; /* the block's */
    float growth[WINDOW_BINS + 1]; /* exp(bin / tau) */
    float pair_volts[2], threshold; /* acausal first */
    uint8_t table[2][16];
    int32_t first_row, stop_row;
    int32_t *moments;
    int32_t moment_count;
    int32_t bins_done; /* of a window that the run ended in */
} Sensors;

/* One block's input, output and working space for one window. */
typedef struct {
    Lines lines[SIGNS];
    float v_trace[WINDOW][COLUMNS]; /* at the end of each cycle, if the block is probed */
    float g_trace[SIGNS][WINDOW][COLUMNS];
    int16_t line_of_row[ROWS]; /* 0 if it has no pulse */
    int32_t last_in_cycle[WINDOW]; /* starts a chain of onsets if pulses add; otherwise -1 */
    Sensors *sensors; /* NULL unless rows learn */
    Onset *onsets; /* each row's are in order */
    int32_t onset_count;
    int32_t cycles; /* WINDOW, unless the run ends inside it */
    int64_t start;
    uint32_t noise_key;
    int32_t spike_count;
    Spike spikes[MAX_SPIKES];
} Window;

typedef void (*AdvanceBlock)(const Block *, BlockState *, Window *);

#endif
