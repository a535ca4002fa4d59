/* Takes LANES neurons through a window. Each instruction set's file includes this one. */

#include "ramps.h"

/* (1 - exp(-g)) / g to second order. It never overshoots, however large the conductance. */
#define RELAXATION(g) ((1.0f + 0.5f * (g)) / (1.0f + (g) * (1.0f + 0.5f * (g))))

typedef struct {
    float g[SIGNS][WINDOW][LANES];
    float v[WINDOW + 1][LANES];
    float leak_current[LANES];
} Tile;

/* `terms` is a constant at each call, so that the sums stay in registers. */
INLINE void sum_terms(const Block *block, BlockState *state, const Window *window, Tile *tile,
                      int lane, int sign, const int terms)
{
    const Basis *basis = &block->basis[sign];
    vf g[WINDOW], sums[MAX_TERMS];

    UNROLLED for (int s = 0; s < WINDOW; s++)
        g[s] = splat(0.0f);
    UNROLLED for (int k = 0; k < terms; k++) {
        const vf sum = load(state->sums[sign][k] + lane);
        UNROLLED for (int s = 0; s < WINDOW; s++)
            g[s] += sum * basis->step_mean[k][s];
        sums[k] = sum * basis->window_decay[k];
    }
    for (int i = 0; i < window->pulse_count[sign]; i++) {
        const Pulse *pulse = &window->pulses[sign][i];
        const vf weight = load(block->weights[window->pulse_rows[sign][i]] + lane);
        UNROLLED for (int s = 0; s < WINDOW; s++)
            g[s] += weight * pulse->step_mean[s];
        UNROLLED for (int k = 0; k < terms; k++)
            sums[k] += weight * pulse->handover[k];
    }
    UNROLLED for (int k = 0; k < terms; k++)
        store(state->sums[sign][k] + lane, sums[k]);
    UNROLLED for (int s = 0; s < WINDOW; s++)
        store(tile->g[sign][s], g[s]);
}

INLINE void sum_conductance(const Block *block, BlockState *state, const Window *window,
                            Tile *tile, int lane, int sign)
{
    switch (block->terms[sign]) {
    case 0: sum_terms(block, state, window, tile, lane, sign, 0); break;
    case 1: sum_terms(block, state, window, tile, lane, sign, 1); break;
    case 2: sum_terms(block, state, window, tile, lane, sign, 2); break;
    case 3: sum_terms(block, state, window, tile, lane, sign, 3); break;
    case 4: sum_terms(block, state, window, tile, lane, sign, 4); break;
    case 5: case 6: sum_terms(block, state, window, tile, lane, sign, 6); break;
    case 7: case 8: sum_terms(block, state, window, tile, lane, sign, 8); break;
    default: sum_terms(block, state, window, tile, lane, sign, MAX_TERMS);
    }
}

/* Integrates as if no neuron fired; returns the lanes that passed their threshold. */
INLINE unsigned integrate(const Block *block, const BlockState *state, const Window *window,
                          Tile *tile, int lane)
{
    const vf leak = load(block->leak + lane), release = load(state->release + lane);
    const vf e_exc = load(block->e_rev[0] + lane), e_inh = load(block->e_rev[1] + lane);
    vf leak_current = leak * load(block->e_leak + lane);
    vf v = load(state->v + lane), highest = v;

    if (block->noise > 0.0f) {
        const vu key = *(const vu *)(block->noise_key + lane) ^ window->noise_key;
        leak_current += noise_from(key) * (block->noise * (1.0f / WINDOW));
    }
    store(tile->leak_current, leak_current);
    store(tile->v[0], v);
    UNROLLED for (int s = 0; s < WINDOW; s++) {
        const vf g_exc = load(tile->g[0][s]), g_inh = load(tile->g[1][s]);
        const vf g = leak + g_exc + g_inh;
        const vf current = leak_current + g_exc * e_exc + g_inh * e_inh;
        const vf free = smaller(larger((s + 1.0f) - release, splat(0.0f)), splat(1.0f));
        v += free * RELAXATION(g) * (current - g * v);
        store(tile->v[s + 1], v);
        highest = larger(highest, v);
    }
    return lanes_above(highest, load(block->threshold + lane));
}

/* With adding pulses the conductance jumps, and the membrane turns a corner inside the cycle.
 * Returns the rise by time `at` that onsets since `from` add to a straight line to the cycle's end. */
INLINE float corners(const Block *block, const Window *window, int neuron, float from, float end,
                     float at)
{
    float rise = 0.0f;
    for (int i = 0; i < window->onset_count; i++) {
        const Moment onset = window->onsets[i];
        if ((onset.at > from) & (onset.at < end)) {
            const float e_rev = block->e_rev[block->drivers[onset.index].sign][neuron];
            const float since = at > onset.at ? at - onset.at : 0.0f;
            rise += block->weights[onset.index][neuron] * (e_rev - block->threshold[neuron])
                    * (since - (end - onset.at) * (at - from) / (end - from));
        }
    }
    return rise;
}

/* When the membrane, going from `before` at `from` to `after` at `end`, met the threshold. */
INLINE float crossing(const Block *block, const Window *window, int neuron, float from, float end,
                      float before, float after, float g)
{
    const float gap = block->threshold[neuron] - before, length = end - from;
    if (gap < 0.0f)
        return from;
    const float part = gap / (after - before);
    float at = from + length * part / (1.0f + 0.5f * g * length * (1.0f - part));

    if (block->pulses_add && corners(block, window, neuron, from, end, at) != 0.0f) {
        at = from + 0.5f * length;
        for (float step = 0.25f * length; step > 1.0f / 128; step *= 0.5f) {
            const float line = (after - before) * (at - from) / length;
            at += line + corners(block, window, neuron, from, end, at) > gap ? -step : step;
        }
    }
    /* Rounding must not push a spike into the next cycle, which may belong to the next run. */
    return at < end - 1.0f / 1024 ? at : end - 1.0f / 1024;
}

/* Redoes one neuron from its first threshold crossing on. */
INLINE void spike(const Block *block, BlockState *state, Window *window, Tile *tile, int lane,
                  int i)
{
    const int neuron = lane + i;
    const float threshold = block->threshold[neuron], reset = block->reset[neuron];
    float release = state->release[neuron];
    int s = 0;

    if (tile->v[0][i] <= threshold) {
        for (int later = WINDOW - 1; later >= 0; later--)
            s = tile->v[later + 1][i] > threshold ? later : s;
    }
    for (float v = tile->v[s][i]; s < window->cycles; s++) {
        const float end = s + 1.0f;
        if (release < end) {
            const float g_exc = tile->g[0][s][i], g_inh = tile->g[1][s][i];
            const float g = block->leak[neuron] + g_exc + g_inh;
            const float current = tile->leak_current[i] + g_exc * block->e_rev[0][neuron]
                                  + g_inh * block->e_rev[1][neuron];
            do {
                const float from = release > s ? release : s, before = v;
                v += (end - from) * RELAXATION(g) * (current - g * v);
                if (v <= threshold && before <= threshold)
                    break;
                const float at = crossing(block, window, neuron, from, end, before, v, g);
                window->spikes[window->spike_count++] = (Moment){at, neuron};
                release = at + block->refractory[neuron];
                v = reset;
            } while (release < end);
        }
        tile->v[s + 1][i] = v;
    }
    state->release[neuron] = release;
}

INLINE void keep_traces(Window *window, const Tile *tile, int lane)
{
    for (int s = 0; s < WINDOW; s++) {
        store(window->v_trace[s] + lane, load(tile->v[s + 1]));
        for (int sign = 0; sign < SIGNS; sign++)
            store(window->g_trace[sign][s] + lane, load(tile->g[sign][s]));
    }
}

TARGET void ADVANCE_BLOCK(const Block *block, BlockState *state, Window *window)
{
    const int cycles = window->cycles;
    CACHE_ALIGNED Tile tile;

    collect_pulses(block, state, window);
    window->spike_count = 0;
    for (int lane = 0; lane < block->lanes; lane += LANES) {
        for (int sign = 0; sign < SIGNS; sign++) {
            sum_conductance(block, state, window, &tile, lane, sign);
            store(state->conductance[sign] + lane, load(tile.g[sign][cycles - 1]));
        }
        for (unsigned fired = integrate(block, state, window, &tile, lane); fired;
             fired &= fired - 1)
            spike(block, state, window, &tile, lane, lowest_bit(fired));
        store(state->v + lane, load(tile.v[cycles]));
        store(state->release + lane,
              larger(load(state->release + lane) - (float)cycles, splat(0.0f)));
        if (block->probed)
            keep_traces(window, &tile, lane);
    }
}
